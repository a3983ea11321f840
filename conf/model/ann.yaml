# Averaged neural networks on lagged values
# family: neural
# label: ANN
kind: ann
lags: null            # a number or a range; null takes the best AR order
hidden: null          # a number or a range; null searches from 1 to the number of inputs
networks: 30
output: logistic      # or linear
iterations: 500
validation: 0.2       # the last share of the training data, for early stopping
