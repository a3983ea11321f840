"""A model's forecasts from past origins inside the training data, from which its errors are measured."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from greyexp.models.base.fit import Fit
from greyexp.models.base.formula import Formula
from greyexp.models.base.model import ConstantFit, Model
from greyexp.models.base.past_errors import past_forecasts
from greyexp.models.base.tuning import Tuning
from greyexp.notes import kind_of
from greyexp.numerics.arrays import Array, positions_by
from greyexp.optimizers.space import Range


class Refits(NamedTuple):
    origins: tuple[int, ...]  # how many points each refit saw
    forecasts: (
        Array  # (origins, steps); NaN past the end of the data, and for a refit that does not count
    )


NO_REFITS = Refits((), np.empty((0, 0)))


@functools.cache
def past_origins(length: int, season: int, count: int, least: int) -> tuple[int, ...]:
    """The last `count` origins, or as many spread over the last season, so that no time of day is missed.

    Each forecasts up to the end of the data. The model needs `least` points.
    """
    first = max(least, length - max(count, min(season, length // 2)))
    spaced = np.linspace(first, length - 1, max(0, min(count, length - first)))
    return tuple(spaced.round().astype(int).tolist())


def refit(model: Model, fits: Sequence[Fit], count: int, tuning: Tuning) -> list[Refits]:
    """Refit and retune at up to `count` origins for each fit.

    What a fit searched for, such as a window, an order or a form of season, stays as found.
    """
    refits = [NO_REFITS] * len(fits)
    for group in positions_by(fits, lambda fit: repr(fit.selected_model)):
        # A constant series has no errors at any origin, which says nothing about its future.
        varying = [position for position in group if not isinstance(fits[position], ConstantFit)]
        alike = [fits[position] for position in varying]
        selected = fits[group[0]].selected_model or model
        made = _refit_alike(selected, alike, count, tuning)
        for position, past in zip(varying, made, strict=True):
            refits[position] = past
    return refits


def _refit_alike(model: Model, fits: Sequence[Fit], count: int, tuning: Tuning) -> list[Refits]:
    samples = [fit.sample for fit in fits]
    seasons = {sample.season for sample in samples}
    least = {season: model.least_length(season) for season in seasons}
    origins = [past_origins(len(s.y), s.season, count, least[s.season]) for s in samples]
    if all(_is_plain_formula(model, season) for season in seasons):
        tables = _formula_forecasts(model, fits, origins)
    else:
        # A search wraps the fit that it found, so the selected model's own fit shows what refits
        # should be.
        whole = model.fit_distinct(samples, tuning) if fits[0].selected_model else fits
        forms = [_form(fit) if isinstance(fit, Fit) else None for fit in whole]

        def is_same_model(number: int, refitted: Fit) -> bool:
            return _form(refitted) == forms[number]

        steps = [
            len(s.y) - rows[0] if rows else 0 for s, rows in zip(samples, origins, strict=True)
        ]
        tables = past_forecasts(model, samples, origins, steps, tuning, is_same_model)
    return list(map(Refits, origins, tables))


def _form(fit: Fit) -> tuple[object, ...]:
    """Differs where a refit has become another model: a constant one, or one with other seasons."""
    dropped_season = "season_too_long" in map(kind_of, fit.warnings)
    seasonal = {name: value for name, value in fit.params.items() if "season" in name}
    choices = [value for value in seasonal.values() if isinstance(value, str)]
    return type(fit), dropped_season, list(seasonal), choices


def _is_plain_formula(model: Model, season: int) -> bool:
    """Whether the model has nothing to tune or choose, so that whole arrays can be forecast without fits."""
    if not isinstance(model, Formula) or model.uses_drivers:
        return False
    return not any(isinstance(value, Range) for value in model.parameters(season).values())


def _formula_forecasts(
    model: Model, fits: Sequence[Fit], origins: Sequence[tuple[int, ...]]
) -> list[Array]:
    tables = [NO_REFITS.forecasts] * len(fits)
    for group in positions_by(fits, lambda fit: (len(fit.sample.y), fit.sample.season)):
        rows, season = origins[group[0]], fits[group[0]].sample.season
        if not rows:
            continue
        y = np.array([fits[position].sample.y for position in group])
        forecasts = np.full((len(y), len(rows), y.shape[1] - rows[0]), np.nan)
        for row, origin in enumerate(rows):
            steps = y.shape[1] - origin
            failed = np.full(steps, np.nan)
            paths = model.forecast_many(y[:, :origin], steps, season=season)
            forecasts[:, row, :steps] = [
                path if isinstance(path, np.ndarray) else failed for path in paths
            ]
            # On constant data every model becomes the same one, which repeats the value.
            forecasts[np.ptp(y[:, :origin], axis=1) == 0, row] = np.nan
        for position, table in zip(group, forecasts, strict=True):
            tables[position] = table
    return tables
