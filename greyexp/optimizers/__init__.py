"""Optimizers. Each knows only a search space and a function that scores batches of candidates."""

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
