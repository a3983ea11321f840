# The discrete grey model
# family: grey
# label: DGM(1,1)
# source: Xie and Liu (2009)
kind: dgm
order: 1              # of the accumulation
initial: first        # corrected or last
