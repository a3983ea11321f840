# Long seasons, or several at once, taken out by STL; model.base (ETS) forecasts the rest
# family: statistical
# label: MSTL–{base}
# source: Bandara, Hyndman and Bergmeir (2021)
defaults:
  - /model@base: ets
  - _self_

kind: mstl
