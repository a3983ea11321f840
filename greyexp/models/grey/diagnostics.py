"""The checks that grey-model papers report."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from greyexp.models.base.evidence import Cell, Evidence, Table
from greyexp.numerics.arrays import Array

_USUAL_DEVELOPMENT = 0.3
_GRADES = ((0.35, 0.95, "good"), (0.5, 0.8, "qualified"), (0.65, 0.7, "barely qualified"))


def diagnose(y: Array, fitted: Array, params: Mapping[str, float]) -> Evidence:
    return diagnose_all(y[None], fitted[None], [params])[0]


def diagnose_all(y: Array, fitted: Array, params: Sequence[Mapping[str, float]]) -> list[Evidence]:
    """`diagnose` for series of one length, a row each."""
    rows = np.transpose([_level_ratio_shifts(y), *_accuracy(y, fitted)]).tolist()
    return [
        _checks(_development(fit_params), *row)
        for fit_params, row in zip(params, rows, strict=True)
    ]


def regraded(found: Evidence, y: Array, fitted: Array) -> Evidence:
    """The evidence of a model that wraps or corrects a grey one, which is graded on its own fitted values.

    The level-ratio test and the development coefficient stay those of the grey equation and what it
    saw.
    """
    shift, a = found.values.get("level_ratio_shift"), found.values.get("development_coefficient")
    known = np.isfinite(y + fitted)
    if not isinstance(shift, float) or not known.any():
        return found
    accuracy = np.ravel(_accuracy(y[None, known], fitted[None, known])).tolist()
    graded = _checks(a if isinstance(a, float) else None, shift, *accuracy)
    return found + Evidence(graded.values, graded.tables)


def period_checks(periods: Sequence[Cell], y: Array, fitted: Array, a: float | None) -> Table:
    """The level ratio, the residual, the relative error and the ratio deviation of each period."""
    with np.errstate(all="ignore"):
        level_ratios = np.concatenate([[np.nan], y[:-1] / y[1:]])
        deviations = 1 - _step_ratios(fitted, a) * level_ratios
        columns = np.array(
            [y, fitted, level_ratios, y - fitted, 100 * np.abs((y - fitted) / y), deviations]
        )
    rows = zip(periods, *np.where(np.isfinite(columns), columns, np.nan).tolist(), strict=True)
    header = (
        "period",
        "actual",
        "fitted",
        "level ratio",
        "residual",
        "relative error %",
        "ratio deviation",
    )
    return Table("checks", "Checks for each period", header, tuple(rows), on_screen=False)


def _step_ratios(fitted: Array, a: float | None) -> Array:
    """The factor by which the model steps to each period. For a plain exponential it is the textbooks'."""
    ratios = np.concatenate([[np.nan], fitted[1:] / fitted[:-1]])
    if a is not None and a != -2:
        textbook = (2 - a) / (2 + a)
        # The first fitted value is a copy, so the curve begins with the second.
        if any(
            np.allclose(ratios[2:], factor, rtol=1e-9, atol=0) for factor in (textbook, np.exp(-a))
        ):
            return np.full(len(fitted), textbook)
    return ratios


def _accuracy(y: Array, fitted: Array) -> list[Array]:
    """For each row: C, P, the absolute degree and Deng's degree."""
    residuals, spread = y - fitted, y.std(axis=1)
    deviations = np.abs(residuals - residuals.mean(axis=1, keepdims=True))
    return [
        residuals.std(axis=1) / spread,
        np.mean(deviations < 0.6745 * spread[:, None], axis=1),
        _absolute_degrees(y, fitted),
        relational_degrees(np.abs(residuals)[:, None, :])[:, 0],
    ]


def _checks(
    a: float | None,
    shift: float,
    variance_ratio: float,
    small_errors: float,
    degree: float,
    dengs_degree: float,
) -> Evidence:
    grade, word = accuracy_grade(variance_ratio, small_errors)
    values: dict[str, Cell] = {
        "level_ratio_passed": int(shift == 0),
        "level_ratio_shift": shift,
        "development_coefficient": a,
        "posterior_variance_ratio": variance_ratio,
        "small_error_probability": small_errors,
        "accuracy_grade": grade,
        "absolute_degree": degree,
        # Deng's degree cannot grade one fit, so it is not shown. Programs may still read it.
        "relational_degree": dengs_degree,
    }
    advice = f"fails; passes with a shift above {shift:.6g}, which transform=level_ratio applies"
    rows: list[tuple[Cell, Cell]] = [
        ("level-ratio test", advice if shift else "passes"),
        ("development coefficient a", a),
        ("posterior variance ratio C", variance_ratio),
        ("small-error probability P", small_errors),
        ("accuracy grade", f"{grade} ({word})"),
        ("absolute relational degree", degree),
    ]
    warnings = []
    if a is not None and abs(a) > _USUAL_DEVELOPMENT:
        warnings.append(
            f"The development coefficient a = {a:.3g} lies outside its usual range of ±{_USUAL_DEVELOPMENT}. "
            "Distrust forecasts beyond a step or two."
        )
    table = Table("diagnostics", "Grey diagnostics", ("check", "result"), tuple(rows))
    return Evidence(values, (table,), warnings=tuple(warnings))


def level_ratio_shift(y: Array) -> float:
    """The constant past which all x(k−1)/x(k) lie within exp(±2/(n+1)); zero when they already do."""
    return float(_level_ratio_shifts(y[None])[0])


def _level_ratio_shifts(y: Array) -> Array:
    bound = math.exp(2 / (y.shape[1] + 1))
    larger, smaller = np.maximum(y[:, :-1], y[:, 1:]), np.minimum(y[:, :-1], y[:, 1:])
    return np.maximum(0.0, (larger - bound * smaller).max(axis=1) / (bound - 1))


def accuracy_grade(variance_ratio: float, small_errors: float) -> tuple[int, str]:
    for grade, (most_ratio, least_share, word) in enumerate(_GRADES, 1):
        if variance_ratio <= most_ratio and small_errors >= least_share:
            return grade, word
    return 4, "unqualified"


def _absolute_degrees(y: Array, fitted: Array) -> Array:
    """Liu's absolute degree, which compares the areas that two curves sweep out from their first values."""
    actual, modelled = (np.trapezoid(values - values[:, :1]) for values in (y, fitted))
    both = 1 + np.abs(actual) + np.abs(modelled)
    return both / (both + np.abs(modelled - actual))


def relational_degrees(distances: Array, resolution: float = 0.5) -> Array:
    """Deng's degree of each candidate. The last two axes of `distances` are (candidate, time)."""
    least = distances.min(axis=(-2, -1), keepdims=True)
    slack = resolution * distances.max(axis=(-2, -1), keepdims=True)
    slack = np.where(
        slack == 0, 1.0, slack
    )  # where all distances are zero, any slack gives the degree one
    return np.mean((least + slack) / (distances + slack), axis=-1)


def _development(params: Mapping[str, float]) -> float | None:
    beta = params.get("beta1", -1.0)
    # A discrete model is GM(1,1)'s difference equation solved for X(k+1).
    return params.get("a") if beta == -1 else 2 * (1 - beta) / (1 + beta)
