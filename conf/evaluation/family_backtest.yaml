# The backtest of grey_family: no fold trains on fewer than the six points that its models need
defaults: [backtest, _self_]
min_train: 6          # the fewest points that a fold trains on; the other keys are those of backtest
