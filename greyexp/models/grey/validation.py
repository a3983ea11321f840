"""Refuses the keys of `Grey` that make no sense together. Each message names those keys."""

from collections.abc import Mapping
from typing import Any

from greyexp.errors import ConfigError
from greyexp.models.grey.accumulation import HIGHEST_ORDER
from greyexp.models.grey.solvers import CONVOLUTION_SOLVERS
from greyexp.optimizers.space import Range

Keys = Mapping[str, Any]  # the model's fields, by name

WHOLE_NUMBERS = ("degree", "harmonics")

# Integral matching is linear, and has no accumulation, background value or start to choose.
_FIXED_BY_INTEGRAL_MATCHING = {
    "accumulation": "fractional",
    "order": 1,
    "n": 0,
    "lam": 0.5,
    "solver": "exact",
    "initial": "first",
}


def lowest(value: float | Range) -> float:
    """The least value that a fixed or tuned key can take."""
    return value.low if isinstance(value, Range) else value


def highest(value: float | Range) -> float:
    """The greatest value that a fixed or tuned key can take."""
    return value.high if isinstance(value, Range) else value


def check_combination(keys: Keys) -> None:
    """Raise a `ConfigError` for the first key that is at odds with another."""
    _check_numbers(keys)
    _check_estimator(keys)
    _check_terms(keys)
    _check_solver(keys)


def check_bernoulli_power(n: float | Range) -> None:
    """Refuse n = 1."""
    if n == 1:
        raise ConfigError("n", "must not be 1, where the equation has no solution. Try 0.999.")


def _check_numbers(keys: Keys) -> None:
    kind, order = keys["accumulation"], keys["order"]
    if kind in HIGHEST_ORDER and (lowest(order) <= 0 or highest(order) > HIGHEST_ORDER[kind]):
        raise ConfigError(
            "order",
            f"must be above 0 and at most {HIGHEST_ORDER[kind]:g} for accumulation={kind}. "
            "Change it, or use accumulation=fractional.",
        )
    if lowest(keys["forgetting"]) == 0:
        raise ConfigError(
            "forgetting", "must be above 0, or only the last point would count. Try 0.8."
        )
    for name in WHOLE_NUMBERS:
        if lowest(keys[name]) % 1 or highest(keys[name]) % 1:
            raise ConfigError(name, "must be a range of whole numbers, such as {low: 0, high: 2}.")
    check_bernoulli_power(keys["n"])


def _check_estimator(keys: Keys) -> None:
    if keys["estimator"] != "integral_matching":
        return
    needed = dict(_FIXED_BY_INTEGRAL_MATCHING)
    if keys["sampling"] != "exact":  # which is what "auto" gives
        needed["sampling"] = "auto"
    for name, value in needed.items():
        if keys[name] != value:
            raise ConfigError(
                name,
                "cannot be changed with estimator=integral_matching, which fits a linear equation "
                f"to the series itself. Use {name}={value}, or estimator=least_squares.",
            )


def _check_terms(keys: Keys) -> None:
    harmonics, period = keys["harmonics"], keys["period"]
    has_term = (
        keys["constant"]
        or keys["dummies"]
        or keys["drivers"]
        or lowest(keys["degree"]) > 0
        or lowest(harmonics) > 0
        or keys["time_power"] is not None
        or keys["exponential"] is not None
    )
    if not has_term:
        raise ConfigError(
            "constant", "false leaves the equation without a term. Add one, such as degree=1."
        )
    if period is not None and harmonics == 0:
        raise ConfigError(
            "period", "has no effect with harmonics=0. Set harmonics=1, or period=null."
        )
    if period is not None and 2 * highest(harmonics) > highest(period):
        raise ConfigError(
            "harmonics",
            f"must be at most half of the period, {highest(period):g}. Lower it.",
        )
    if keys["dummies"] and harmonics != 0 and period is None:
        raise ConfigError(
            "harmonics",
            "of the season add nothing to dummies=true. Drop one of them, or give a period.",
        )
    if keys["driver_power"] != 1 and not keys["drivers"]:
        raise ConfigError("driver_power", "has no effect with drivers=false. Set drivers=true.")


def _check_solver(keys: Keys) -> None:
    solver = keys["solver"]
    if keys["n"] != 0 and solver not in CONVOLUTION_SOLVERS:
        raise ConfigError(
            "n", f"must be 0 with solver={solver}, which is linear. Use n=0, or solver=exact."
        )
    if keys["dummies"] and solver not in ("recursion", "discrete"):
        raise ConfigError(
            "dummies",
            f"jump from step to step, which solver={solver} cannot follow. "
            "Use solver=discrete or harmonics.",
        )
    samples_at_ends = keys["sampling"] in ("auto", "end")
    if not samples_at_ends and (keys["dummies"] or solver == "discrete"):
        cause = "dummies=true" if keys["dummies"] else "solver=discrete"
        raise ConfigError(
            "sampling", f"must be auto or end with {cause}, which knows only whole steps."
        )
    if solver == "discrete" and keys["lam"] != 0.5:
        raise ConfigError(
            "lam",
            "has no effect with solver=discrete, which has no background value. "
            "Use solver=recursion.",
        )
    if solver == "textbook" and not keys["drivers"]:
        raise ConfigError(
            "solver",
            "textbook is the response of GM(1,N), and needs drivers=true. Use solver=exact.",
        )
