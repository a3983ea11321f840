# A weighted ARIMA plus a network on what it leaves
# family: hybrid
# label: OptAA
# source: Erturan and Merdivenci (2022)
defaults:
  - /model@linear: arima
  - /model@nonlinear: ann
  - _self_

kind: optaa
rival: null           # the model that ARIMA is weighted against; null takes nonlinear
