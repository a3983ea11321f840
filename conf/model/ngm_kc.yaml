# NGM(1,1,k,c): an exponential plus a constant
# family: grey
# label: Centred NGM(1,1,k,c)
kind: ngm_kc
lam: 0.5              # weight of the later point in the background value
order: 1              # of the accumulation
initial: first        # corrected or last
response: centred     # or plain
