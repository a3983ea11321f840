# One network on ARIMA's forecast, its residuals and the series
# family: hybrid
# label: Khashei–Bijari {linear}–{nonlinear}
# source: Khashei and Bijari (2011)
defaults:
  - /model@linear: arima
  - /model@nonlinear: ann
  - _self_

kind: khashei_bijari
residual_lags: 2
