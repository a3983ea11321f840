# Simple exponential smoothing (A-1)
# family: smoothing
# label: SES
defaults: [pegels, _self_]
trend: none
