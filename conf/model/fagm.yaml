# FAGM(1,1,k): NGM(1,1,k,c) with a tuned fractional accumulation
# family: grey
# label: FAGM(1,1,k)
# source: Wu et al. (2018)
defaults: [grey, _self_]
order: {low: 0.01, high: 3, step: 0.01}
degree: 1
sampling: end
