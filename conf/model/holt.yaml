# Holt's linear trend (B-1)
# family: smoothing
# label: Holt
defaults: [pegels, _self_]
trend: additive
