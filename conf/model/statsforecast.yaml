# Any model of statsforecast: model.estimator=AutoCES
# family: library
# label: {estimator}
kind: statsforecast
# A class of statsforecast.models, or a mapping of _target_ and arguments
estimator: SeasonalExponentialSmoothingOptimized
trials: 30            # candidates that the optimizer may try for arguments that are ranges
