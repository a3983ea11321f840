# Refit and retune at several origins
defaults: [_base, _self_]
kind: backtest
folds: 5              # the most origins
step: 1               # points between origins
window: expanding     # expanding, sliding to keep the first fold's length, or a length
min_train: 4          # earlier folds are left out if they would train on fewer points
