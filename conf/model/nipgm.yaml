# NIPGM: GM(1,1) with a tuned new-information priority accumulation
# family: grey
# label: NIPGM(1,1)
# source: Zhou et al. (2017)
defaults: [grey, _self_]
accumulation: priority
order: {low: 0.01, high: 1, step: 0.01}
