# NGBM(1,1,k,c): NGBM(1,1) with a line in place of its constant
# family: grey
# label: NGBM(1,1,k,c)
# source: Wu et al. (2020)
defaults: [grey, _self_]
degree: 1
n: {low: -1, high: 0.99, step: 0.01}
