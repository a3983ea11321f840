# NIPDGM: the discrete model with a tuned new-information priority accumulation
# family: grey
# label: NIPDGM(1,1)
# source: Zhou et al. (2017)
defaults: [nipgm, _self_]
solver: discrete
