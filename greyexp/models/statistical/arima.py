"""ARIMA, estimated by statsforecast. The fit keeps only the state-space form, as plain arrays."""

import dataclasses
import math
import warnings
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from greyexp.config.settings import Between
from greyexp.errors import ConfigError
from greyexp.models.base.distribution import LONG_ENOUGH, Distribution, Spread
from greyexp.models.base.drivers import usable_drivers
from greyexp.models.base.evidence import Chart, Evidence, Panel, Table
from greyexp.models.base.fit import Fit
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array, unit_scale
from greyexp.numerics.decomposition import autocorrelations, noise_band, short_season_note

Order = Annotated[tuple[int, int, int], Between(0, 50)]
_NO_ORDER = (0, 0, 0)
_LONGEST_SEASON = 24  # the search grows too slow past this
_SPARE_POINTS = 4
# Limits on p + q + P + Q: statsforecast's own, and the most that it gives P + Q.
_STEPWISE_MAX_ORDER = 5
_MOST_SEASONAL_TERMS = 4
_CORRELOGRAM_LAGS = 20
_LJUNG_BOX_LEVEL = 0.05


@dataclass(frozen=True, kw_only=True)
class ARIMA(Model, kind="arima"):
    """An autoregressive integrated moving average model, with an optional season and drivers.

    statsforecast estimates it. Drivers enter as regressors, and the ARIMA model describes what they
    leave.

    Parameters
    ----------
    order : (p, d, q), optional
        The autoregressive terms, the differences and the moving average terms. Without it, the
        order with the lowest AICc is searched for.
    seasonal_order : (P, D, Q), optional
        The same three numbers for the season. It needs `order`.
    constant : bool, optional
        With `order`: whether to fit a mean without a difference (the default), or a drift with one.
    search : {"stepwise", "exhaustive"}, default "stepwise"
        Whether the search moves from order to neighbouring order, or tries them all.
    seasonal : bool, default True
        Whether the search considers seasonal terms. It does so for seasons of up to 24 periods.
    max_p, max_q : int, default 5
        The largest p and q that the search tries.

    References
    ----------
    statsforecast's ``AutoARIMA`` and ``ARIMA``.

    Examples
    --------
    >>> from greyexp import ARIMA
    >>> fit = ARIMA(order=(0, 1, 0), constant=True).fit([10, 13, 14, 17, 18, 21, 22])
    >>> fit.forecast(2).round(1)
    array([24., 26.])
    """

    order: Order | None = None
    seasonal_order: Order | None = None
    constant: bool | None = None
    search: Literal["stepwise", "exhaustive"] = "stepwise"
    seasonal: bool = True
    max_p: Annotated[int, Between(0, 20)] = 5
    max_q: Annotated[int, Between(0, 20)] = 5

    def validate(self) -> None:
        """Refuse settings that make sense only with an order."""
        if self.order is None and (self.seasonal_order is not None or self.constant is not None):
            raise ConfigError(
                "order", "must be given along with seasonal_order or constant, such as [0,1,1]."
            )

    @property
    def uses_drivers(self) -> bool:
        """Drivers are optional regressors."""
        return True

    @property
    def needs_season(self) -> bool:
        """Only a given seasonal order needs one."""
        return any(self.seasonal_order or ())

    @property
    def uses_season(self) -> bool:
        """The search also looks for seasonal terms."""
        return self.needs_season or (self.order is None and self.seasonal)

    def warmup(self, season: int) -> int:
        """The points that differencing uses up."""
        _, d, _ = self.order or _NO_ORDER
        _, seasonal_d, _ = self.seasonal_order or _NO_ORDER
        return max(1, d + seasonal_d * season)

    def least_length(self, season: int) -> int:
        """Enough points for the differences and the coefficients, with a few to spare."""
        p, d, q = self.order or _NO_ORDER
        seasonal_p, seasonal_d, seasonal_q = self.seasonal_order or _NO_ORDER
        used_by_lags = d + p + season * (seasonal_d + seasonal_p)
        coefficients = p + q + seasonal_p + seasonal_q
        least = used_by_lags + coefficients + _SPARE_POINTS
        return max(least, 2 * season) if self.needs_season else least

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Fit to one checked sample, by maximum likelihood."""
        usable, driver_notes = usable_drivers(sample)
        season, season_notes = self._season(sample)
        found = _estimate(self._estimator(season), sample, usable)

        constants = found.constants
        mean, drift = constants.get("mean", 0.0), constants.get("drift", 0.0)
        regression = np.array([mean, drift, *found.slopes])
        fitted = _regression(sample, regression, horizon=0)
        predictions, _ = _kalman(sample.y - fitted, found.space, found.observation)
        fitted += predictions
        selected = dataclasses.replace(
            self, order=found.order, seasonal_order=found.seasonal_order, constant=bool(constants)
        )
        fitted[: selected.warmup(season)] = np.nan

        slopes = {f"b{number}": slope for number, slope in enumerate(found.slopes.tolist(), 1)}
        return ArimaFit(
            sample=sample,
            fitted=fitted,
            params={"order": found.label(season), **found.arma, **constants, **slopes},
            warnings=(*driver_notes, *season_notes),
            selected_model=None if self.order else selected,
            space=found.space,
            observation=found.observation,
            regression=regression,
            deviation=found.deviation,
            terms=len(found.arma),
        )

    def _season(self, sample: Sample) -> tuple[int, tuple[str, ...]]:
        """The season to fit, and a note if the search drops the sample's own."""
        length, season = len(sample.y), sample.season
        if self.needs_season:
            return season, ()
        if season == 1 or not self.uses_season:
            return 1, ()
        if length < 2 * season:
            return 1, (short_season_note(length, season),)
        if season > _LONGEST_SEASON:
            note = Note(
                f"The season of {season} was dropped: the search takes up to {_LONGEST_SEASON}. ",
                remedy("Give {model.order} and {model.seasonal_order} to keep it."),
            )
            return 1, (note,)
        return season, ()

    def _estimator(self, season: int) -> Any:
        from statsforecast import models

        if self.order is not None:
            seasonal_order = self.seasonal_order or _NO_ORDER
            return models.ARIMA(self.order, season, seasonal_order, include_constant=self.constant)
        stepwise = self.search == "stepwise"
        all_terms = self.max_p + self.max_q + _MOST_SEASONAL_TERMS
        return models.AutoARIMA(
            season_length=season,
            max_p=self.max_p,
            max_q=self.max_q,
            stepwise=stepwise,
            max_order=_STEPWISE_MAX_ORDER if stepwise else all_terms,
        )


