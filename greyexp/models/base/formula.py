"""Models whose prediction is a formula of the data and a few parameters. They tune in batches."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from greyexp.errors import GreyexpError
from greyexp.models.base.fit import BatchedFit, FrozenParams, checked_horizon
from greyexp.models.base.model import Model, Outcome, checked_season
from greyexp.models.base.objective import Batch, Choice, Params, RowScorer, as_params, tune_all
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, in_groups
from greyexp.optimizers.space import Range


class Prediction(NamedTuple):
    """Arrays that broadcast to (points, series, candidates), and coefficients to (series, candidates)."""

    fitted: Array
    future: Array
    coefficients: Mapping[str, Array] | None = None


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
        # With nothing to tune, the rows of one array need no fits: only suspect ones go the long
        # way.
        params = self.parameters(checked_season(season))
        is_block = (
            isinstance(series, np.ndarray) and series.ndim == 2 and series.dtype.kind in "fiu"
        )
        if (
            not is_block
            or self.uses_drivers
            or any(isinstance(value, Range) for value in params.values())
        ):
            return super().forecast_many(series, horizon, season=season, tuning=tuning)
        block = np.asarray(series, dtype=float)
        paths = self._forecast_block(
            block, checked_horizon(horizon), checked_season(season), params
        )
        results: list[Array | GreyexpError] = list(paths)
        if suspect := np.flatnonzero(np.isnan(paths).all(axis=1)).tolist():
            the_long_way = super().forecast_many(block[suspect], horizon, season=season)
            for row, path in zip(suspect, the_long_way, strict=True):
                results[row] = path
        return results

    def _forecast_block(self, block: Array, horizon: int, season: int, params: Params) -> Array:
        """A forecast for each row; all NaN where the row needs screening or the formula breaks down."""
        paths = np.full((len(block), horizon), np.nan)
        plain = np.flatnonzero(~self.needs_screening(block, season))
        if len(plain):
            batch = Batch(block[plain].T.copy()[:, :, None], season)
            with np.errstate(all="ignore"):
                fitted, future = self.predict(batch, _columns([params]), horizon)[:2]
            paths[plain] = future[:, :, 0].T
            sound = np.isfinite(fitted[self.warmup(season) :]).all(axis=(0, 2))
            paths[plain[~(sound & np.isfinite(paths[plain]).all(axis=1))]] = np.nan
        return paths

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        choices = in_groups(lambda alike: tune_all(self, alike, tuning), samples, key=_layout)
        return in_groups(
            self._fits, samples, choices, key=lambda sample, _: (len(sample.y), _layout(sample))
        )

    @property
    def fit_class(self) -> type["FormulaFit"]:
        """The class of this model's fits."""
        return FormulaFit

    def _fits(self, samples: Sequence[Sample], choices: Sequence[Choice]) -> list[Outcome]:
        shape = (len(samples[0].y), len(samples), 1)
        params = _columns([choice.params for choice in choices])
        prediction = Prediction(*self.predict(Batch.of(samples, self.uses_drivers), params, 0))
        fitted = np.ascontiguousarray(np.broadcast_to(prediction.fitted, shape)[:, :, 0].T)
        sound: Any = np.isfinite(fitted[:, self.warmup(samples[0].season) :]).all(axis=1)
        reported = {**params, **(prediction.coefficients or {})}
        table = np.empty((len(samples), len(reported)))
        for column, values in enumerate(reported.values()):
            table[:, column : column + 1] = values
        make_fit = self.fit_class
        broken = GreyexpError(
            f"{self.name} overflows or is undefined on this series with these parameters. "
            "Tune or change them, or choose another model."
        )
        return [
            make_fit(
                sample=sample,
                fitted=values,
                params=FrozenParams(zip(reported, row, strict=True)),
                warnings=choice.warnings,
                convergence=choice.convergence,
                model=self,
                chosen=choice.params,
            )
            if is_sound
            else broken
            for sample, choice, values, row, is_sound in zip(
                samples, choices, fitted, table.tolist(), sound.tolist(), strict=True
            )
        ]


@dataclass(frozen=True, kw_only=True, eq=False)
class FormulaFit(BatchedFit, stored="formula"):
    """On later data the chosen parameters stay, and whatever the formula estimates itself is updated."""

    model: Formula
    chosen: Mapping[str, float] = field(repr=False)

    @classmethod
    def extrapolate_all(cls, fits: Sequence[Self], horizon: int) -> list[Array | GreyexpError]:
        def with_drivers(fit: Self) -> Self:
            if fit.model.uses_drivers:
                fit.sample.drivers_ahead(horizon)
            return fit

        def paths(alike: Sequence[Self]) -> list[Array]:
            model = alike[0].model
            batch = Batch.of([fit.sample for fit in alike], model.uses_drivers, horizon)
            future = model.predict(batch, _columns([fit.chosen for fit in alike]), horizon)[1]
            return list(np.broadcast_to(future, (horizon, len(alike), 1))[:, :, 0].T.copy())

        ready = (
            fits if all(fit.sample.drivers is None for fit in fits) else each(with_drivers, fits)
        )
        return in_groups(
            paths, ready, key=lambda fit: (id(fit.model), len(fit.fitted), _layout(fit.sample))
        )

    def follow(self, later: Array) -> Array:
        length = len(self.sample.y)
        self.model.check_domain(later[:-1], self.sample.offset + length)
        known = self.sample.extended(later[:-1])
        batch = Batch.of([known], self.model.uses_drivers, 1)
        params = _columns([self.chosen])
        steps = [
            self.model.predict(batch.head(length + i, 1), params, 1)[1] for i in range(len(later))
        ]
        return np.array(steps).reshape(len(later))


def _layout(sample: Sample) -> tuple[int, int]:
    return sample.season, 0 if sample.drivers is None else sample.drivers.shape[1]


def _columns(rows: Sequence[Mapping[str, float]]) -> Params:
    return as_params({name: np.array([row[name] for row in rows])[:, None] for name in rows[0]})
