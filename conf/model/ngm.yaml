# NGM(1,1,k): an approach to a level
# family: grey
# label: NGM(1,1,k)
# source: Cui et al. (2013)
kind: ngm
lam: 0.5              # weight of the later point in the background value
order: 1              # of the accumulation
initial: first        # corrected or last
