# Winters' multiplicative season (B-3)
# family: smoothing
# label: Winters
defaults: [pegels, _self_]
seasonal: multiplicative
