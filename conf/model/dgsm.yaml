# DGSM(1,1): the discrete model with a constant for each phase of the season
# family: grey
# label: DGSM(1,1)
# source: Zhou and Ding (2021)
defaults: [grey, _self_]
dummies: true
solver: discrete
