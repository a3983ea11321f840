# Optuna; optimizer.sampler is tpe, random, qmc, cmaes or nsga2
# label: Optuna
kind: optuna
sampler: tpe
trials: 200
options: null         # arguments of the sampler, such as {n_startup_trials: 20}
