# CFGM: GM(1,1) with a tuned conformable accumulation
# family: grey
# label: CFGM(1,1)
# source: Ma et al. (2020)
defaults: [grey, _self_]
accumulation: conformable
order: {low: 0.01, high: 2, step: 0.01}
