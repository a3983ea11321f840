# GM(1,1) with a tuned fractional accumulation
# family: grey
# label: FGM(1,1)
# source: Wu et al. (2013)
defaults: [gm, _self_]
order: {low: 0.01, high: 2, step: 0.01}
