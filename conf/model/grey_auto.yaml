# The grey structure that forecast best from past origins in the training data
# family: grey
# label: Selected grey model
kind: select
origins: 5
steps: 5
candidates:
  # Each of these curves gives only its slope, which goes on from the last value and fades.
  - name: anchored fgm
    kind: anchored
    base: {kind: grey, order: {choices: [1, 0.5, 0.1, 0]}}
  - name: anchored nipgm
    kind: anchored
    base: {kind: grey, accumulation: priority, order: {choices: [0.8, 0.5]}}
  - name: anchored cfgm
    kind: anchored
    base: {kind: grey, accumulation: conformable, order: 0.5}
  - name: anchored fhgm
    kind: anchored
    base: {kind: grey, accumulation: hausdorff, order: 0.5}
  - name: anchored dagm
    kind: anchored
    base: {kind: grey, accumulation: damped, order: {choices: [0.9, 0.7]}}
  # For steady exponential growth, which a fading slope cannot follow.
  - dgm
  # These are left out where the series has no season.
  - name: seasonal anchored gm
    kind: seasonal
    base: {kind: anchored, base: gm}
  - name: seasonal_gm
    kind: seasonal
    base: gm
  - name: dgsm
    kind: grey
    dummies: true
    solver: discrete
