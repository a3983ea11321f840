# GM(1,1): exponential growth or decay
# family: grey
# label: GM(1,1)
# source: Deng (1982)
kind: gm
lam: 0.5              # weight of the later point in the background value
order: 1              # of the accumulation
initial: first        # corrected or last
