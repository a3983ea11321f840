# Croston's method with Syntetos and Boylan's correction for its bias
# family: statistical
# label: SBA
kind: croston
form: sba
alpha: 0.1  # smooths the sizes of demands
beta: 0.1   # smooths the intervals between them
