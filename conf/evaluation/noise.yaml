# The holdout, repeated with seeded noise on the training values
defaults: [_base, _self_]
kind: noise
draws: 200            # how often the holdout is repeated
size: 0.02            # the noise's standard deviation, as a share of each value
