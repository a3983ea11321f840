# GM(1,1,t^α): a constant and a tuned power of time
# family: grey
# label: GM(1,1,t^α)
# source: Qian, Dang and Liu (2012)
defaults: [grey, _self_]
time_power: {low: 0.01, high: 3, step: 0.01}
sampling: end
