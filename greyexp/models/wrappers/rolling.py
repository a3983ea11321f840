"""Any model on a moving window, tuned afresh in every window."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

import numpy as np

from greyexp.config import limits
from greyexp.config.settings import Between
from greyexp.errors import ConfigError, GreyexpError, PointError
from greyexp.models.base.composite import Wrapper
from greyexp.models.base.evidence import Evidence, Table
from greyexp.models.base.fit import BatchedFit, Fit, forecast_all
from greyexp.models.base.model import Model, Outcome
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Plan, Tuning
from greyexp.models.grey.diagnostics import regraded
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, in_groups, nested, unwrap
from greyexp.optimizers.space import Range, whole_numbers
from greyexp.runtime import progress

_WINDOWS_AT_ONCE = 10_000


@dataclass(frozen=True, kw_only=True)
class Rolling(Wrapper, kind="rolling"):
    """Any model on a moving window, fitted and tuned afresh in every window.

    The fitted values are those of the first window, and then each window's forecast of the next
    point. Past the data, each window takes in the forecasts made so far. Grey papers call this the
    rolling or metabolic mechanism.

    Parameters
    ----------
    base : Model
        The model to fit in each window.
    window : int or Range, default Range(4, 32, 1)
        How many points a window has. A range is searched in full, by the tuning metric on the
        training data.

    References
    ----------
    Taştan (2023), whose results `experiment=tastan2023` reproduces.

    Examples
    --------
    >>> from greyexp import Drift, Rolling
    >>> Rolling(base=Drift(), window=3).fit([50, 10, 12, 14]).forecast(2)
    array([16., 18.])
    """

    window: Annotated[int | Range, Between(1, limits.SERIES_LENGTH)] = Range(4, 32, 1)

    def least_length(self, season: int) -> int:
        return self._sizes(0, season)[0]

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        # To bound the memory, series go in lots of about _WINDOWS_AT_ONCE windows.
        counts = each(self._window_count, samples)
        totals = np.cumsum([count if isinstance(count, int) else 0 for count in counts])
        lots = [
            count if isinstance(count, GreyexpError) else int(total) // _WINDOWS_AT_ONCE
            for count, total in zip(counts, totals, strict=True)
        ]

        def estimate_lot(lot_samples: Sequence[Sample], _: Sequence[int]) -> list[Outcome]:
            return self._estimate_lot(lot_samples, tuning)

        return in_groups(estimate_lot, samples, lots, key=lambda _, lot: lot)

    def _sizes(self, length: int, season: int) -> range:
        return whole_numbers(self.window, self.base.least_length(season), length)

    def _window_count(self, sample: Sample) -> int:
        least = self.base.least_length(sample.season)
        if (widest := self.window if isinstance(self.window, int) else self.window.high) < least:
            raise ConfigError(
                "model.window", f"{widest:g} is too short: {self.base.name} needs {least} points."
            )
        count = sum(len(sample.y) - size + 1 for size in self._sizes(len(sample.y), sample.season))
        if count > limits.WINDOWS:
            raise GreyexpError(
                f"{count:,} rolling windows pass the limit of {limits.WINDOWS:,}. ",
                remedy("Fix {model.window}, or cut the series."),
            )
        return count

    def _estimate_lot(self, samples: Sequence[Sample], tuning: Tuning) -> list[Outcome]:
        """Fit the windows of every series and every size in one batch, then pick each series' size."""

        def fit_windows(windows: Sequence[Sample]) -> list[_Step]:
            return _steps(self.base, windows, tuning)

        def fit_sizes(windows_by_size: Sequence[Sequence[Sample]]) -> list[list[_Step]]:
            return nested(fit_windows, windows_by_size)

        windows_by_series = [
            [_windows(sample, size) for size in self._sizes(len(sample.y), sample.season)]
            for sample in samples
        ]
        steps_by_series = nested(fit_sizes, windows_by_series)
        return each(functools.partial(self._best_size, tuning=tuning), samples, steps_by_series)

    def _best_size(self, sample: Sample, steps_by_size: list[list["_Step"]], tuning: Tuning) -> Fit:
        fits = each(functools.partial(self._rolled, sample, tuning=tuning), steps_by_size)
        sound = [
            (fit, steps)
            for fit, steps in zip(fits, steps_by_size, strict=True)
            if isinstance(fit, Fit)
        ]
        if len(sound) < 2:
            return sound[0][0] if sound else unwrap(fits[0])
        length, season = len(sample.y), sample.season
        warmup = max(self.warmup(season), *(int(np.isnan(fit.fitted).sum()) for fit, _ in sound))
        plan = Plan.of(tuning, length, season, sound[0][0].params["window"], warmup)
        targets = plan.targets(plan.check(sample).y)

        # A window longer than the earliest validation origin cannot be scored.
        shortest = min(fold.length for fold in plan.folds)
        scorable = [(fit, steps) for fit, steps in sound if fit.params["window"] <= shortest]
        losses = []
        for fit, steps in scorable:
            try:
                losses.append(
                    float(plan.loss(targets, functools.partial(self._as_of, fit, steps, tuning)))
                )
            except GreyexpError:
                losses.append(np.inf)
        search = tuple(
            (fit.params["window"], loss) for (fit, _), loss in zip(scorable, losses, strict=True)
        )
        return dataclasses.replace(scorable[int(np.argmin(losses))][0], search=search)  # type: ignore[call-arg]

    def _as_of(
        self, fit: Fit, steps: list["_Step"], tuning: Tuning, origin: int, horizon: int
    ) -> tuple[Array, Array]:
        """The fitted values and the forecast that the first `origin` points give. No window is refitted."""
        later_points = len(fit.sample.y) - origin
        if later_points:
            fit = self._rolled(fit.sample.window(0, origin), steps[:-later_points], tuning)
        return fit.fitted, unwrap(forecast_all([fit], horizon)[0])

    def _rolled(self, sample: Sample, steps: list["_Step"], tuning: Tuning) -> Fit:
        fits = [unwrap(fit) for fit, _ in steps]
        size, last = len(fits[0].fitted), fits[-1]
        return RollingFit(
            sample=sample,
            fitted=np.concatenate([fits[0].fitted, *(unwrap(path) for _, path in steps[:-1])]),
            params={**last.params, "window": size},
            warnings=last.warnings,
            convergence=last.convergence,
            selected_model=dataclasses.replace(self, window=size),
            base=self.base,
            tuning=tuning,
            last=last,
            history=tuple(fit.params for fit in fits),
        )


