# GM(1,1) that starts from the last sum
# family: grey
# label: Last-value GM(1,1)
# source: Dang, Liu and Chen (2004)
defaults: [gm, _self_]
initial: last
