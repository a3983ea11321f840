# Grey wolf optimizer
# label: grey wolf
# source: Mirjalili, Mirjalili and Lewis (2014)
kind: gwo
population: 30
iterations: 500
