"""`Fit`, which is what fitting gives, and the functions that forecast many fits at once."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from greyexp.compat.model_contract import AcceptsFormerFieldNames
from greyexp.config import limits
from greyexp.errors import GreyexpError
from greyexp.models.base import bridge
from greyexp.models.base.distribution import LONG_ENOUGH, Distribution, Spread
from greyexp.models.base.evidence import Evidence
from greyexp.models.base.forecast_warnings import forecast_warnings

# Older pickles look for FrozenParams and Provenance in this module, so keep both imported.
from greyexp.models.base.params import FrozenParams, abbreviated
from greyexp.models.base.provenance import Provenance, attach_provenance, provenance_of
from greyexp.models.base.sample import Sample, as_values, check_finite
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, in_groups, unwrap
from greyexp.runtime import notices

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

# The classes of fits that can be saved, by the name after `stored=`.
stored_fits: dict[str, type["Fit"]] = {}


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(AcceptsFormerFieldNames):
    """A model fitted to one series. It never changes, and it can be pickled.

    A subclass writes `extrapolate` and `follow`. One that names itself, as in
    `class MyFit(Fit, stored="my_fit")`, can be saved as plain data: that name and its fields are
    then a file format.

    Parameters
    ----------
    sample : Sample
        The training data.
    fitted : ndarray
        The model's value for each training point, and NaN at leading points that have none.
    params : mapping, optional
        The fitted and tuned parameters.
    warnings : tuple of str, optional
        What the user should know about this fit.
    convergence : ndarray, optional
        Two rows: the candidates that tuning had scored after each step, and the best score by then.
    selected_model : Model, optional
        The model with what it searched for, such as a window or an order, fixed as found.

    Examples
    --------
    >>> from greyexp import Drift
    >>> fit = Drift().fit([10, 12, 15, 16])
    >>> fit.fitted
    array([nan, 12., 14., 17.])
    >>> fit.residuals
    array([nan,  0.,  1., -1.])
    """

    sample: Sample = field(repr=False)
    fitted: Array = field(repr=False)
    params: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    convergence: Array | None = field(default=None, repr=False)
    # Model imports this file, so its type is not named here.
    selected_model: Any = field(default=None, repr=False)
    stored: ClassVar[str | None] = None
    # For a subclass that overrides `quantiles`. If true, they are not trusted on a short series.
    quantiles_from_theory: ClassVar[bool] = False

    def __init_subclass__(cls, stored: str | None = None) -> None:
        cls.stored = stored
        if stored:
            stored_fits[stored] = cls
        if "__repr__" not in vars(cls):
            # @dataclass writes a repr with every field, unless the class has one of its own.
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        self.fitted.setflags(write=False)
        if not isinstance(self.params, FrozenParams):
            object.__setattr__(self, "params", FrozenParams(self.params))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)  # as pickle does by default
        _make_read_only(self)  # unpickled arrays are writable

    def __repr__(self) -> str:
        provenance = provenance_of(self)
        name = provenance.model.name if provenance else type(self).__name__
        params = f": {abbreviated(self.params)}" if self.params else ""
        return f"<{name} fitted to {len(self.fitted)} points{params}>"

    def _repr_html_(self) -> str:
        return str(bridge.labelled_fits().summary(self)._repr_html_())

    # These two are cached properties so that a subclass may still have a field of the same name.
    @cached_property
    def residuals(self) -> Array:
        """Actual minus fitted values, and NaN where there is no fitted value."""
        residuals = self.sample.y - self.fitted
        residuals.setflags(write=False)
        return residuals

    @cached_property
    def series_name(self) -> str | None:
        """The name of the Series, or of the DataFrame's column or id, that was fitted."""
        provenance = provenance_of(self)
        return provenance.labels.name if provenance and provenance.labels else None

    @cached_property
    def _uncertainties(self) -> dict[tuple[float, ...], Any]:
        """The results of the refits behind `forecast_frame`, by the intervals' levels."""
        return {}

    def forecast(self, horizon: int) -> Array:
        """The next values of the series.

        Parameters
        ----------
        horizon : int
            How many steps to forecast.

        Returns
        -------
        ndarray
            Finite values. A forecast that overflows raises `GreyexpError`, which names the step.

        Examples
        --------
        >>> from greyexp import Drift
        >>> Drift().fit([10, 12, 15, 16]).forecast(3)
        array([18., 20., 22.])
        """
        values = unwrap(forecast_all([self], checked_horizon(horizon))[0])
        notices.warn_each(forecast_warnings(self.sample, provenance_of(self), values), "fit")
        return values

    def forecast_frame(self, horizon: int, levels: Sequence[float] = (80, 95)) -> "DataFrame":
        """The next values with their periods and prediction intervals, as a job gives them.

        For the intervals the model may be refitted at earlier origins, once for each set of levels.

        Parameters
        ----------
        horizon : int
            How many steps to forecast.
        levels : sequence of float, default (80, 95)
            The intervals' coverage in percent. With none, nothing is refitted.

        Returns
        -------
        DataFrame
            The columns are `forecast`, then `lo_80`, `hi_80` and so on. The index continues the
            fitted series' own; the points of an array count from 1.

        Examples
        --------
        >>> import pandas as pd
        >>> from greyexp import Drift
        >>> output = pd.Series([10, 12, 15, 16, 19, 20, 23, 24, 27, 28], index=range(2014, 2024))
        >>> frame = Drift().fit(output).forecast_frame(2, levels=[90])
        >>> list(frame.columns), frame["forecast"].to_dict()
        (['forecast', 'lo_90', 'hi_90'], {2024: 30.0, 2025: 32.0})
        """
        return bridge.labelled_fits().forecast_frame(self, checked_horizon(horizon), levels)

    def paths(self, horizon: int, count: int = 1000, seed: int = 0) -> Array:
        """Possible futures of the series, for questions about several periods at once.

        At each step they are spread as the prediction intervals say. A future that is high at one
        step tends to stay so, as far as the growth of the intervals shows that errors last.

        Parameters
        ----------
        horizon : int
            How many steps each future has.
        count : int, default 1000
            How many futures to draw.
        seed : int, default 0
            The same seed gives the same futures.

        Returns
        -------
        ndarray of shape (count, horizon)

        Examples
        --------
        >>> from greyexp import Drift
        >>> futures = Drift().fit([10, 12, 15, 16, 19, 20, 23, 24, 27, 28]).paths(3)
        >>> futures.shape
        (1000, 3)
        >>> bool((futures.sum(axis=1) > 90).mean() > 0.8)  # the forecasts add up to 96
        True
        """
        return bridge.labelled_fits().paths(self, checked_horizon(horizon), count, seed)

    def summary(self) -> str:
        """The data, the parameters, the errors of fit and the model's diagnostics, for reading.

        Returns
        -------
        str
            Text that shows itself without `print`, and as tables in a notebook.

        Examples
        --------
        >>> from greyexp import Drift
        >>> Drift().fit([10, 12, 15, 16]).summary().splitlines()[0]
        'drift fitted to 4 points'
        """
        return bridge.labelled_fits().summary(self)

    def plot(
        self,
        horizon: int | None = None,
        levels: Sequence[float] = (80, 95),
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the series, the fitted values, and the forecasts with their intervals.

        Parameters
        ----------
        horizon : int, optional
            How many steps to forecast. By default one season, and at least three.
        levels : sequence of float, default (80, 95)
            As for `forecast_frame`.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new pyplot figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from greyexp import Drift
        >>> axes = Drift().fit([10, 12, 15, 16, 19, 20, 23, 24, 27, 28]).plot(3)
        >>> axes.figure.savefig("drift.pdf")  # doctest: +SKIP
        """
        return bridge.labelled_fits().plot(self, horizon, levels, ax)

    def one_step(self, later: ArrayLike) -> Array:
        """Predict each later value from the training data and the later values before it.

        Parameters
        ----------
        later : array-like
            The values that came after the training data, oldest first.

        Returns
        -------
        ndarray
            One finite prediction for each.

        Examples
        --------
        >>> from greyexp import Naive
        >>> Naive().fit([10, 12, 15]).one_step([16, 19, 20])
        array([15., 16., 19.])
        """
        values = as_values(later)
        if not len(values):
            return values
        check_finite(values, self.sample.offset + len(self.sample.y))
        with np.errstate(all="ignore"):
            return _finite_path(np.asarray(self.follow(values), dtype=float))

    @abstractmethod
    def extrapolate(self, horizon: int) -> Array:
        """The next `horizon` values, at least one. `forecast` calls this and checks the result."""

    @abstractmethod
    def follow(self, later: Array) -> Array:
        """One prediction for each later value, from the values before it. `one_step` calls this."""

    @classmethod
    def extrapolate_all(cls, fits: Sequence[Self], horizon: int) -> Sequence[Array | GreyexpError]:
        """Each fit's `extrapolate`. Overridden where many fits are faster together."""
        return each(lambda fit: np.array(fit.extrapolate(horizon), dtype=float), fits)

    def forecast_distribution(self, horizon: int, probabilities: Array) -> Distribution:
        """All that the fit itself knows of its errors. Intervals and paths are made from this."""
        return Distribution()

    @classmethod
    def forecast_distributions(
        cls, fits: Sequence[Self], horizon: int, probabilities: Array
    ) -> list[Distribution]:
        """Each fit's `forecast_distribution`. Overridden where many fits are faster together."""
        return [fit.forecast_distribution(horizon, probabilities) for fit in fits]

    def spread(self, horizon: int) -> Spread | None:
        """The spread of `forecast_distribution`, where the model's theory gives one."""
        return self.forecast_distribution(horizon, np.array([0.5])).spread

    def quantiles(self, horizon: int, probabilities: ArrayLike) -> Array | None:
        """The quantiles of `forecast_distribution`, if any, shaped (probabilities, steps)."""
        wanted = np.atleast_1d(np.asarray(probabilities, dtype=float))
        return self.forecast_distribution(horizon, wanted).quantiles

    def drivers_of_part(self, number: int, rows: Array) -> Array:
        """The future drivers of the inner fit with this `number`, if this fit's are `rows`."""
        return rows

    def evidence(self) -> Evidence:
        """The tables, charts and diagnostics that the fit can show about itself."""
        return Evidence()

    @classmethod
    def evidence_all(cls, fits: Sequence[Self]) -> list[Evidence]:
        """Each fit's `evidence`. Overridden where many fits are faster together."""
        return [fit.evidence() for fit in fits]


@dataclass(frozen=True, kw_only=True, eq=False)
class BatchedFit(Fit):
    """The base of fits that define `extrapolate_all` in place of `extrapolate`."""

    def extrapolate(self, horizon: int) -> Array:
        return unwrap(self.extrapolate_all([self], horizon)[0])


def prepare_for_user(outcome: Fit | GreyexpError, provenance: Provenance) -> None:
    """Give a fit its provenance, and make its arrays read-only. An error is left as it is."""
    if isinstance(outcome, Fit):
        attach_provenance(outcome, provenance)
        _make_read_only(outcome)


def _make_read_only(fit: Fit) -> None:
    sample = fit.sample
    of_sample = (sample.y, sample.drivers, sample.slots, sample.excluded)
    for array in (*of_sample, fit.fitted, fit.convergence):
        if isinstance(array, np.ndarray):
            array.setflags(write=False)


def checked_horizon(horizon: int) -> int:
    """A user's horizon as a plain int, or a `GreyexpError`."""
    if not isinstance(horizon, Integral) or not 0 <= horizon <= limits.HORIZON:
        raise GreyexpError(
            f"the horizon must be a whole number from 0 to {limits.HORIZON:,}, not {horizon}."
        )
    return int(horizon)


def forecast_all(
    fits: Sequence[Fit | GreyexpError], horizon: int | Sequence[int]
) -> list[Array | GreyexpError]:
    """For each fit, a finite forecast or an error. Give one horizon for all, or one for each."""
    horizons = [horizon] * len(fits) if isinstance(horizon, int) else horizon
    with np.errstate(all="ignore"):
        return in_groups(_forecast_group, fits, horizons, key=_class_and_horizon)


def _class_and_horizon(fit: Fit, horizon: int) -> tuple[type, int]:
    return type(fit), horizon


def _forecast_group(fits: Sequence[Fit], horizons: Sequence[int]) -> Sequence[Array | GreyexpError]:
    steps = horizons[0]
    paths = fits[0].extrapolate_all(fits, steps) if steps else [np.empty(0)] * len(fits)
    arrays = [path for path in paths if not isinstance(path, GreyexpError)]
    if any(array.shape != (steps,) for array in arrays):
        name = type(fits[0]).__name__
        raise GreyexpError(f"{name}.extrapolate({steps}) must give {steps} values.")
    return paths if np.isfinite(arrays).all() else each(_finite_path, paths)


def _finite_path(values: Array) -> Array:
    non_finite = np.flatnonzero(~np.isfinite(values))
    if len(non_finite):
        step = int(non_finite[0]) + 1
        advice = f"Forecast at most {step - 1} steps, or choose" if step > 1 else "Choose"
        raise GreyexpError(
            f"the forecast overflows or is undefined at step {step}. {advice} another model.",
            kind="overflow",
        )
    return values


def distributions_of(
    fits: Sequence[Fit], horizons: Sequence[int], probabilities: Array
) -> list[Distribution]:
    """Each fit's forecast distribution, up to its own horizon."""

    def of_group(group: Sequence[Fit], steps: Sequence[int]) -> list[Distribution]:
        cls = type(group[0])
        if cls.spread is Fit.spread and cls.quantiles is Fit.quantiles:
            return cls.forecast_distributions(group, steps[0], probabilities)
        return [_from_spread_or_quantiles(fit, steps[0], probabilities) for fit in group]

    with np.errstate(all="ignore"):
        outcomes = in_groups(of_group, fits, horizons, key=_class_and_horizon)
    return [unwrap(outcome) for outcome in outcomes]


def _from_spread_or_quantiles(fit: Fit, horizon: int, probabilities: Array) -> Distribution:
    """For a user's class that overrides those two methods, as it had to up to 0.2.0."""
    quantiles = fit.quantiles(horizon, probabilities)
    if quantiles is None or not np.isfinite(quantiles).all():
        return Distribution(spread=fit.spread(horizon))
    is_short = len(fit.sample.y) < LONG_ENOUGH
    return Distribution(quantiles, trusted=not (fit.quantiles_from_theory and is_short))
