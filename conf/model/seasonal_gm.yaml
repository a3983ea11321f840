# GM(1,1) on the seasonally adjusted series
# family: grey
# label: Seasonally adjusted {base}
defaults:
  - /model@base: gm
  - _self_

kind: seasonal
form: auto            # additive or multiplicative
test: false           # true drops a season that is not significant
