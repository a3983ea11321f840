# The last value
# family: baseline
# label: Naive
kind: naive
