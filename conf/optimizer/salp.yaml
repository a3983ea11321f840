# Salp swarm
# label: salp swarm
# source: Mirjalili et al. (2017)
kind: salp
population: 30
iterations: 500
