# Whale optimization algorithm
# label: whale
# source: Mirjalili and Lewis (2016)
kind: woa
population: 30
iterations: 500
