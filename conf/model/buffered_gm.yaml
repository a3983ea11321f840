# GM(1,1) after a weakening buffer operator
# family: grey
# label: Buffered {base}
# source: Liu and Lin (2010)
defaults:
  - /model@base: gm
  - _self_

kind: buffered
operator: average     # or weighted
weight: 0.5           # of each value against the last, for the weighted operator
passes: 1
