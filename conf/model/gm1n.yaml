# GM(1,N), with dataset.drivers
# family: grey
# label: GM(1,N)
kind: gm1n
lam: 0.5              # weight of the later point in the background value
order: 1              # of the accumulation
initial: first        # corrected or last
