# A random forest on lagged changes
# family: library
# label: Random forest
kind: regressor
estimator:            # any scikit-learn regressor; an argument is fixed or a range
  _target_: sklearn.ensemble.RandomForestRegressor
  n_estimators: 100
  max_depth: null
  min_samples_leaf: 1
  max_features: 1.0
lags: null            # a number or a range; null takes a season, and at least 3
difference: true      # learn changes; false learns values
trials: 30            # candidates that the optimizer may try
