# OGM(1,N): a line and dataset.drivers, solved by recursion
# family: grey
# label: OGM(1,N)
# source: Zeng et al. (2016)
defaults: [grey, _self_]
degree: 1
drivers: true
solver: recursion
