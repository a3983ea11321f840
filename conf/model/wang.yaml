# ARIMA times a network on its ratios
# family: hybrid
# label: Wang {linear}–{nonlinear}
# source: Wang et al. (2013)
defaults:
  - /model@linear: arima
  - /model@nonlinear: ann
  - _self_

kind: wang
