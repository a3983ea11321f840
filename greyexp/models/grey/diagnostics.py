"""The checks that grey-model papers report."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from greyexp.models.base.evidence import Cell, Evidence, Table
from greyexp.numerics.arrays import Array

_USUAL_DEVELOPMENT = 0.3  # the textbooks' bound on |a| for forecasts of more than a few steps
_PROBABLE_ERROR = 0.6745  # in standard deviations: half of all normal errors are smaller
_PERIOD_HEADER = (
    "period",
    "actual",
    "fitted",
    "level ratio",
    "residual",
    "relative error %",
    "ratio deviation",
)


class _Grade(NamedTuple):
    highest_variance_ratio: float
    least_small_errors: float
    word: str


# Grades 1 to 3 of the textbooks. Anything worse is grade 4.
_GRADES = (
    _Grade(0.35, 0.95, "good"),
    _Grade(0.5, 0.8, "qualified"),
    _Grade(0.65, 0.7, "barely qualified"),
)


class _Accuracy(NamedTuple):
    """How well fitted values follow a series."""

    variance_ratio: float  # C: the residuals' standard deviation over the series'
    small_errors: float  # P: the share of residuals within a probable error of their mean
    absolute_degree: float
    dengs_degree: float


def diagnose(y: Array, fitted: Array, params: Mapping[str, float]) -> Evidence:
    """The level-ratio test, the development coefficient and the accuracy of one fit."""
    return diagnose_all(y[None], fitted[None], [params])[0]


def diagnose_all(y: Array, fitted: Array, params: Sequence[Mapping[str, float]]) -> list[Evidence]:
    """`diagnose` for series of one length, a row each."""
    developments = map(_development_coefficient, params)
    shifts = _level_ratio_shifts(y).tolist()
    return [
        _evidence(a, shift, accuracy)
        for a, shift, accuracy in zip(developments, shifts, _accuracies(y, fitted), strict=True)
    ]


def regraded(found: Evidence, y: Array, fitted: Array) -> Evidence:
    """A grey model's evidence, with its accuracy replaced by that of a wrapper's `fitted` values.

    The level-ratio test and the development coefficient stay those of the grey model. Evidence
    without grey diagnostics is given back as it is.
    """
    shift = found.values.get("level_ratio_shift")
    known = np.isfinite(y + fitted)
    if not isinstance(shift, float) or not known.any():
        return found
    a = found.values.get("development_coefficient")
    (accuracy,) = _accuracies(y[None, known], fitted[None, known])
    graded = _evidence(a if isinstance(a, float) else None, shift, accuracy)
    return found + Evidence(graded.values, graded.tables)


def _evidence(a: float | None, shift: float, accuracy: _Accuracy) -> Evidence:
    """One fit's checks as named values, as a table, and as a warning if one is due."""
    grade, word = accuracy_grade(accuracy.variance_ratio, accuracy.small_errors)
    values: dict[str, Cell] = {
        "level_ratio_passed": int(shift == 0),
        "level_ratio_shift": shift,
        "development_coefficient": a,
        "posterior_variance_ratio": accuracy.variance_ratio,
        "small_error_probability": accuracy.small_errors,
        "accuracy_grade": grade,
        "absolute_degree": accuracy.absolute_degree,
        # Deng's degree cannot grade one fit, so it is not shown. Programs may still read it.
        "relational_degree": accuracy.dengs_degree,
    }
    failure = f"fails; passes with a shift above {shift:.6g}, which transform=level_ratio applies"
    rows: tuple[tuple[Cell, Cell], ...] = (
        ("level-ratio test", failure if shift else "passes"),
        ("development coefficient a", a),
        ("posterior variance ratio C", accuracy.variance_ratio),
        ("small-error probability P", accuracy.small_errors),
        ("accuracy grade", f"{grade} ({word})"),
        ("absolute relational degree", accuracy.absolute_degree),
    )
    warnings = []
    if a is not None and abs(a) > _USUAL_DEVELOPMENT:
        warnings.append(
            f"The development coefficient a = {a:.3g} lies outside its usual range of "
            f"±{_USUAL_DEVELOPMENT}. Distrust forecasts beyond a step or two."
        )
    table = Table("diagnostics", "Grey diagnostics", ("check", "result"), rows)
    return Evidence(values, (table,), warnings=tuple(warnings))