class _Estimates(NamedTuple):
    """What statsforecast found, in the data's unit."""

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int]
    arma: dict[str, float]  # the AR and MA coefficients
    constants: dict[str, float]  # the mean and the drift, if the model has them
    slopes: Array  # for each driver; zero for one that was not usable
    # These three are as in `ArimaFit`.
    space: Array
    observation: Array
    deviation: float

    def label(self, season: int) -> str:
        """Such as (0,1,1)(0,1,1)[12]."""
        label = "({},{},{})".format(*self.order)
        if any(self.seasonal_order):
            label += "({},{},{})[{}]".format(*self.seasonal_order, season)
        return label


def _estimate(estimator: Any, sample: Sample, usable: list[int]) -> _Estimates:
    """Run statsforecast on the series and its `usable` drivers, each scaled to a size of one."""
    from statsforecast.arima import make_arima

    y, scale = unit_scale(sample.y)
    all_drivers = np.empty((len(y), 0)) if sample.drivers is None else sample.drivers[: len(y)]
    drivers = all_drivers[:, usable]
    driver_scales = np.array([unit_scale(column)[1] for column in drivers.T])
    regressors = np.round(drivers / driver_scales, 12) if drivers.size else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = estimator.fit(y, regressors).model_

    p, q, seasonal_p, seasonal_q, _, d, seasonal_d = (int(count) for count in found["arma"])
    coefficients = {name: float(value) for name, value in found["coef"].items()}
    constants = {}
    for their_name, name in (("intercept", "mean"), ("drift", "drift")):
        if their_name in coefficients:
            constants[name] = coefficients.pop(their_name) * scale
    # What is left are the AR and MA coefficients, and then those of the drivers.
    terms = p + q + seasonal_p + seasonal_q
    slopes = np.zeros(all_drivers.shape[1])
    slopes[usable] = np.array(list(coefficients.values())[terms:]) * scale / driver_scales

    model = found["model"]
    form = make_arima(model["phi"], model["theta"], model["delta"])
    return _Estimates(
        order=(p, d, q),
        seasonal_order=(seasonal_p, seasonal_d, seasonal_q),
        arma=dict(list(coefficients.items())[:terms]),
        constants=constants,
        slopes=slopes,
        space=np.array([form["T"], form["V"], form["Pn"]]),
        observation=form["Z"],
        deviation=float(np.sqrt(np.nan_to_num(found["sigma2"]))) * scale,
    )


