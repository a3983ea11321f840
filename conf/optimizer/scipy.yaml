# SciPy's differential evolution
# label: differential evolution
kind: scipy
population: 30
iterations: 500
tolerance: 1.0e-8
