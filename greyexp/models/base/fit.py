"""What fitting gives."""

from abc import ABCMeta, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from greyexp.config import limits
from greyexp.errors import GreyexpError
from greyexp.models.base import bridge
from greyexp.models.base.distribution import LONG_ENOUGH, Distribution, Spread
from greyexp.models.base.evidence import Evidence
from greyexp.models.base.sample import Sample, as_values, check_finite
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import each, in_groups, unwrap
from greyexp.runtime import notices

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_MOST_PARAMS = 6  # in a fit's repr


class FrozenParams(dict[str, Any]):
    """A read-only dict that, unlike a mapping proxy, pickles and goes into JSON."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("a fit cannot be changed")

    __slots__ = ()
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


stored_fits: dict[str, type["Fit"]] = {}

# The names that two fields had in 0.1.0. Programs may still read them, and pass them to a fit's
# class.
_FORMER_NAMES = {"curve": "convergence", "settled": "selected_model"}


class _AcceptsFormerNames(ABCMeta):
    def __call__(cls, *arguments: Any, **fields: Any) -> Any:
        for former, name in _FORMER_NAMES.items():
            if former in fields and former not in cls.__dataclass_fields__:  # type: ignore[attr-defined]
                fields[name] = fields.pop(former)
        return super().__call__(*arguments, **fields)


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(metaclass=_AcceptsFormerNames):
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
    # For a subclass that writes `quantiles`: whether they rest on a theory, which short series
    # belie.
    quantiles_from_theory: ClassVar[bool] = False

    def __init_subclass__(cls, stored: str | None = None) -> None:
        cls.stored = stored
        if stored:
            stored_fits[stored] = cls
        if "__repr__" not in vars(cls):
            # Otherwise @dataclass writes one that lists every field.
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        self.fitted.setflags(write=False)
        if not isinstance(self.params, FrozenParams):
            object.__setattr__(self, "params", FrozenParams(self.params))

    if not TYPE_CHECKING:  # a type checker would stop seeing misspelt attributes

        def __getattr__(self, name: str) -> Any:
            return object.__getattribute__(self, _FORMER_NAMES.get(name, name))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle does not keep its arrays read-only."""
        vars(self).update(state)
        _make_read_only(self)

    def __repr__(self) -> str:
        shown = [
            f"{name}={_short(value)}" for name, value in list(self.params.items())[:_MOST_PARAMS]
        ]
        params = ", ".join(shown + ["…"] * (len(self.params) > _MOST_PARAMS))
        provenance = provenance_of(self)
        name = provenance.model.name if provenance else type(self).__name__
        return f"<{name} fitted to {len(self.fitted)} points{': ' if params else ''}{params}>"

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
        notices.warn_each(remarks_on_forecast(self, values), "fit")
        return values

    def forecast_frame(self, horizon: int, levels: Sequence[float] = (80, 95)) -> "DataFrame":
        """The next values with their periods and prediction intervals, as the command line gives them.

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
        """The work behind `forecast`, for a horizon of at least one."""

    @abstractmethod
    def follow(self, later: Array) -> Array:
        """The work behind `one_step`."""

    @classmethod
    def extrapolate_all(cls, fits: Sequence[Self], horizon: int) -> Sequence[Array | GreyexpError]:
        """Overridden where many fits forecast faster together."""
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
        """The quantiles of `forecast_distribution`, shaped (probabilities, steps), where it has some."""
        wanted = np.atleast_1d(np.asarray(probabilities, dtype=float))
        return self.forecast_distribution(horizon, wanted).quantiles

    def drivers_of_part(self, number: int, rows: Array) -> Array:
        """For a fit that holds other fits: the future drivers of one of those, given its own `rows`."""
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
    """A fit that writes `extrapolate_all` alone."""

    def extrapolate(self, horizon: int) -> Array:
        return unwrap(self.extrapolate_all([self], horizon)[0])


class Provenance(NamedTuple):
    """How a user's fit was made. Intervals need it to refit, and tables and plots to name the periods."""

    model: Any
    tuning: Any
    labels: Any = None  # an api.labels.Labels, where the series came from pandas


def remember(fit: Fit | GreyexpError, provenance: Provenance) -> None:
    """Ready a fit for its user: lock its arrays, and keep its provenance beside its fields, a file format."""
    if isinstance(fit, Fit):
        vars(fit)["_provenance"] = provenance
        _make_read_only(fit)


