"""`Formula`: models whose prediction is a formula of the data and a few tuned parameters."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from greyexp.errors import GreyexpError
from greyexp.models.base.fit import BatchedFit, checked_horizon
from greyexp.models.base.model import Model, Outcome, checked_season
from greyexp.models.base.objective import Batch, Params, RowScorer, as_params
from greyexp.models.base.parameter_search import Tuned, tune_all
from greyexp.models.base.params import FrozenParams
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, in_groups
from greyexp.optimizers.space import Range


class Prediction(NamedTuple):
    """What `Formula.predict` gives. Each array need only broadcast to the shape beside it."""

    fitted: Array  # (points, series, candidates)
    future: Array  # (horizon, series, candidates)
    coefficients: Mapping[str, Array] | None = None  # (series, candidates)


@dataclass(frozen=True, kw_only=True)
class Formula(Model, ABC):
    """The base of models whose prediction is a formula of the data and a few numbers.

    To write one, declare each number as a field and define `predict`. A field that holds a `Range`
    is tuned, and one that holds a float is fixed. The model then works with every optimizer,
    evaluation and wrapper.

    Examples
    --------
    >>> import numpy as np
    >>> from greyexp import Formula, Range
    >>> class Growth(Formula):
    ...     rate: float | Range = Range(0, 0.2)
    ...     min_length = 3
    ...
    ...     def predict(self, batch, params, horizon):
    ...         factor = 1 + params["rate"]
    ...         before = np.concatenate([np.nan * batch.y[:1], batch.y[:-1]])
    ...         steps = np.arange(1, horizon + 1)[:, None, None]
    ...         return before * factor, batch.y[-1] * factor**steps
    >>> Growth().fit([100, 110, 121]).forecast(1).round(1)
    array([133.1])
    """

    @abstractmethod
    def predict(self, batch: Batch, params: Params, horizon: int) -> Prediction:
        """Fit and forecast many series with many candidate parameters, all at once.

        Parameters
        ----------
        batch : Batch
            ``batch.y`` is shaped (points, series, 1), and ``batch.season`` is the season's length.
        params : mapping
            For each field, a float or an array shaped (series, candidates).
        horizon : int
            How many steps to forecast. It may be zero.

        Returns
        -------
        fitted, future : ndarray
            Arrays that broadcast to (points, series, candidates) and (horizon, series, candidates).
            A third result may map the names of estimated coefficients to arrays shaped (series,
            candidates).
        """

    def parameters(self, season: int) -> dict[str, float | Range]:
        """The numbers that `predict` reads: by default, every field that holds a float or a range.

        Parameters
        ----------
        season : int
            The season's length.

        Returns
        -------
        dict
            A float or a Range for each name.
        """
        values = {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, float | Range)}

    def row_scorer(self, season: int) -> RowScorer | None:
        """A compiled shortcut for tuning. Only shipped models have one.

        A subclass that defines any method of its own does not inherit it, and is tuned on its
        `predict`.

        Parameters
        ----------
        season : int
            The season's length.

        Returns
        -------
        callable or None
        """
        return None

    def forecast_many(
        self,
        series: Iterable[ArrayLike],
        horizon: int,
        *,
        season: int | None = None,
        tuning: Tuning | None = None,
    ) -> list[Array | GreyexpError]:
        params = self.parameters(checked_season(season))
        needs_tuning = any(isinstance(value, Range) for value in params.values())
        if needs_tuning or self.uses_drivers or not _is_numeric_block(series):
            return super().forecast_many(series, horizon, season=season, tuning=tuning)

        # A shortcut: one call of `predict` forecasts the whole array, and no fits are made.
        horizon = checked_horizon(horizon)
        block = np.asarray(series, dtype=float)
        paths = self._forecast_block(block, horizon, checked_season(season), params)
        results: list[Array | GreyexpError] = list(paths)
        # The rows that it left out go the usual way, which gives their errors.
        left_out = np.flatnonzero(np.isnan(paths).all(axis=1)).tolist()
        if left_out:
            outcomes = super().forecast_many(block[left_out], horizon, season=season)
            for row, outcome in zip(left_out, outcomes, strict=True):
                results[row] = outcome
        return results

    def _forecast_block(self, block: Array, horizon: int, season: int, params: Params) -> Array:
        """A forecast for each row. It is all NaN if the row needs screening or is not finite."""
        paths = np.full((len(block), horizon), np.nan)
        rows = np.flatnonzero(~self.needs_screening(block, season))
        if not len(rows):
            return paths
        batch = Batch(block[rows].T.copy()[:, :, None], season)
        with np.errstate(all="ignore"):
            fitted, future = self.predict(batch, _one_candidate_each([params]), horizon)[:2]
        paths[rows] = future[:, :, 0].T
        has_finite_fit = np.isfinite(fitted[self.warmup(season) :]).all(axis=(0, 2))
        has_finite_path = np.isfinite(paths[rows]).all(axis=1)
        paths[rows[~(has_finite_fit & has_finite_path)]] = np.nan
        return paths

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        # Series of any length are tuned together, but one call of `predict` takes one length.
        tuned = in_groups(lambda group: tune_all(self, group, tuning), samples, key=_batch_key)
        return in_groups(
            self._fits, samples, tuned, key=lambda sample, _: (len(sample.y), _batch_key(sample))
        )

    @property
    def fit_class(self) -> type["FormulaFit"]:
        """The class of this model's fits."""
        return FormulaFit

    def _fits(self, samples: Sequence[Sample], tuned: Sequence[Tuned]) -> list[Outcome]:
        """The fits of samples of one shape, each with its own parameters."""
        params = _one_candidate_each([best.params for best in tuned])
        prediction = Prediction(*self.predict(Batch.of(samples, self.uses_drivers), params, 0))
        fitted = _by_series(prediction.fitted, len(samples[0].y), len(samples))
        warmup = self.warmup(samples[0].season)
        is_finite: Any = np.isfinite(fitted[:, warmup:]).all(axis=1).tolist()

        reported = {**params, **(prediction.coefficients or {})}
        table = np.empty((len(samples), len(reported)))
        for column, values in enumerate(reported.values()):
            table[:, column : column + 1] = values
        reported_values = table.tolist()

        fit_class = self.fit_class
        overflow = GreyexpError(
            f"{self.name} overflows or is undefined on this series with these parameters. "
            "Tune or change them, or choose another model."
        )
        outcomes: list[Outcome] = [overflow] * len(samples)
        for row, best in enumerate(tuned):
            if is_finite[row]:
                outcomes[row] = fit_class(
                    sample=samples[row],
                    fitted=fitted[row],
                    params=FrozenParams(zip(reported, reported_values[row], strict=True)),
                    warnings=best.warnings,
                    convergence=best.convergence,
                    model=self,
                    chosen=best.params,
                )
        return outcomes


