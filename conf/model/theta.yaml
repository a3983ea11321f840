# statsforecast's dynamic optimised Theta
# family: smoothing
# label: Theta
# source: Fiorucci et al. (2016)
kind: theta
