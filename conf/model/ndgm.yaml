# The non-homogeneous discrete grey model
# family: grey
# label: NDGM(1,1)
# source: Xie et al. (2013)
kind: ndgm
order: 1              # of the accumulation
initial: first        # corrected or last
