# FDGM: the discrete model with a tuned fractional accumulation
# family: grey
# label: FDGM(1,1)
# source: doi:10.1155/2018/8610679
defaults: [grey, _self_]
order: {low: 0, high: 3, step: 0.01} # some published best orders lie past 2
solver: discrete