def _development_coefficient(params: Mapping[str, float]) -> float | None:
    """`a`, or what a discrete model's β₁ amounts to in GM(1,1)'s difference equation."""
    beta = params.get("beta1")
    if beta is None or beta == -1:
        return params.get("a")
    return 2 * (1 - beta) / (1 + beta)


def level_ratio_shift(y: Array) -> float:
    """How much must be added to a series for it to pass the level-ratio test; zero if it passes.

    The test asks that every x(k − 1)/x(k) of n points lie within exp(±2/(n + 1)).
    """
    return float(_level_ratio_shifts(y[None])[0])


def _level_ratio_shifts(y: Array) -> Array:
    bound = math.exp(2 / (y.shape[1] + 1))
    larger = np.maximum(y[:, :-1], y[:, 1:])
    smaller = np.minimum(y[:, :-1], y[:, 1:])
    # This solves (larger + shift)/(smaller + shift) = bound, for the worst pair of neighbours.
    return np.maximum(0.0, (larger - bound * smaller).max(axis=1) / (bound - 1))


def _accuracies(y: Array, fitted: Array) -> list[_Accuracy]:
    """One for each row."""
    residuals = y - fitted
    series_deviation = y.std(axis=1)
    centred = residuals - residuals.mean(axis=1, keepdims=True)
    is_small = np.abs(centred) < _PROBABLE_ERROR * series_deviation[:, None]
    columns = [
        residuals.std(axis=1) / series_deviation,
        is_small.mean(axis=1),
        _absolute_degrees(y, fitted),
        relational_degrees(np.abs(residuals)[:, None, :])[:, 0],
    ]
    return [_Accuracy(*row) for row in np.transpose(columns).tolist()]


def accuracy_grade(variance_ratio: float, small_errors: float) -> tuple[int, str]:
    """The grade from 1 to 4, and its word. The worse of C and P sets it."""
    for number, grade in enumerate(_GRADES, 1):
        has_low_ratio = variance_ratio <= grade.highest_variance_ratio
        if has_low_ratio and small_errors >= grade.least_small_errors:
            return number, grade.word
    return 4, "unqualified"


def _absolute_degrees(y: Array, fitted: Array) -> Array:
    """Liu's absolute degree compares the areas between each curve and its own first value."""
    actual_area = np.trapezoid(y - y[:, :1])
    fitted_area = np.trapezoid(fitted - fitted[:, :1])
    both = 1 + np.abs(actual_area) + np.abs(fitted_area)
    return both / (both + np.abs(fitted_area - actual_area))


def relational_degrees(distances: Array, resolution: float = 0.5) -> Array:
    """Deng's degree of each candidate. The last two axes of `distances` are (candidate, time)."""
    least = distances.min(axis=(-2, -1), keepdims=True)
    slack = resolution * distances.max(axis=(-2, -1), keepdims=True)
    # Where all distances are zero, any slack above zero gives the degree one.
    slack = np.where(slack == 0, 1.0, slack)
    return np.mean((least + slack) / (distances + slack), axis=-1)


def period_checks(periods: Sequence[Cell], y: Array, fitted: Array, a: float | None) -> Table:
    """The level ratio, the residual, the relative error and the ratio deviation of each period."""
    with np.errstate(all="ignore"):
        level_ratios = np.concatenate([[np.nan], y[:-1] / y[1:]])
        residuals = y - fitted
        relative_errors = 100 * np.abs(residuals / y)
        deviations = 1 - _step_ratios(fitted, a) * level_ratios
    columns = np.array([y, fitted, level_ratios, residuals, relative_errors, deviations])
    columns = np.where(np.isfinite(columns), columns, np.nan)
    rows = tuple(zip(periods, *columns.tolist(), strict=True))
    return Table("checks", "Checks for each period", _PERIOD_HEADER, rows, on_screen=False)


def _step_ratios(fitted: Array, a: float | None) -> Array:
    """Each fitted value over the one before. For a plain exponential, the textbooks' ratio."""
    ratios = np.concatenate([[np.nan], fitted[1:] / fitted[:-1]])
    if a is None or a == -2:
        return ratios
    textbook = (2 - a) / (2 + a)
    for growth in (textbook, np.exp(-a)):  # of the discrete model, and of the continuous one
        # The first fitted value is a copy, so the curve begins with the second.
        if np.allclose(ratios[2:], growth, rtol=1e-9, atol=0):
            return np.full(len(fitted), textbook)
    return ratios
