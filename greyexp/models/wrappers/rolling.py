"""Any model on a moving window, tuned afresh in every window."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple, Self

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

_WINDOWS_AT_ONCE = 10_000  # about so many are fitted in one batch, which bounds the memory

# A window's fit and its one-step forecast. It is a plain tuple since a search makes very many.
_WindowFit = tuple[Outcome, Array | GreyexpError]


class _Size(NamedTuple):
    """One window size on one series: the rolling fit, and the window fits that it is made of."""

    size: int
    fit: "RollingFit"
    windows: list[_WindowFit]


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
        """The shortest window."""
        return self._sizes(0, season)[0]

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """Fit the windows of many checked samples, in batches of a bounded size."""
        batch_numbers: list[int | GreyexpError] = []
        total = 0
        for count in each(self._window_count, samples):
            if isinstance(count, GreyexpError):
                batch_numbers.append(count)
            else:
                total += count
                batch_numbers.append(total // _WINDOWS_AT_ONCE)

        def estimate_batch(batch: Sequence[Sample], numbers: Sequence[int]) -> list[Outcome]:
            return self._estimate_batch(batch, tuning)

        return in_groups(estimate_batch, samples, batch_numbers, key=lambda _, number: number)

    def _sizes(self, length: int, season: int) -> range:
        return whole_numbers(self.window, self.base.least_length(season), length)

    def _window_count(self, sample: Sample) -> int:
        """How many windows of all sizes the sample has. Too short or too many are refused."""
        least = self.base.least_length(sample.season)
        widest = self.window if isinstance(self.window, int) else self.window.high
        if widest < least:
            problem = f"{widest:g} is too short: {self.base.name} needs {least} points."
            raise ConfigError("model.window", problem)
        count = sum(len(sample.y) - size + 1 for size in self._sizes(len(sample.y), sample.season))
        if count > limits.WINDOWS:
            raise GreyexpError(
                f"{count:,} rolling windows pass the limit of {limits.WINDOWS:,}. ",
                remedy("Fix {model.window}, or cut the series."),
            )
        return count

    def _estimate_batch(self, samples: Sequence[Sample], tuning: Tuning) -> list[Outcome]:
        """Fit the windows of every series and every size at once, then pick each series' size."""
        # Lists within lists: by series, by size, and by the window's start.
        windows = []
        for sample in samples:
            sizes = self._sizes(len(sample.y), sample.season)
            windows.append([_windows(sample, size) for size in sizes])
        fit_windows = functools.partial(_fit_windows, self.base, tuning=tuning)
        window_fits = nested(lambda by_size: nested(fit_windows, by_size), windows)
        return each(functools.partial(self._best_fit, tuning=tuning), samples, window_fits)

    def _best_fit(self, sample: Sample, by_size: list[list[_WindowFit]], tuning: Tuning) -> Fit:
        """The rolling fit of the best size, among those of which no window failed."""
        outcomes = each(functools.partial(self._rolling_fit, sample, tuning=tuning), by_size)
        usable = [
            _Size(fit.params["window"], fit, windows)
            for fit, windows in zip(outcomes, by_size, strict=True)
            if isinstance(fit, RollingFit)
        ]
        if not usable:
            return unwrap(outcomes[0])  # raises the error of the shortest size
        if len(usable) == 1:
            return usable[0].fit
        return self._search(sample, usable, tuning)

    def _search(self, sample: Sample, usable: list[_Size], tuning: Tuning) -> Fit:
        # All the sizes are scored on the same points, which each of them predicts.
        unpredicted = [int(np.isnan(option.fit.fitted).sum()) for option in usable]
        warmup = max(self.warmup(sample.season), *unpredicted)
        plan = Plan.of(tuning, len(sample.y), sample.season, usable[0].size, warmup)
        targets = plan.targets(plan.check(sample).y)

        def loss(option: _Size) -> float:
            predict = functools.partial(self._predictions_at, option, tuning)
            try:
                return float(plan.loss(targets, predict))
            except GreyexpError:
                return np.inf

        # A window longer than the earliest validation origin cannot be scored.
        earliest_origin = min(fold.length for fold in plan.folds)
        options = [option for option in usable if option.size <= earliest_origin]
        losses = [loss(option) for option in options]
        search = tuple(zip([option.size for option in options], losses, strict=True))
        return dataclasses.replace(options[int(np.argmin(losses))].fit, search=search)

    def _predictions_at(
        self, option: _Size, tuning: Tuning, origin: int, horizon: int
    ) -> tuple[Array, Array]:
        """The fitted values and the forecast from the first `origin` points, without refitting."""
        fit = option.fit
        later_points = len(fit.sample.y) - origin
        if later_points:
            earlier_windows = option.windows[:-later_points]
            fit = self._rolling_fit(fit.sample.window(0, origin), earlier_windows, tuning)
        return fit.fitted, unwrap(forecast_all([fit], horizon)[0])

    def _rolling_fit(
        self, sample: Sample, windows: list[_WindowFit], tuning: Tuning
    ) -> "RollingFit":
        fits = [unwrap(fit) for fit, _ in windows]
        first, last = fits[0], fits[-1]
        size = len(first.fitted)
        # The last window's forecast lies past the data.
        forecasts = [unwrap(forecast) for _, forecast in windows[:-1]]
        return RollingFit(
            sample=sample,
            fitted=np.concatenate([first.fitted, *forecasts]),
            params={**last.params, "window": size},
            warnings=last.warnings,
            convergence=last.convergence,
            selected_model=dataclasses.replace(self, window=size),
            base=self.base,
            tuning=tuning,
            last=last,
            history=tuple(fit.params for fit in fits),
        )