@dataclass(frozen=True, kw_only=True, eq=False)
class FormulaFit(BatchedFit, stored="formula"):
    """The fit of a `Formula`. It keeps the `chosen` parameters, and calls `predict` with them.

    On later data those parameters stay, and whatever the formula estimates itself is updated.
    """

    model: Formula
    chosen: Mapping[str, float] = field(repr=False)

    @classmethod
    def extrapolate_all(cls, fits: Sequence[Self], horizon: int) -> list[Array | GreyexpError]:
        def check_drivers(fit: Self) -> Self:
            if fit.model.uses_drivers:
                fit.sample.drivers_ahead(horizon)  # raises if they end too soon
            return fit

        def forecast_group(group: Sequence[Self]) -> list[Array]:
            model = group[0].model
            batch = Batch.of([fit.sample for fit in group], model.uses_drivers, horizon)
            params = _one_candidate_each([fit.chosen for fit in group])
            future = model.predict(batch, params, horizon)[1]
            return list(_by_series(future, horizon, len(group)))

        def group_key(fit: Self) -> object:
            return id(fit.model), len(fit.fitted), _batch_key(fit.sample)

        has_drivers = any(fit.sample.drivers is not None for fit in fits)
        checked = each(check_drivers, fits) if has_drivers else fits
        return in_groups(forecast_group, checked, key=group_key)

    def follow(self, later: Array) -> Array:
        length = len(self.sample.y)
        self.model.check_domain(later[:-1], self.sample.offset + length)
        known = self.sample.extended(later[:-1])
        batch = Batch.of([known], self.model.uses_drivers, 1)
        params = _one_candidate_each([self.chosen])
        origins = range(length, length + len(later))
        steps = [self.model.predict(batch.head(origin, 1), params, 1)[1] for origin in origins]
        return np.array(steps).reshape(len(later))


def _is_numeric_block(series: object) -> bool:
    """Whether it is a two-dimensional array of floats or integers."""
    return isinstance(series, np.ndarray) and series.ndim == 2 and series.dtype.kind in "fiu"


def _batch_key(sample: Sample) -> tuple[int, int]:
    """What the series of one batch share: the season, and the number of drivers."""
    driver_count = 0 if sample.drivers is None else sample.drivers.shape[1]
    return sample.season, driver_count


def _one_candidate_each(by_series: Sequence[Mapping[str, float]]) -> Params:
    """Each series' parameters as `predict` takes them: arrays shaped (series, 1)."""
    columns = {name: np.array([params[name] for params in by_series]) for name in by_series[0]}
    return as_params({name: column[:, None] for name, column in columns.items()})


def _by_series(predicted: Array, points: int, series: int) -> Array:
    """What `predict` gave for one candidate, with a row for each series."""
    full = np.broadcast_to(predicted, (points, series, 1))
    return full[:, :, 0].T.copy()
