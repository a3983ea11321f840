# Pegels' cell as identified by ADF, ANOVA and MASE
# family: smoothing
# label: Identified Pegels
# source: Oral (2019)
kind: pegels_auto
significance: 0.05
damped: false
start: equations      # decomposition or tuned
