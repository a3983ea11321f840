# SGM(1,1): GM(1,1) on the series divided by the mean of each phase
# family: grey
# label: S{base}
# source: Wang, Li and Pei (2018)
defaults:
  - /model@base: gm
  - _self_

kind: sgm
