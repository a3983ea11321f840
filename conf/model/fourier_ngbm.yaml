# F-NGBM: NGBM(1,1), with a Fourier series on its residuals
# family: grey
# label: F-{base}
# source: Wang and Phan (2015)
defaults:
  - /model@base: ngbm
  - /model@correction: fourier
  - _self_

kind: corrected
residuals: absolute
