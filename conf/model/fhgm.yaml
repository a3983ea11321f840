# FHGM: GM(1,1) with a tuned Hausdorff accumulation
# family: grey
# label: FHGM(1,1)
# source: Chen et al. (2020)
defaults: [grey, _self_]
accumulation: hausdorff
order: {low: 0.01, high: 3, step: 0.01}
