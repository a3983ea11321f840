# DGM(1,N): the discrete model with dataset.drivers
# family: grey
# label: DGM(1,N)
# source: Xie and Liu (2009)
defaults: [grey, _self_]
drivers: true
solver: discrete
