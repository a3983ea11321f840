# ARIMA, automatic or of a given order; takes dataset.drivers
# family: statistical
# label: ARIMA
# source: Hyndman and Khandakar (2008)
kind: arima
order: null           # [p, d, q]; null searches
seasonal_order: null  # [P, D, Q], with a given order
constant: null        # with a given order: a mean, or a drift after one difference
search: stepwise      # or exhaustive
seasonal: true        # whether the search tries seasonal terms
max_p: 5
max_q: 5
