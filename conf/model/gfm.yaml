# GFM: integral matching with harmonics of the season
# family: grey
# label: GFM
# source: Wang, Xie and Yang (2022)
defaults: [grey, _self_]
estimator: integral_matching
harmonics: 1
