# The last value plus the mean change
# family: baseline
# label: Drift
kind: drift
