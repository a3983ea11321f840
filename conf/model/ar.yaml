# A fast autoregression, for cycles and for series that return to their mean
# family: statistical
# label: AR
kind: ar
order: best           # a number, best (the lowest AICc) or average (of all orders)
max_order: null       # null is 12, or a little more than the season
differences: null     # 0, 1, or null to let a KPSS test decide
