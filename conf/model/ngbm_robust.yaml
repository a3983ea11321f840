# NGBM made safe: near GM(1,1), from the last value on, with a fading slope
# family: grey
# label: Robust {base}
defaults:
  - /model@base: ngbm
  - _self_

kind: anchored
damping: 0.9
base:
  lam: 0.5
  n: {low: -0.3, high: 0.3, step: 0.01}
