"""A model's forecasts from past origins inside the training data, which show its errors."""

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

Origins = tuple[int, ...]  # for each refit, how many points it sees


class Refits(NamedTuple):
    """The forecasts of one series from several past origins, each up to the end of the data."""

    origins: Origins
    forecasts: Array  # (origins, steps); NaN past the end, and for a refit that does not count


NO_REFITS = Refits((), np.empty((0, 0)))


class _Form(NamedTuple):
    """Differs where a refit has become another model: a constant one, or one with other seasons."""

    fit_class: type
    dropped_season: bool
    seasonal_parameters: list[str]
    seasonal_choices: list[str]


@functools.cache
def past_origins(length: int, season: int, count: int, least: int) -> Origins:
    """The last `count` origins, for a model that needs `least` points.

    Where a season is longer than that, they are spread over it, so that no time of day is missed.

    >>> past_origins(length=20, season=1, count=3, least=4)
    (17, 18, 19)
    >>> past_origins(length=100, season=24, count=3, least=4)
    (76, 88, 99)
    """
    reach = max(count, min(season, length // 2))
    first = max(least, length - reach)
    possible = max(0, min(count, length - first))
    return tuple(np.linspace(first, length - 1, possible).round().astype(int).tolist())


def refit(model: Model, fits: Sequence[Fit], count: int, tuning: Tuning) -> list[Refits]:
    """Refit and retune `model` at up to `count` origins for each of its fits.

    What a fit searched for, such as a window, an order or a form of season, stays as found.
    """
    refits = [NO_REFITS] * len(fits)
    for group in positions_by(fits, lambda fit: repr(fit.selected_model)):
        selected = fits[group[0]].selected_model or model
        # A constant series has no errors at any origin, which says nothing about its future.
        varying = [position for position in group if not isinstance(fits[position], ConstantFit)]
        made = _refit_alike(selected, [fits[position] for position in varying], count, tuning)
        for position, past in zip(varying, made, strict=True):
            refits[position] = past
    return refits


def _refit_alike(model: Model, fits: Sequence[Fit], count: int, tuning: Tuning) -> list[Refits]:
    samples = [fit.sample for fit in fits]
    seasons = {sample.season for sample in samples}
    least = {season: model.least_length(season) for season in seasons}
    origins = [
        past_origins(len(sample.y), sample.season, count, least[sample.season])
        for sample in samples
    ]
    if all(_is_plain_formula(model, season) for season in seasons):
        tables = _formula_forecasts(model, fits, origins)
    else:
        tables = _refitted_forecasts(model, fits, origins, tuning)
    return [Refits(own, table) for own, table in zip(origins, tables, strict=True)]


def _refitted_forecasts(
    model: Model, fits: Sequence[Fit], origins: Sequence[Origins], tuning: Tuning
) -> list[Array]:
    """The tables of forecasts. A refit counts only if it has the form of the fit on all points."""
    samples = [fit.sample for fit in fits]
    # A search wraps the fit that it found, so the refits are compared with the bare model's.
    references = model.fit_distinct(samples, tuning) if fits[0].selected_model else fits
    forms = [_form(fit) if isinstance(fit, Fit) else None for fit in references]

    def is_same_model(number: int, refitted: Fit) -> bool:
        return _form(refitted) == forms[number]

    horizons = [
        len(sample.y) - own[0] if own else 0 for sample, own in zip(samples, origins, strict=True)
    ]
    return past_forecasts(model, samples, origins, horizons, tuning, is_same_model)


def _form(fit: Fit) -> _Form:
    dropped_season = any(kind_of(warning) == "season_too_long" for warning in fit.warnings)
    seasonal = {name: value for name, value in fit.params.items() if "season" in name}
    choices = [value for value in seasonal.values() if isinstance(value, str)]
    return _Form(type(fit), dropped_season, list(seasonal), choices)


def _is_plain_formula(model: Model, season: int) -> bool:
    """Whether the model has nothing to tune or choose, so that arrays can be forecast at once."""
    if not isinstance(model, Formula) or model.uses_drivers:
        return False
    return not any(isinstance(value, Range) for value in model.parameters(season).values())


def _formula_forecasts(
    model: Model, fits: Sequence[Fit], origins: Sequence[Origins]
) -> list[Array]:
    """The same tables without making fits: one call an origin, for all the series of one shape."""
    tables = [NO_REFITS.forecasts] * len(fits)
    for group in positions_by(fits, lambda fit: (len(fit.sample.y), fit.sample.season)):
        shared_origins, season = origins[group[0]], fits[group[0]].sample.season
        if not shared_origins:
            continue
        y = np.array([fits[position].sample.y for position in group])
        series, length = y.shape
        forecasts = np.full((series, len(shared_origins), length - shared_origins[0]), np.nan)
        for row, origin in enumerate(shared_origins):
            training, steps = y[:, :origin], length - origin
            failed = np.full(steps, np.nan)
            paths = model.forecast_many(training, steps, season=season)
            forecasts[:, row, :steps] = [
                path if isinstance(path, np.ndarray) else failed for path in paths
            ]
            # On constant data every model becomes the same one, which repeats the value.
            forecasts[np.ptp(training, axis=1) == 0, row] = np.nan
        for position, table in zip(group, forecasts, strict=True):
            tables[position] = table
    return tables
