# GM(1,1) on the last five points
# family: grey
# label: Rolling {base}
# source: Akay and Atak (2007)
defaults:
  - /model@base: gm
  - _self_

kind: rolling
window: 5
