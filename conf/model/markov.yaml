# A Markov chain over bands of values; meant as a correction
# family: hybrid
# label: Markov
kind: markov
states: 3             # equal bands
edges: null           # or fixed borders of the bands, such as [-0.05, 0, 0.05]
predicts: expected    # or likeliest
