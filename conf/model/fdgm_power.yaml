# FDGM(1,1,t^α): discrete, with a tuned fractional accumulation and power of time
# family: grey
# label: FDGM(1,1,t^α)
# source: doi:10.1155/2021/6635462
defaults: [grey, _self_]
order: {low: 0, high: 3, step: 0.02}
time_power: {low: 0.05, high: 3, step: 0.05}
solver: discrete
