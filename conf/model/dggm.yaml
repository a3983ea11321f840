# DGGM(1,1): a GM(1,1) for each phase of the season
# family: grey
# label: DG{base}
# source: Wang, Li and Pei (2017)
defaults:
  - /model@base: gm
  - _self_

kind: dggm
