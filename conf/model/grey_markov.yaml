# GM(1,1), corrected by the likeliest band of its percentage errors
# family: grey
# label: Markov {base}
defaults:
  - /model@base: gm
  - /model@correction: markov
  - _self_

kind: corrected
residuals: of_actual
correction:
  edges: [-0.1, -0.05, -0.02, 0, 0.02, 0.05, 0.1]
  predicts: likeliest
