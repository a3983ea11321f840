# model.base (DGM(1,N)) with the drivers that grey relational analysis ranks highest
# family: grey
# label: {base} with ranked drivers
# source: Deng (1989)
defaults:
  - /model@base: dgm1n
  - _self_

kind: ranked_drivers
keep: 1
scale: first          # or mean: what each series is divided by
resolution: 0.5       # the distinguishing coefficient
