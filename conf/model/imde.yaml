# IMDE: an equation for the series itself, by integral matching
# family: grey
# label: IMDE
# source: Wei and Xie (2022)
defaults: [grey, _self_]
estimator: integral_matching
degree: 0                   # 1 adds t
