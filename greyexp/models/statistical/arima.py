"""ARIMA, estimated by statsforecast. The fit keeps only the state-space form, as plain arrays."""

import dataclasses
import warnings
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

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
_LONGEST_SEASON = 24  # the search grows too slow past this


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
        return max(1, (self.order or (0, 0, 0))[1] + (self.seasonal_order or (0, 0, 0))[1] * season)

    def least_length(self, season: int) -> int:
        """Enough points for the differences and the coefficients, with a few to spare."""
        (p, d, q), (sp, sd, sq) = self.order or (0, 0, 0), self.seasonal_order or (0, 0, 0)
        return max(d + season * (sd + sp) + 2 * p + q + sp + sq + 4, 2 * season * self.needs_season)

    def estimate(self, sample: Sample, tuning: Tuning) -> Fit:
        """Fit to one checked sample, by maximum likelihood."""
        from statsforecast.arima import make_arima

        y, scale = unit_scale(sample.y)
        usable, dropped = usable_drivers(sample)
        known = (
            np.empty((len(y), 0)) if sample.drivers is None else sample.drivers[: len(y), usable]
        )
        sizes = np.array([unit_scale(column)[1] for column in known.T])
        season, notes = self._season(sample)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = (
                self._estimator(season)
                .fit(y, np.round(known / sizes, 12) if known.size else None)
                .model_
            )
        p, q, sp, sq, _, d, sd = (int(count) for count in found["arma"])
        terms = {name: float(value) for name, value in found["coef"].items()}
        mean, drift = terms.pop("intercept", None), terms.pop("drift", None)
        arma = dict(list(terms.items())[: p + q + sp + sq])
        slopes = np.zeros(0 if sample.drivers is None else sample.drivers.shape[1])
        slopes[usable] = np.array(list(terms.values())[len(arma) :]) * scale / sizes
        constants = {
            name: value * scale
            for name, value in (("mean", mean), ("drift", drift))
            if value is not None
        }
        form = make_arima(*(found["model"][name] for name in ("phi", "theta", "delta")))
        space = np.array([form["T"], form["V"], form["Pn"]])
        regression = np.array([constants.get("mean", 0.0), constants.get("drift", 0.0), *slopes])
        fitted = _regression(sample, regression, 0)
        fitted += _kalman(sample.y - fitted, space, form["Z"])[0]
        fitted[: max(1, d + sd * season)] = np.nan
        label = f"({p},{d},{q})" + (f"({sp},{sd},{sq})[{season}]" if sp + sd + sq else "")
        selected_model = dataclasses.replace(
            self, order=(p, d, q), seasonal_order=(sp, sd, sq), constant=bool(constants)
        )
        return ArimaFit(
            sample=sample,
            fitted=fitted,
            params={
                "order": label,
                **arma,
                **constants,
                **{f"b{i}": b for i, b in enumerate(slopes.tolist(), 1)},
            },
            warnings=(*dropped, *notes),
            selected_model=None if self.order else selected_model,
            space=space,
            observation=form["Z"],
            regression=regression,
            deviation=float(np.sqrt(np.nan_to_num(found["sigma2"]))) * scale,
            terms=len(arma),
        )

    def _season(self, sample: Sample) -> tuple[int, tuple[str, ...]]:
        length, season = len(sample.y), sample.season
        if self.order is not None or season == 1 or not self.seasonal:
            return season if self.needs_season else 1, ()
        if length < 2 * season:
            return 1, (short_season_note(length, season),)
        if season > _LONGEST_SEASON:
            return 1, (
                Note(
                    f"The season of {season} was dropped: the search takes up to {_LONGEST_SEASON}. ",
                    remedy("Give {model.order} and {model.seasonal_order} to keep it."),
                ),
            )
        return season, ()

    def _estimator(self, season: int) -> Any:
        from statsforecast import models

        if self.order is not None:
            return models.ARIMA(
                self.order, season, self.seasonal_order or (0, 0, 0), include_constant=self.constant
            )
        stepwise = self.search == "stepwise"
        return models.AutoARIMA(
            season_length=season,
            max_p=self.max_p,
            max_q=self.max_q,
            stepwise=stepwise,
            max_order=5 if stepwise else self.max_p + self.max_q + 4,
        )