def _windows(sample: Sample, size: int, first: int = 0) -> list[Sample]:
    return [sample.window(start, start + size) for start in range(first, len(sample.y) - size + 1)]


def _fit_windows(base: Model, windows: Sequence[Sample], tuning: Tuning) -> list[_WindowFit]:
    fits = base.fit_distinct(windows, tuning)
    return list(zip(fits, forecast_all(fits, 1), strict=True))


@dataclass(frozen=True, kw_only=True, eq=False)
class RollingFit(BatchedFit, stored="rolling"):
    """The fit of the last window, and all that it takes to move that window on."""

    base: Model
    tuning: Tuning = field(repr=False)
    last: Fit = field(repr=False)  # of the last window, whose parameters `params` shows
    history: tuple[Any, ...] = field(repr=False)  # every window's parameters
    # Each size that was tried, and its score.
    search: tuple[tuple[int, float], ...] = field(default=(), repr=False)

    @classmethod
    def extrapolate_all(cls, fits: Sequence[Self], horizon: int) -> list[Array | GreyexpError]:
        return in_groups(functools.partial(_roll_ahead, horizon=horizon), fits, key=_settings_of)

    def follow(self, later: Array) -> Array:
        size = self.params["window"]
        windows = _windows(self.sample.extended(later[:-1]), size, first=len(self.sample.y) - size)
        window_fits = _fit_windows(self.base, windows, self.tuning)
        return np.concatenate([unwrap(forecast) for _, forecast in window_fits])

    def evidence(self) -> Evidence:
        tables = [self._table_of_windows()]
        if self.search:
            columns = ("window", "score")
            tables.append(
                Table("window_search", "Window search", columns, self.search, on_screen=False)
            )
        of_last_window = regraded(self.last.evidence(), self.sample.y, self.fitted)
        return of_last_window + Evidence(tables=tuple(tables))

    def _table_of_windows(self) -> Table:
        names = tuple(dict.fromkeys(name for params in self.history for name in params))
        rows = []
        for start, params in enumerate(self.history, 1):
            rows.append((start, *[params.get(name) for name in names]))
        columns = ("first point", *names)
        return Table("windows", "Parameters by window", columns, tuple(rows), on_screen=False)


def _settings_of(fit: RollingFit) -> tuple[int, int]:
    # By identity, since a user's model need not be hashable.
    return id(fit.base), id(fit.tuning)


def _roll_ahead(fits: Sequence[RollingFit], horizon: int) -> list[Array | GreyexpError]:
    """Move the last windows of fits with the same settings forward together, a step at a time."""
    base, tuning = fits[0].base, fits[0].tuning
    window_fits: Sequence[Outcome] = [fit.last for fit in fits]
    forecasts_by_step = [forecast_all(window_fits, 1)]
    with progress.task("Rolling ahead", horizon) as task:
        for step in range(1, horizon):
            task.done = step
            windows = each(_next_window, window_fits, forecasts_by_step[-1])
            window_fits = base.fit_all(windows, tuning)
            forecasts_by_step.append(forecast_all(window_fits, 1))
    forecasts_by_fit = list(zip(*forecasts_by_step, strict=True))
    return each(_joined, forecasts_by_fit)


def _next_window(fit: Fit, forecast: Array) -> Sample:
    return fit.sample.extended(forecast).window(1)


def _joined(steps: Sequence[Array | GreyexpError]) -> Array:
    """One fit's one-step forecasts in a row, unless a window on the way failed."""
    forecasts = []
    for step, outcome in enumerate(steps, 1):
        if isinstance(outcome, GreyexpError):
            raise outcome if step == 1 else _stopped_at(step, outcome)
        forecasts.append(outcome)
    return np.concatenate(forecasts)


def _stopped_at(step: int, error: GreyexpError) -> GreyexpError:
    # The faulty point of a later window is a forecast, and not one of the user's values.
    cause = Note("its own forecast ", error.problem) if isinstance(error, PointError) else error
    return GreyexpError(f"the rolling forecast stops at step {step}. In that window, ", cause)
