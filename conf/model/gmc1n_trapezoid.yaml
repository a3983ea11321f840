# GMC(1,n) by the trapezoid rule, with dataset.drivers
# family: grey
# label: GMC(1,n)
# source: Tien (2005); Ding and Li (2020)
defaults: [grey, _self_]
drivers: true
solver: trapezoid