def _regression(sample: Sample, coefficients: Array, horizon: int) -> Array:
    """The mean, the drift and the drivers' effect, from the first point to `horizon` past the last."""
    total = coefficients[0] + coefficients[1] * np.arange(1.0, len(sample.y) + horizon + 1)
    drivers = sample.drivers_ahead(horizon)
    return total if drivers is None else total + drivers @ coefficients[2:]


def _kalman(values: Array, space: Array, observation: Array) -> tuple[Array, Array]:
    """One-step predictions and their variances in units of the innovation's. NaN values are forecast."""
    transition, noise, covariance = space
    state = np.zeros(len(observation))
    predictions, variances = np.empty((2, len(values)))
    for t, value in enumerate(values.tolist()):
        gain = covariance @ observation
        predictions[t], variances[t] = state @ observation, gain @ observation
        if value == value:
            state = state + gain * ((value - predictions[t]) / variances[t])
            covariance = covariance - np.outer(gain, gain / variances[t])
        state, covariance = transition @ state, transition @ covariance @ transition.T + noise
    return predictions, variances


@dataclass(frozen=True, kw_only=True, eq=False)
class ArimaFit(Fit, stored="arima"):
    space: Array = field(
        repr=False
    )  # the transition matrix, and the noise's and first state's covariance
    observation: Array = field(repr=False)
    regression: Array = field(repr=False)  # mean, drift, then a slope for each driver
    deviation: float
    terms: int  # how many AR and MA coefficients were estimated

    def extrapolate(self, horizon: int) -> Array:
        return self.follow(np.full(horizon, np.nan))

    def follow(self, later: Array) -> Array:
        effect = _regression(self.sample, self.regression, len(later))
        predictions, _ = _kalman(
            self.sample.extended(later).y - effect, self.space, self.observation
        )
        return (effect + predictions)[len(self.sample.y) :]

    def forecast_distribution(self, horizon: int, probabilities: Array) -> Distribution:
        values = self.sample.extended(np.full(horizon, np.nan)).y
        variances = _kalman(values, self.space, self.observation)[1][-horizon:]
        scales = self.deviation * np.sqrt(variances)
        return Distribution(spread=Spread(scales, np.inf, len(self.sample.y) >= LONG_ENOUGH))

    def evidence(self) -> Evidence:
        from statsmodels.stats.diagnostic import acorr_ljungbox

        all_residuals = self.sample.y - self.fitted
        residuals, season = all_residuals[np.isfinite(all_residuals)], self.sample.season
        # The lag count of R's checkresiduals, which the paper uses.
        lags = max(self.terms + 3, min(2 * season if season > 1 else 10, round(len(residuals) / 5)))
        if len(residuals) <= lags or not residuals.std():
            return Evidence(warnings=("The Ljung–Box test needs more, and varying, residuals.",))
        test = acorr_ljungbox(residuals, lags=[lags], model_df=self.terms).iloc[0]
        statistic, p = float(test["lb_stat"]), float(test["lb_pvalue"])
        correlogram = autocorrelations(residuals, min(len(residuals) - 1, max(lags, 20)))
        panels = (
            Panel(f"Residuals of ARIMA{self.params['order']}", {"residual": all_residuals}),
            Panel(
                f"Their correlogram: Ljung–Box p = {p:.3f}",
                {"": correlogram},
                "lag",
                noise_band(len(residuals)),
            ),
        )
        warning = f"ARIMA's residuals are autocorrelated (Ljung–Box p = {p:.2g}): another order may fit better."
        return Evidence(
            {"ljung_box_statistic": statistic, "ljung_box_lags": lags, "ljung_box_p": p},
            (
                Table(
                    "ljung_box",
                    "Ljung–Box test",
                    ("statistic", "lags", "p"),
                    ((statistic, lags, p),),
                ),
            ),
            (Chart("residuals", panels),),
            (warning,) if p < 0.05 else (),
        )
