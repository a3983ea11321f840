# NGBM(1,1) that starts from the last sum
# family: grey
# label: Last-value NGBM(1,1)
# source: Dang, Liu and Chen (2004)
defaults: [grey, _self_]
n: {low: -1, high: 0.999, step: 0.001}
initial: last
