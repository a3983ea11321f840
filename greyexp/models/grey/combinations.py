"""Which combinations of the general grey model's keys make sense. Each refusal names the keys at odds."""

from collections.abc import Mapping
from typing import Any

from greyexp.errors import ConfigError
from greyexp.models.grey.accumulation import HIGHEST_ORDER
from greyexp.optimizers.space import Range

Keys = Mapping[str, Any]

# Integral matching has no accumulation, background value or start to choose, and its equation is
# linear.
_FIXED_BY_INTEGRAL_MATCHING = {
    "accumulation": "fractional",
    "order": 1,
    "n": 0,
    "lam": 0.5,
    "solver": "exact",
    "initial": "first",
}


def lowest(value: float | Range) -> float:
    return value.low if isinstance(value, Range) else value


def highest(value: float | Range) -> float:
    return value.high if isinstance(value, Range) else value


def check_combination(keys: Keys) -> None:
    _check_numbers(keys)
    _check_estimator(keys)
    _check_terms(keys)
    _check_solver(keys)


def check_bernoulli_power(n: float | Range) -> None:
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
    for name in ("degree", "harmonics"):
        if lowest(keys[name]) % 1 or highest(keys[name]) % 1:
            raise ConfigError(name, "must be a range of whole numbers, such as {low: 0, high: 2}.")
    check_bernoulli_power(keys["n"])


def _check_estimator(keys: Keys) -> None:
    if keys["estimator"] != "integral_matching":
        return
    needed = {
        **_FIXED_BY_INTEGRAL_MATCHING,
        "sampling": "exact" if keys["sampling"] == "exact" else "auto",
    }
    for name, value in needed.items():
        if keys[name] != value:
            raise ConfigError(
                name,
                "cannot be changed with estimator=integral_matching, which fits a linear equation to the "
                f"series itself. Use {name}={value}, or estimator=least_squares.",
            )


def _check_terms(keys: Keys) -> None:
    harmonics, period = keys["harmonics"], keys["period"]
    switches = [
        keys["constant"],
        keys["dummies"],
        keys["drivers"],
        lowest(keys["degree"]),
        lowest(harmonics),
    ]
    if not any(switches) and keys["time_power"] is None and keys["exponential"] is None:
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
    solver, at_ends = keys["solver"], keys["sampling"] in ("auto", "end")
    if keys["n"] != 0 and solver in ("recursion", "discrete", "textbook"):
        raise ConfigError(
            "n", f"must be 0 with solver={solver}, which is linear. Use n=0, or solver=exact."
        )
    if keys["dummies"] and solver not in ("recursion", "discrete"):
        raise ConfigError(
            "dummies",
            f"jump from step to step, which solver={solver} cannot follow. Use solver=discrete or harmonics.",
        )
    if not at_ends and (keys["dummies"] or solver == "discrete"):
        cause = "dummies=true" if keys["dummies"] else "solver=discrete"
        raise ConfigError(
            "sampling", f"must be auto or end with {cause}, which knows only whole steps."
        )
    if solver == "discrete" and keys["lam"] != 0.5:
        raise ConfigError(
            "lam",
            "has no effect with solver=discrete, which has no background value. Use solver=recursion.",
        )
    if solver == "textbook" and not keys["drivers"]:
        raise ConfigError(
            "solver",
            "textbook is the response of GM(1,N), and needs drivers=true. Use solver=exact.",
        )
