# NGBM(1,1), the nonlinear grey Bernoulli model
# family: grey
# label: NGBM(1,1)
# source: Chen et al. (2008)
kind: ngbm
lam: {low: 0, high: 1, step: 0.05}
n: {low: -1, high: 0.999, step: 0.001}
order: 1              # of the accumulation
initial: first        # corrected or last
