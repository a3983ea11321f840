# ARIMA on a moving average plus a network on the rest
# family: hybrid
# label: Babu–Reddy {linear}–{nonlinear}
# source: Babu and Reddy (2014)
defaults:
  - /model@linear: arima
  - /model@nonlinear: ann
  - _self_

kind: babu_reddy
window: {low: 2, high: 12, step: 1}
