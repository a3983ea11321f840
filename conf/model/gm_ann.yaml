# GM(1,1) plus a network on its residuals
# family: hybrid
# label: {linear}–{nonlinear}
# source: Zhang (2003)
defaults:
  - /model@linear: gm
  - /model@nonlinear: ann
  - _self_

kind: zhang
