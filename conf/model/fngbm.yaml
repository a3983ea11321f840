# NGBM(1,1) with a tuned fractional accumulation
# family: grey
# label: FANGBM(1,1)
# source: Wu et al. (2019)
defaults: [ngbm, _self_]
lam: 0.5
n: {low: -1, high: 0.99, step: 0.01}
order: {low: 0.01, high: 2, step: 0.01}
