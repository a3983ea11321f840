# model.base (NGBM) on a moving window, whose length is searched
# family: wrapper
# label: Rolling {base}
defaults:
  - /model@base: ngbm
  - _self_

kind: rolling
window: {low: 4, high: 32, step: 1}
