# CFNGBM: NGBM(1,1) with a tuned conformable accumulation
# family: grey
# label: CFNGBM(1,1)
# source: Wu et al. (2024)
defaults: [grey, _self_]
accumulation: conformable
order: {low: 0.05, high: 2, step: 0.05}
n: {low: -1, high: 0.95, step: 0.05}
lam: {low: 0, high: 1, step: 0.1}
