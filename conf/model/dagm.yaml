# DAGM: GM(1,1) with a tuned damped accumulation
# family: grey
# label: DAGM(1,1)
# source: Liu, Chen and Wu (2021)
defaults: [grey, _self_]
accumulation: damped
order: {low: 0.01, high: 1, step: 0.01}
