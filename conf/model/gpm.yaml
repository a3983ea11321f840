# GPM(1,1,N): a polynomial in time, of the degree N
# family: grey
# label: GPM(1,1,N)
# source: Luo and Wei (2017)
defaults: [grey, _self_]
degree: 2
sampling: trapezoid
