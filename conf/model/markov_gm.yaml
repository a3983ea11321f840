# GM(1,1), with a Markov chain on its relative residuals
# family: grey
# label: Ratio-Markov {base}
defaults:
  - /model@base: gm
  - /model@correction: markov
  - _self_

kind: corrected
residuals: relative
