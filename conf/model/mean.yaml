# The mean of the history
# family: baseline
# label: Mean
kind: mean
