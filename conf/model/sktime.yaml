# Any forecaster of sktime, such as Prophet; needs `pip install sktime`
# family: library
# label: {estimator}
kind: sktime
estimator: sktime.forecasting.trend.TrendForecaster   # or a mapping of _target_ and arguments
trials: 30            # candidates that the optimizer may try for arguments that are ranges
