# EXGM(1,1): a constant and exp(-t)
# family: grey
# label: EXGM(1,1)
# source: Bilgil (2021)
defaults: [grey, _self_]
exponential: -1
