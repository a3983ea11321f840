# GM(1,1), with a Fourier series on its residuals
# family: grey
# label: Fourier {base}
# source: Kayacan et al. (2010)
defaults:
  - /model@base: gm
  - /model@correction: fourier
  - _self_

kind: corrected
residuals: absolute
