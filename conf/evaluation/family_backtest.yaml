# The backtest of grey_family: no fold trains on fewer than the six points that its models need
defaults: [backtest, _self_]
min_train: 6          # as for a backtest, whose other keys it has too
