# Any of Pegels' nine cells of exponential smoothing
# family: smoothing
# label: Pegels
# source: Pegels (1969)
kind: pegels
trend: additive       # none, additive or multiplicative
seasonal: none        # likewise
damped: false
start: equations      # decomposition or tuned
alpha: {low: 0, high: 1, step: null}      # level
beta: {low: 0, high: 1, step: null}       # trend
gamma: {low: 0, high: 1, step: null}      # season
phi: {low: 0.8, high: 0.98, step: null}   # damping
allow_nonpositive: false
