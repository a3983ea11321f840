# ARIMA plus a network on its residuals
# family: hybrid
# label: Zhang {linear}–{nonlinear}
# source: Zhang (2003)
defaults:
  - /model@linear: arima
  - /model@nonlinear: ann
  - _self_

kind: zhang
