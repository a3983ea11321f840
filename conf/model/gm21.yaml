# GM(2,1): second order, for waves and saturation
# family: grey
# label: GM(2,1)
kind: gm21
lam: 0.5              # weight of the later point in the background value
order: 1              # of the accumulation
initial: ends         # first or corrected
