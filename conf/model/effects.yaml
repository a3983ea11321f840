# model.base (theta) with the effects of drivers, holidays and events
# family: wrapper
# label: {base} with effects
defaults:
  - /model@base: theta
  - _self_

kind: effects
form: auto            # additive or multiplicative
shrink: true          # false keeps every driver and event at its least-squares estimate
