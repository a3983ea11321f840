# TGM(1,1): GM(1,1), with a line and one wave on its residuals
# family: grey
# label: T{base}
# source: Zhou, Ang and Poh (2006)
defaults:
  - /model@base: gm
  - /model@correction: fourier
  - _self_

kind: corrected
residuals: absolute
correction:
  harmonics: 1
  period: 23          # as in the R package Greymodels; choose one for your series
  trend: true