def _regression(sample: Sample, coefficients: Array, horizon: int) -> Array:
    """The mean, the drift and the drivers' effect, at each point and at `horizon` more."""
    mean, drift, slopes = coefficients[0], coefficients[1], coefficients[2:]
    total = mean + drift * np.arange(1.0, len(sample.y) + horizon + 1)
    drivers = sample.drivers_ahead(horizon)
    return total if drivers is None else total + drivers @ slopes


def _kalman(values: Array, space: Array, observation: Array) -> tuple[Array, Array]:
    """One-step predictions, and their variances over the innovations'. NaN values are forecast."""
    transition, noise, covariance = space
    state = np.zeros(len(observation))
    predictions, variances = np.empty((2, len(values)))
    for t, value in enumerate(values.tolist()):
        gain = covariance @ observation  # the Kalman gain, times the variance
        predictions[t] = state @ observation
        variances[t] = gain @ observation
        if not math.isnan(value):
            state = state + gain * ((value - predictions[t]) / variances[t])
            covariance = covariance - np.outer(gain, gain / variances[t])
        state = transition @ state
        covariance = transition @ covariance @ transition.T + noise
    return predictions, variances


@dataclass(frozen=True, kw_only=True, eq=False)
class ArimaFit(Fit, stored="arima"):
    """A regression, and the state-space form of the ARIMA model of what that leaves."""

    # Three matrices: the transition, the noise's covariance and the first state's covariance.
    space: Array = field(repr=False)
    observation: Array = field(repr=False)  # the vector that turns a state into a value
    regression: Array = field(repr=False)  # mean, drift, then a slope for each driver
    deviation: float  # the standard deviation of the innovations
    terms: int  # how many AR and MA coefficients were estimated

    def extrapolate(self, horizon: int) -> Array:
        return self.follow(np.full(horizon, np.nan))

    def follow(self, later: Array) -> Array:
        effect = _regression(self.sample, self.regression, len(later))
        y = self.sample.extended(later).y
        predictions, _ = _kalman(y - effect, self.space, self.observation)
        return (effect + predictions)[len(self.sample.y) :]

    def forecast_distribution(self, horizon: int, probabilities: Array) -> Distribution:
        values = self.sample.extended(np.full(horizon, np.nan)).y
        _, variances = _kalman(values, self.space, self.observation)
        scales = self.deviation * np.sqrt(variances[-horizon:])
        spread = Spread(scales, degrees=np.inf, sound=len(self.sample.y) >= LONG_ENOUGH)
        return Distribution(spread=spread)

    def evidence(self) -> Evidence:
        """The Ljung–Box test of the residuals, and their chart."""
        from statsmodels.stats.diagnostic import acorr_ljungbox

        residuals = self.residuals[np.isfinite(self.residuals)]
        lags = self._ljung_box_lags(len(residuals))
        if len(residuals) <= lags or not residuals.std():
            return Evidence(warnings=("The Ljung–Box test needs more, and varying, residuals.",))
        test = acorr_ljungbox(residuals, lags=[lags], model_df=self.terms).iloc[0]
        statistic, p = float(test["lb_stat"]), float(test["lb_pvalue"])

        row = (statistic, lags, p)
        warning = (
            f"ARIMA's residuals are autocorrelated (Ljung–Box p = {p:.2g}): "
            "another order may fit better."
        )
        return Evidence(
            values={"ljung_box_statistic": statistic, "ljung_box_lags": lags, "ljung_box_p": p},
            tables=(Table("ljung_box", "Ljung–Box test", ("statistic", "lags", "p"), (row,)),),
            charts=(self._residual_chart(residuals, lags, p),),
            warnings=(warning,) if p < _LJUNG_BOX_LEVEL else (),
        )

    def _ljung_box_lags(self, count: int) -> int:
        """The rule of R's checkresiduals, for so many residuals."""
        season = self.sample.season
        usual = 2 * season if season > 1 else 10
        return max(self.terms + 3, min(usual, round(count / 5)))

    def _residual_chart(self, known: Array, lags: int, p: float) -> Chart:
        shown_lags = min(len(known) - 1, max(lags, _CORRELOGRAM_LAGS))
        over_time = Panel(f"Residuals of ARIMA{self.params['order']}", {"residual": self.residuals})
        correlogram = Panel(
            f"Their correlogram: Ljung–Box p = {p:.3f}",
            {"": autocorrelations(known, shown_lags)},
            axis="lag",
            band=noise_band(len(known)),
        )
        return Chart("residuals", (over_time, correlogram))