def _make_read_only(fit: Fit) -> None:
    sample = fit.sample
    for array in (
        sample.y,
        sample.drivers,
        sample.slots,
        sample.excluded,
        fit.fitted,
        fit.convergence,
    ):
        if isinstance(array, np.ndarray):
            array.setflags(write=False)


def provenance_of(fit: Fit) -> Provenance | None:
    return vars(fit).get("_provenance")


def _short(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def forecast_all(
    fits: Sequence[Fit | GreyexpError], horizon: int | Sequence[int]
) -> list[Array | GreyexpError]:
    """Finite forecasts, or the reason why not, for one horizon or one a fit."""
    horizons = [horizon] * len(fits) if isinstance(horizon, int) else horizon
    with np.errstate(all="ignore"):
        return in_groups(_forecast_alike, fits, horizons, key=lambda fit, steps: (type(fit), steps))


def _forecast_alike(fits: Sequence[Fit], horizons: Sequence[int]) -> Sequence[Array | GreyexpError]:
    steps = horizons[0]
    paths = fits[0].extrapolate_all(fits, steps) if steps else [np.empty(0)] * len(fits)
    made = [path for path in paths if not isinstance(path, GreyexpError)]
    if any(path.shape != (steps,) for path in made):
        raise GreyexpError(
            f"{type(fits[0]).__name__}.extrapolate({steps}) must give {steps} values."
        )
    return paths if np.isfinite(made).all() else each(_finite_path, paths)


def distributions_of(
    fits: Sequence[Fit], horizons: Sequence[int], probabilities: Array
) -> list[Distribution]:
    """What each fit knows of its errors, up to its own horizon."""

    def of_alike(alike: Sequence[Fit], steps: Sequence[int]) -> list[Distribution]:
        kind = type(alike[0])
        if kind.spread is Fit.spread and kind.quantiles is Fit.quantiles:
            return kind.forecast_distributions(alike, steps[0], probabilities)
        return [_from_older_methods(fit, steps[0], probabilities) for fit in alike]

    with np.errstate(all="ignore"):
        made = in_groups(of_alike, fits, horizons, key=lambda fit, steps: (type(fit), steps))
    return [unwrap(distribution) for distribution in made]


def _from_older_methods(fit: Fit, horizon: int, probabilities: Array) -> Distribution:
    """For a user's class that overrides `spread` or `quantiles`."""
    quantiles = fit.quantiles(horizon, probabilities)
    if quantiles is None or not np.isfinite(quantiles).all():
        return Distribution(spread=fit.spread(horizon))
    return Distribution(
        quantiles, trusted=not fit.quantiles_from_theory or len(fit.sample.y) >= LONG_ENOUGH
    )


def _finite_path(values: Array) -> Array:
    broken = np.flatnonzero(~np.isfinite(values))
    if len(broken):
        step = int(broken[0]) + 1
        advice = f"Forecast at most {step - 1} steps, or choose" if step > 1 else "Choose"
        raise GreyexpError(
            f"the forecast overflows or is undefined at step {step}. {advice} another model.",
            kind="overflow",
        )
    return values


def remarks_on_forecast(fit: Fit, forecast: Array) -> list[str]:
    """What a caller in Python is told. A job says the same in its notes."""
    provenance, sample = provenance_of(fit), fit.sample
    remarks = [sign_warning(sample, forecast)]
    if provenance and provenance.model.uses_drivers and sample.drivers is not None:
        known = int((~np.isnan(sample.drivers).any(axis=1)).sum()) - len(sample.y)
        if known < len(forecast):
            lead = f"The drivers are known for {known} of the {len(forecast)} periods ahead. "
            remarks.append(Note(lead, "They were forecast for the others.", kind="future_drivers"))
    return list(filter(None, remarks))


def sign_warning(sample: Sample, forecast: Array) -> str | None:
    if len(forecast) and forecast.min() < 0 and sample.stays_positive:
        step = int(np.argmax(forecast < 0))
        return Note(
            f"Positive data gave a negative forecast ({forecast[step]:.4g} at step {step + 1}). ",
            remedy("The model does not suit this series: try {model=auto} or {transform=log}."),
            kind="negative_forecast",
        )
    return None


def checked_horizon(horizon: int) -> int:
    if not isinstance(horizon, Integral) or not 0 <= horizon <= limits.HORIZON:
        raise GreyexpError(
            f"the horizon must be a whole number from 0 to {limits.HORIZON:,}, not {horizon}."
        )
    return int(horizon)


def prefixed(prefix: str, params: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{prefix}.{name}": value for name, value in params.items()}
