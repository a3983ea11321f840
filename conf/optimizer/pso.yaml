# Particle swarm
# label: particle swarm
# source: Kennedy and Eberhart (1995)
kind: pso
population: 30
iterations: 500
inertia: 0.7298
cognitive: 1.49618
social: 1.49618
