# ARGM(1,1): the discrete model on the series itself, an autoregression
# family: grey
# label: ARGM(1,1)
defaults: [dgm, _self_]
order: 0
