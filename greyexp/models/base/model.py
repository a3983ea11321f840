"""`Model`, the contract that every model keeps.

A user calls `fit`, `fit_many` or `forecast_many`. Those turn their input into samples and call
`fit_all`, which screens the samples and hands the rest to the subclass's `estimate_all`.
"""

import copy
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from greyexp.errors import ConfigError, GreyexpError
from greyexp.models.base import bridge
from greyexp.models.base.fit import Fit, checked_horizon, forecast_all, prepare_for_user
from greyexp.models.base.provenance import Provenance
from greyexp.models.base.requirements import Domain as Domain
from greyexp.models.base.requirements import Requirements, check_requirements, check_values
from greyexp.models.base.sample import Sample, as_values
from greyexp.models.base.tuning import Tuning
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, in_groups, unwrap
from greyexp.runtime import notices
from greyexp.runtime.advice import in_python_words

# What fitting gives for one series among many.
Outcome = Fit | GreyexpError

# From this many equal values on, a series counts as constant even for a model that needs more.
_CONSTANT_LENGTH = 4
_MOST_WARNINGS = 5  # issued for many series; each fit keeps all of its own


@dataclass(frozen=True, kw_only=True)
class Model(Requirements):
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

    @classmethod
    def accepts(cls, config: object) -> bool:
        """Whether `parse` may be able to make a model of this."""
        may_be_another_librarys = cls is Model and hasattr(config, "fit")
        return super().accepts(config) or may_be_another_librarys

    @classmethod
    def parse(cls, config: Any) -> Self:
        """The model that a name, a mapping as in YAML, or another library's object stands for."""
        if isinstance(config, cls):
            return config
        if isinstance(config, type):
            name = config.__name__
            raise ConfigError("", f"{name} is a class. Make an object of it: {name}().")
        if isinstance(config, Mapping | str):
            return super().parse(config)
        return bridge.foreign_models().model_for(config)

    @classmethod
    def adapt(cls, config: dict[str, Any]) -> dict[str, Any]:
        """Wrap a config whose `_target_` is another library's class. Others stay as they are."""
        return bridge.foreign_models().config_for(config) if "_target_" in config else config

    def saving_obstacle(self) -> str | None:
        """Why it or a model inside it cannot be saved, if that is known before fitting."""
        for inner in _models_in(list(vars(self).values())):
            if obstacle := inner.saving_obstacle():
                return obstacle
        return None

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
            prepare_for_user(fit, Provenance(self, tuning))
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
        panel: Any = series if is_frame else list(series)
        if is_frame or bridge.has_pandas(panel):
            fits = bridge.labelled_fits().fit_many(self, panel, season, tuning)
        else:
            season = checked_season(season)
            with bridge.progress_shown():
                fits = self.fit_all([Sample(as_values(y), season) for y in panel], tuning)
            provenance = Provenance(self, tuning)
            for fit in fits:
                prepare_for_user(fit, provenance)
        notices.warn_each(_distinct_warnings(fits)[:_MOST_WARNINGS], "fit")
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
        """Fit to one checked sample. A subclass writes this, and `fit` calls it.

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
        """`estimate` for each sample, or its error. Override this to fit many series together."""
        return each(lambda sample: self.estimate(sample, tuning), samples)

    def fit_all(self, samples: Sequence[Sample | GreyexpError], tuning: Tuning) -> list[Outcome]:
        """A fit or an error for each sample. Wrappers call this. Errors pass through."""
        samples = [_writable(sample) for sample in samples]
        screened = in_groups(self._screen_group, samples, key=_length_and_season)

        def estimate_if_samples(items: Sequence[Any]) -> Sequence[Outcome]:
            if isinstance(items[0], Sample):
                return self._estimate_isolating_failures(items, tuning)
            return items  # the fits of constant series

        return in_groups(estimate_if_samples, screened, key=type)

    def fit_distinct(self, samples: Sequence[Sample], tuning: Tuning) -> list[Outcome]:
        """`fit_all`, but equal samples are fitted once. Windows and origins have many of those."""
        keys = [_contents(sample) for sample in samples]
        distinct = dict(zip(keys, samples, strict=True))
        fits = self.fit_all(list(distinct.values()), tuning)
        fit_by_key = dict(zip(distinct, fits, strict=True))
        return [fit_by_key[key] for key in keys]

    def _screen_group(self, samples: Sequence[Sample]) -> Sequence[Sample | Outcome]:
        """`_screen` for samples of one shape. Most pass, so one array test picks the suspects."""
        block = np.array([sample.y for sample in samples])
        suspects = np.flatnonzero(self.needs_screening(block, samples[0].season))
        screened: list[Sample | Outcome] = list(samples)
        for position in suspects.tolist():
            screened[position] = each(self._screen, [samples[position]])[0]
        return screened

    def _screen(self, sample: Sample) -> Sample | Fit:
        """Refuse a sample that the model cannot take, and fit a constant one at once."""
        check_values(sample)
        y = sample.y
        enough = min(self.least_length(sample.season), _CONSTANT_LENGTH)
        if len(y) >= enough and y.min() == y.max():
            return ConstantFit(sample=sample, fitted=y.copy(), params={"constant": float(y[0])})
        check_requirements(self, sample)
        return sample

    def _estimate_isolating_failures(
        self, samples: Sequence[Sample], tuning: Tuning
    ) -> Sequence[Outcome]:
        """`estimate_all`. If it raises, each sample is tried alone, so that the others succeed."""
        try:
            with np.errstate(all="ignore"):
                return self.estimate_all(samples, tuning)
        except Exception as error:
            if len(samples) > 1:
                return [self._estimate_isolating_failures([one], tuning)[0] for one in samples]
            if isinstance(error, GreyexpError):
                return [error]
            cause = f"{type(error).__name__}: {error}"
            failure = GreyexpError(f"{self.name} could not be fitted ({cause}).")
            failure.__cause__ = error
            return [failure]


@dataclass(frozen=True, kw_only=True, eq=False)
class ConstantFit(Fit, stored="constant"):
    """Every model's fit to a constant series. It repeats the last value."""

    def extrapolate(self, horizon: int) -> Array:
        return np.full(horizon, self.sample.y[-1])

    def follow(self, later: Array) -> Array:
        return self.sample.before(later)


