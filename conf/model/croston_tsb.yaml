# Intermittent demand that may die out (Teunter, Syntetos and Babai)
# family: statistical
# label: TSB
# source: Teunter, Syntetos and Babai (2011)
kind: croston
form: tsb
alpha: 0.1  # smooths the sizes of demands
beta: 0.1   # smooths the probability of a demand
