# Croston's method for intermittent demand
# family: statistical
# label: Croston
# source: Croston (1972)
kind: croston
form: classic
alpha: 0.1  # smooths the sizes of demands
beta: 0.1   # smooths the intervals between them