def _writable(sample: Sample | GreyexpError) -> Sample | GreyexpError:
    """A finished fit's sample is read-only, but a model may write into the one that it gets."""
    if isinstance(sample, Sample) and not sample.y.flags.writeable:
        return copy.deepcopy(sample)
    return sample


def _length_and_season(sample: Sample) -> tuple[int, int]:
    return len(sample.y), sample.season


def _contents(sample: Sample) -> Hashable:
    """A key that is equal for samples that get the same fit."""
    values = sample.y.tobytes()
    drivers = None if sample.drivers is None else sample.drivers.tobytes()
    return values, drivers, sample.season, sample.other_seasons, sample.offset, sample.dates


def _distinct_warnings(outcomes: Sequence[Outcome]) -> list[str]:
    fits = (outcome for outcome in outcomes if not isinstance(outcome, GreyexpError))
    return list(dict.fromkeys(warning for fit in fits for warning in fit.warnings))


def _models_in(value: object) -> list[Model]:
    if isinstance(value, tuple | list):
        return [model for item in value for model in _models_in(item)]
    return [value] if isinstance(value, Model) else []


def checked_season(season: int | None) -> int:
    """A user's season as a plain int, which is 1 for none; or a `GreyexpError`."""
    if season is None:
        return 1
    if not isinstance(season, int | np.integer) or season < 1:
        raise GreyexpError(f"season must be a whole number of periods, 1 for none, not {season!r}.")
    return int(season)


def checked_drivers(drivers: ArrayLike, length: int) -> Array:
    """A user's drivers for a series of this length, shaped (periods, drivers)."""
    table = np.array(drivers, dtype=float)
    if table.ndim == 1:
        table = table[:, None]
    if table.ndim != 2 or len(table) < length or not np.isfinite(table).all():
        raise GreyexpError(
            f"drivers must be finite numbers: a column a driver, and at least {length} rows."
        )
    return table
