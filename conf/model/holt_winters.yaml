# Additive Holt–Winters (B-2)
# family: smoothing
# label: Holt–Winters
defaults: [pegels, _self_]
seasonal: additive
