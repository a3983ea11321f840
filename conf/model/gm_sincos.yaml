# GM(1,1|sin,cos): a constant and one harmonic of the season
# family: grey
# label: GM(1,1|sin,cos)
# source: Comert et al. (2021)
defaults: [grey, _self_]
harmonics: 1
sampling: end
