"""Optimizers. Each knows only a search space and a function that scores batches of candidates.

A candidate is one set of parameter values, and a problem is one series or window to tune. Arrays of
candidates are shaped (parameters, problems, candidates) throughout.

- `contract.py`: start here. `Optimizer`, and the helpers that its subclasses share.
- `space.py`: `Range`, and the points in a list of ranges.
- `grid.py`: exhaustive search, and the simplest example.
- `salp.py`, `salp_kernel.py`: the salp swarm, which is the default, and its compiled step.
- `pso.py`, `gwo.py`, `woa.py`: the particle swarm, the grey wolves and the whales.
- `evolution.py`, `optuna_search.py`: SciPy's differential evolution, and Optuna's samplers.
"""

from greyexp.optimizers.contract import Optimizer
from greyexp.optimizers.evolution import DifferentialEvolution
from greyexp.optimizers.grid import Grid
from greyexp.optimizers.gwo import GWO
from greyexp.optimizers.optuna_search import Optuna
from greyexp.optimizers.pso import PSO
from greyexp.optimizers.salp import Salp
from greyexp.optimizers.space import Range
from greyexp.optimizers.woa import WOA

__all__ = [
    "GWO",
    "PSO",
    "WOA",
    "DifferentialEvolution",
    "Grid",
    "Optimizer",
    "Optuna",
    "Range",
    "Salp",
]
