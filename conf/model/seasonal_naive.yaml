# The value one season earlier
# family: baseline
# label: Seasonal naive
kind: seasonal_naive
drift: false
