# Support vector regression on lagged changes, tuned on past origins
# family: library
# label: SVR
kind: regressor
estimator:            # any scikit-learn regressor; an argument is fixed or a range
  _target_: sklearn.svm.SVR
  kernel: rbf
  C: {low: 0.1, high: 100}
  gamma: {low: 0.001, high: 1}
  epsilon: 0.1
lags: null            # a number or a range; null takes a season, and at least 3
difference: true      # learn changes; false learns values
trials: 30            # candidates that the optimizer may try
