# model.base (GM) on a shifted or logged series
# family: wrapper
# label: Transformed {base}
defaults:
  - /model@base: gm
  - _self_

kind: transformed
transform: shift      # or log
by: null              # null lifts a series that reaches zero or below by its range
