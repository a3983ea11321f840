# model.base (drift) on the seasonally adjusted series
# family: wrapper
# label: Seasonally adjusted {base}
defaults:
  - /model@base: drift
  - _self_

kind: seasonal
form: auto            # additive or multiplicative
test: false           # true drops a season that is not significant
