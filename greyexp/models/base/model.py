"""The contract that every model keeps."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from greyexp.config import limits
from greyexp.config.registry import Part
from greyexp.errors import ConfigError, GreyexpError, PointError, TooShortError
from greyexp.models.base import bridge
from greyexp.models.base.fit import Fit, Provenance, checked_horizon, forecast_all, remember
from greyexp.models.base.sample import Sample, as_values, check_finite
from greyexp.models.base.saving import unnamed_fit_obstacle
from greyexp.models.base.tuning import Tuning
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, in_groups, unwrap
from greyexp.runtime import notices
from greyexp.runtime.advice import in_python_words

Outcome = Fit | GreyexpError
Domain = Literal["any", "nonnegative", "positive"]

# From this many equal values on, a series counts as constant even for a model that needs more.
_CONSTANT_LENGTH = 4
_MOST_WARNINGS = 5  # issued for many series; each fit keeps all of its own


@dataclass(frozen=True, kw_only=True)
class Model(Part):
    """The settings of a forecasting method, from which fits are made.

    A model never changes: `fit` returns a new `Fit`. Its keyword arguments are the keys of its YAML
    file. Wherever a model is expected, a scikit-learn regressor, a statsforecast model or an sktime
    forecaster will do as well.

    A subclass writes `estimate`, or `estimate_all` to fit many series together. It declares its
    needs, which are checked before it sees a series: `min_length`, `domain` and `needs_season`.

    Examples
    --------
    >>> from greyexp import Drift
    >>> Drift().fit([10, 12, 15, 16]).forecast(2)
    array([18., 20.])
    """

    group = "model"
    min_length: ClassVar[int] = 1

    @classmethod
    def accepts(cls, config: object) -> bool:
        """Whether `parse` may be able to make a model of this."""
        return super().accepts(config) or (cls is Model and hasattr(config, "fit"))

    @classmethod
    def parse(cls, config: Any) -> Self:
        """The model that a name, a mapping as in YAML, or another library's object stands for."""
        if isinstance(config, cls):
            return config
        if isinstance(config, type):
            raise ConfigError(
                "", f"{config.__name__} is a class. Make an object of it: {config.__name__}()."
            )
        if isinstance(config, Mapping | str):
            return super().parse(config)
        return bridge.foreign_models().model_for(config)

    @classmethod
    def adapt(cls, config: dict[str, Any]) -> dict[str, Any]:
        """The config itself, or that of the model around the other library's class that it names."""
        return bridge.foreign_models().config_for(config) if "_target_" in config else config

    def least_length(self, season: int) -> int:
        """The fewest points that it can be fitted to, for a season of this length."""
        return self.min_length

    def warmup(self, season: int) -> int:
        """How many leading points get no real prediction. They count neither in tuning nor as residuals."""
        return 1

    @property
    def domain(self) -> Domain:
        """The values that it takes: "any", "nonnegative" or "positive"."""
        return "any"

    @property
    def needs_season(self) -> bool:
        """Whether it refuses a series without a season."""
        return False

    @property
    def uses_season(self) -> bool:
        """Whether a season can change its forecast, even if it does not need one."""
        return self.needs_season

    @property
    def uses_drivers(self) -> bool:
        """Whether it reads driver columns."""
        return False

    @property
    def needs_future_drivers(self) -> bool:
        """Whether it must be given the drivers of every period that it forecasts."""
        return self.uses_drivers

    @property
    def uses_calendar(self) -> bool:
        """Whether it allows for the holidays and events of a data set."""
        return False

    def saving_obstacle(self) -> str | None:
        """A sentence on why its fits, or those of a model inside it, cannot be saved as plain data."""
        obstacles = (model.saving_obstacle() for model in _models_in(list(vars(self).values())))
        return next(filter(None, obstacles), None) or unnamed_fit_obstacle(self)

    def fit(
        self,
        y: ArrayLike,
        *,
        season: int | None = None,
        drivers: ArrayLike | None = None,
        tuning: Tuning | None = None,
    ) -> Fit:
        """Fit to one series.

        Parameters
        ----------
        y : array-like, Series or DataFrame
            The values, oldest first. If a pandas object has periods, dates or years, it is read as
            a file is: they give the order, the season and the future periods, and a gap is refused.
        season : int, optional
            The season's length, or 1 for none. By default the dates give it, and undated values
            have none.
        drivers : array-like, Series or DataFrame, optional
            A column for each driver, with rows for the periods to forecast too. Dated drivers are
            matched with a dated series by period. In a pandas object, words are categories.
        tuning : Tuning, optional
            How ranges are tuned. By default a salp swarm minimises the MAPE of the fit.

        Returns
        -------
        Fit
            Its `warnings` are also issued as `GreyexpWarning`.

        Raises
        ------
        GreyexpError
            If the model cannot be fitted to this series. The message names the cause and the
            remedy.

        Examples
        --------
        >>> import pandas as pd
        >>> from greyexp import SeasonalNaive
        >>> quarters = pd.period_range("2022Q1", periods=8, freq="Q")
        >>> sales = pd.Series([5, 9, 7, 3, 6, 10, 8, 4], index=quarters)
        >>> SeasonalNaive().fit(sales).forecast(3)
        array([ 6., 10.,  8.])
        """
        tuning = tuning or Tuning()
        if bridge.is_pandas(y) or bridge.is_pandas(drivers):
            fit = bridge.labelled_fits().fit_one(self, y, season, drivers, tuning)
        else:
            sample = Sample(as_values(y), checked_season(season))
            if drivers is not None:
                sample.drivers = checked_drivers(drivers, len(sample.y))
            with in_python_words("fit"), bridge.progress_shown():
                fit = unwrap(self.fit_all([sample], tuning)[0])
            remember(fit, Provenance(self, tuning))
        if drivers is not None and not self.uses_drivers:
            notices.warn(
                f"{self.name} takes no drivers, so they had no effect. Effects(base=…) adds them."
            )
        notices.warn_each(fit.warnings, "fit")
        return fit

    def fit_many(
        self,
        series: Iterable[ArrayLike],
        *,
        season: int | None = None,
        tuning: Tuning | None = None,
    ) -> list[Fit | GreyexpError]:
        """Fit to many series. They are tuned together, which is much faster than one by one.

        Parameters
        ----------
        series : iterable of series, 2-D array or DataFrame
            An array has a row for each series. A DataFrame is wide or long, and is read as a file
            is.
        season, tuning
            As for `fit`.

        Returns
        -------
        list of Fit or GreyexpError
            One for each series, in their order. A series that fails gives its error in place of a
            fit.

        Examples
        --------
        >>> import pandas as pd
        >>> from greyexp import Naive
        >>> frame = pd.DataFrame({"north": [3, 4, 6], "south": [9, 8, 5]}, index=[2021, 2022, 2023])
        >>> {fit.series_name: fit.forecast(1).item() for fit in Naive().fit_many(frame)}
        {'north': 6.0, 'south': 5.0}
        """
        tuning = tuning or Tuning()
        is_frame = bridge.is_pandas(series) and np.ndim(series) == 2  # type: ignore[arg-type]
        many: Any = series if is_frame else list(series)
        if is_frame or bridge.has_pandas(many):
            fits = bridge.labelled_fits().fit_many(self, many, season, tuning)
        else:
            length, provenance = checked_season(season), Provenance(self, tuning)
            with bridge.progress_shown():
                fits = self.fit_all([Sample(as_values(y), length) for y in many], tuning)
            for fit in fits:
                remember(fit, provenance)
        remarks = (warning for fit in fits for warning in getattr(fit, "warnings", ()))
        notices.warn_each(list(dict.fromkeys(remarks))[:_MOST_WARNINGS], "fit")
        return fits

    def forecast_many(
        self,
        series: Iterable[ArrayLike],
        horizon: int,
        *,
        season: int | None = None,
        tuning: Tuning | None = None,
    ) -> list[Array | GreyexpError]:
        """Fit and forecast many series. This is the fastest way to their point forecasts.

        Parameters
        ----------
        series, season, tuning
            As for `fit_many`.
        horizon : int
            How many steps to forecast.

        Returns
        -------
        list of ndarray or GreyexpError
            The forecasts of each series, or its error.

        Examples
        --------
        >>> from greyexp import Drift
        >>> Drift().forecast_many([[1, 2, 3], [10, 8, 6]], horizon=2)
        [array([4., 5.]), array([4., 2.])]
        """
        horizon = checked_horizon(horizon)
        return forecast_all(self.fit_many(series, season=season, tuning=tuning), horizon)

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """The work behind `fit`, which a subclass writes.

        Parameters
        ----------
        sample : Sample
            Training data that are finite, not constant, and meet the declared needs.
        tuning : Tuning
            The run's optimizer, metric and seed.

        Returns
        -------
        Fit
        """
        raise GreyexpError(f"{type(self).__name__} must define estimate(sample, tuning).")

    def estimate_all(self, samples: Sequence[Sample], tuning: Tuning) -> Sequence[Outcome]:
        """`estimate` for many samples, with an error for each that fails. Override it to batch them."""
        return each(lambda sample: self.estimate(sample, tuning), samples)

    def fit_all(self, samples: Sequence[Sample | GreyexpError], tuning: Tuning) -> list[Outcome]:
        """The batched core of `fit`, which wrappers call. Errors among the samples pass through."""
        # A finished fit's sample is read-only, but a model may write into the one that it is given.
        samples = [
            _writable(sample) if isinstance(sample, Sample) else sample for sample in samples
        ]
        screened = in_groups(
            self._screen_alike, samples, key=lambda sample: (len(sample.y), sample.season)
        )

        def estimate(items: Sequence[Any]) -> Sequence[Outcome]:
            return (
                self._estimate_apart_on_error(items, tuning)
                if isinstance(items[0], Sample)
                else items
            )

        return in_groups(estimate, screened, key=type)

    def fit_distinct(self, samples: Sequence[Sample], tuning: Tuning) -> list[Outcome]:
        """`fit_all` for windows and origins, of which many are the same sample: each is fitted once."""
        keys = [
            (
                s.y.tobytes(),
                s.season,
                s.other_seasons,
                s.offset,
                s.dates,
                s.drivers is None or s.drivers.tobytes(),
            )
            for s in samples
        ]
        distinct = dict(zip(keys, samples, strict=True))
        fits = dict(zip(distinct, self.fit_all(list(distinct.values()), tuning), strict=True))
        return [fits[key] for key in keys]

    def _screen(self, sample: Sample) -> Sample | Fit:
        """Refuse a sample that breaks a declared need, and settle a constant one at once."""
        y, least = sample.y, self.least_length(sample.season)
        if len(y) > limits.SERIES_LENGTH:
            raise GreyexpError(
                f"{len(y):,} points pass the limit of {limits.SERIES_LENGTH:,}. Resample or cut the series."
            )
        check_finite(y, sample.offset)
        if len(y) >= min(least, _CONSTANT_LENGTH) and y.min() == y.max():
            return ConstantFit(sample=sample, fitted=y.copy(), params={"constant": float(y[0])})
        if self.needs_season and sample.season < 2:
            raise GreyexpError(
                f"{self.name} needs a season, and this series has none. ",
                remedy(
                    "Give its length ({dataset.season=4} for quarters), or choose a model without a season."
                ),
                kind="no_season",
            )
        if len(y) < least:
            seasons = f" for a season of {sample.season}" if self.needs_season else ""
            raise TooShortError(
                f"{self.name} needs at least {least} points{seasons} and got {len(y)}. "
                "Give it more data, or choose a simpler model."
            )
        self.check_domain(y, sample.offset)
        return sample

    def check_domain(self, y: Array, offset: int) -> None:
        """Refuse the first value outside `domain`. `y` starts at `offset` in the user's series."""
        outside = np.flatnonzero(self._outside_domain(y))
        if len(outside):
            problem = Note(f"is {y[outside[0]]:g}, but ", self.domain_advice(), kind="domain")
            raise PointError(offset + int(outside[0]), problem)

    def domain_advice(self) -> str:
        """What to tell a user whose values lie outside `domain`."""
        need = "above zero" if self.domain == "positive" else "that are not negative"
        return Note(
            f"{self.name} needs values {need}. ",
            remedy("Add {transform=shift} to lift the series first."),
        )

    def _outside_domain(self, y: Array) -> Any:
        return (
            y <= 0
            if self.domain == "positive"
            else y < (0 if self.domain == "nonnegative" else -np.inf)
        )

    def needs_screening(self, block: Array, season: int) -> Any:
        """Which rows of a block of series screening may stop."""
        too_long = block.shape[1] > limits.SERIES_LENGTH
        if (
            too_long
            or block.shape[1] < self.least_length(season)
            or (self.needs_season and season < 2)
        ):
            return np.ones(len(block), dtype=bool)
        low, high = block.min(axis=1), block.max(axis=1)
        return ~(np.isfinite(low) & np.isfinite(high)) | (low == high) | self._outside_domain(low)

    def _screen_alike(self, samples: Sequence[Sample]) -> Sequence[Sample | Outcome]:
        """Most samples pass, so find the suspect ones of one shape together and screen only those."""
        suspect = self.needs_screening(
            np.array([sample.y for sample in samples]), samples[0].season
        )
        screened: list[Sample | Outcome] = list(samples)
        for position in np.flatnonzero(suspect).tolist():
            screened[position] = each(self._screen, [samples[position]])[0]
        return screened

    def _estimate_apart_on_error(
        self, samples: Sequence[Sample], tuning: Tuning
    ) -> Sequence[Outcome]:
        """One series that trips a library or a user's code must not take the others with it."""
        try:
            with np.errstate(all="ignore"):
                return self.estimate_all(samples, tuning)
        except Exception as error:
            if len(samples) > 1:
                return [self._estimate_apart_on_error([sample], tuning)[0] for sample in samples]
            if isinstance(error, GreyexpError):
                return [error]
            failure = GreyexpError(
                f"{self.name} could not be fitted ({type(error).__name__}: {error})."
            )
            failure.__cause__ = error
            return [failure]


@dataclass(frozen=True, kw_only=True, eq=False)
class ConstantFit(Fit, stored="constant"):
    """Every model's fit to a constant series. With no change to learn from, it repeats the last value."""

    def extrapolate(self, horizon: int) -> Array:
        return np.full(horizon, self.sample.y[-1])

    def follow(self, later: Array) -> Array:
        return self.sample.before(later)


def _writable(sample: Sample) -> Sample:
    return sample if sample.y.flags.writeable else copy.deepcopy(sample)


def _models_in(value: object) -> list[Model]:
    if isinstance(value, tuple | list):
        return [model for item in value for model in _models_in(item)]
    return [value] if isinstance(value, Model) else []


def checked_season(season: int | None) -> int:
    if season is None:
        return 1
    if not isinstance(season, int | np.integer) or season < 1:
        raise GreyexpError(f"season must be a whole number of periods, 1 for none, not {season!r}.")
    return int(season)


def checked_drivers(drivers: ArrayLike, length: int) -> Array:
    table = np.array(drivers, dtype=float)
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or len(table) < length or not np.isfinite(table).all():
        raise GreyexpError(
            f"drivers must be finite numbers: a column a driver, and at least {length} rows."
        )
    return table
