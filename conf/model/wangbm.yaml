# Hsin's average of five NGBMs
# family: grey
# label: WANGBM(1,1)
# source: Hsin (2015)
kind: wangbm
p: [0.1, 0.3, 0.5, 0.7, 0.9]    # weights of the earlier point
n: {low: -1, high: 0.9, step: 0.1}
exponents: null       # a fixed n for each p
