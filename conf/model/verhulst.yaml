# Grey Verhulst on the running sum: a rise and a fall
# family: grey
# label: Grey Verhulst
kind: verhulst
lam: 0.5              # weight of the later point in the background value
order: 1              # of the accumulation
initial: first        # corrected or last