_Step = tuple[Outcome, Array | GreyexpError]  # a window's fit and its one-step forecast


def _windows(sample: Sample, size: int, first: int = 0) -> list[Sample]:
    return [sample.window(start, start + size) for start in range(first, len(sample.y) - size + 1)]


def _steps(base: Model, windows: Sequence[Sample], tuning: Tuning) -> list[_Step]:
    fits = base.fit_distinct(windows, tuning)
    return list(zip(fits, forecast_all(fits, 1), strict=True))


@dataclass(frozen=True, kw_only=True, eq=False)
class RollingFit(BatchedFit, stored="rolling"):
    base: Model
    tuning: Tuning = field(repr=False)
    last: Fit = field(repr=False)  # of the last window, whose parameters `params` shows
    history: tuple[Any, ...] = field(repr=False)  # every window's parameters
    search: tuple[tuple[int, float], ...] = field(
        default=(), repr=False
    )  # each size tried, and its score

    @classmethod
    def extrapolate_all(cls, fits: Sequence[Self], horizon: int) -> list[Array | GreyexpError]:
        return in_groups(functools.partial(_roll_ahead, horizon=horizon), fits, key=_settings_of)

    def follow(self, later: Array) -> Array:
        size = self.params["window"]
        windows = _windows(self.sample.extended(later[:-1]), size, len(self.sample.y) - size)
        return np.concatenate([unwrap(path) for _, path in _steps(self.base, windows, self.tuning)])

    def evidence(self) -> Evidence:
        names = tuple(dict.fromkeys(name for params in self.history for name in params))
        rows = tuple(
            (start, *map(params.get, names)) for start, params in enumerate(self.history, 1)
        )
        tables = [
            Table("windows", "Parameters by window", ("first point", *names), rows, on_screen=False)
        ]
        if self.search:
            tables.append(
                Table(
                    "window_search",
                    "Window search",
                    ("window", "score"),
                    self.search,
                    on_screen=False,
                )
            )
        return regraded(self.last.evidence(), self.sample.y, self.fitted) + Evidence(
            tables=tuple(tables)
        )


def _settings_of(fit: RollingFit) -> tuple[int, int]:
    return id(fit.base), id(fit.tuning)


def _roll_ahead(fits: Sequence[RollingFit], horizon: int) -> list[Array | GreyexpError]:
    """Move the last windows of fits that share their settings forward together, one forecast at a time."""
    window_fits: Sequence[Outcome] = [fit.last for fit in fits]
    forecasts_by_step = [forecast_all(window_fits, 1)]
    with progress.task("Rolling ahead", horizon) as task:
        for task.done in range(1, horizon):
            windows = each(_next_window, window_fits, forecasts_by_step[-1])
            window_fits = fits[0].base.fit_all(windows, fits[0].tuning)
            forecasts_by_step.append(forecast_all(window_fits, 1))
    return each(_joined, list(zip(*forecasts_by_step, strict=True)))


def _next_window(fit: Fit, forecast: Array) -> Sample:
    return fit.sample.extended(forecast).window(1)


def _joined(steps: Sequence[Array | GreyexpError]) -> Array:
    for step, path in enumerate(steps):
        if isinstance(path, GreyexpError):
            if not step:
                raise path
            cause = (
                Note("its own forecast ", path.problem) if isinstance(path, PointError) else path
            )
            raise GreyexpError(
                f"the rolling forecast stops at step {step + 1}. In that window, ", cause
            )
    return np.concatenate(steps)  # type: ignore[arg-type]
