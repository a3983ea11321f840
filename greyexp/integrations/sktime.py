"""Any greyexp model as an sktime forecaster."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd

from greyexp.api.running import model_of
from greyexp.errors import GreyexpError, GreyexpWarning
from greyexp.models.base.fit import Fit
from greyexp.models.external.importing import not_installed

try:
    from sktime.forecasting.base import BaseForecaster
except ModuleNotFoundError as error:
    if error.name != "sktime":
        raise
    raise ModuleNotFoundError(not_installed("sktime"), name="sktime") from None

__all__ = ["GreyexpForecaster"]

# The levels, in percent, that greyexp gives intervals for.
_LOWEST_LEVEL = 1.0
_HIGHEST_LEVEL = 99.99


class GreyexpForecaster(BaseForecaster):
    """Any greyexp model as an sktime forecaster, for sktime's pipelines, tuners and benchmarks.

    Parameters
    ----------
    model : str, mapping or Model, default "auto"
        A name from `greyexp list`, a mapping as in YAML, or a model object.
    sp : int, optional
        The season's length. By default a dated index gives it.
    tuning : Tuning, optional
        How the model's ranges are tuned.

    Attributes
    ----------
    fit_ : Fit
        greyexp's own fit, with its `params` and its `summary()`.

    Examples
    --------
    >>> import pandas as pd
    >>> from greyexp.integrations.sktime import GreyexpForecaster
    >>> y = pd.Series([10.0, 12, 15, 16], index=pd.period_range("2020", periods=4, freq="Y"))
    >>> GreyexpForecaster("drift").fit(y).predict(fh=[1, 2])
    2024    18.0
    2025    20.0
    Freq: Y-DEC, dtype: float64
    """

    _tags = {  # noqa: RUF012 (sktime's own convention)
        "authors": "greyexp",
        "maintainers": "greyexp",
        "y_inner_mtype": "pd.Series",
        "requires-fh-in-fit": False,
        "capability:exogenous": True,
        "capability:categorical_in_X": False,
        "capability:non_contiguous_X": False,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
        "capability:update": True,
    }

    def __init__(self, model: Any = "auto", sp: int | None = None, tuning: Any = None) -> None:
        self.model = model
        self.sp = sp
        self.tuning = tuning
        super().__init__()

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> Self:
        self.model_ = model_of(self.model)
        self.series_ = y.copy()
        self.drivers_ = X.copy() if X is not None and self.model_.uses_drivers else None
        self.fit_ = self._fit_first(len(y), self.drivers_)
        return self

    def _update(
        self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> Self:
        """Without `update_params` the earlier fit is kept, and forecasts from where it ended."""
        self.series_ = y.combine_first(self.series_).rename(self.series_.name)
        if self.drivers_ is not None and X is not None:
            self.drivers_ = X.combine_first(self.drivers_)
        if update_params:
            self.fit_ = self._fit_first(len(self.series_), self.drivers_)
        return self

    def _predict(self, fh: Any, X: pd.DataFrame | None) -> pd.Series:
        steps = self._steps(fh)
        fit = self._fit_with_future(X, steps)
        # Steps of zero or less ask for fitted values, and those before the series get NaN.
        horizon = max(0, int(steps.max()))
        path = np.concatenate([fit.fitted, fit.forecast(horizon)])
        positions = len(fit.fitted) - 1 + steps
        values = np.where(positions >= 0, path[np.maximum(positions, 0)], np.nan)
        return pd.Series(values, index=fh.to_absolute_index(self.cutoff), name=self.series_.name)

    def _predict_interval(
        self, fh: Any, X: pd.DataFrame | None, coverage: list[float]
    ) -> pd.DataFrame:
        steps = self._steps(fh)
        levels = {share: _level_for(share) for share in coverage if share > 0}
        fit = self._fit_with_future(X, steps)
        frame = fit.forecast_frame(int(steps.max()), list(levels.values()))
        sources = []
        for share in coverage:
            if share in levels:
                sources += [f"lo_{levels[share]:g}", f"hi_{levels[share]:g}"]
            else:
                sources += ["forecast", "forecast"]  # an interval of no width
        return pd.DataFrame(
            frame[sources].to_numpy()[steps - 1],
            index=fh.to_absolute_index(self.cutoff),
            columns=self._get_columns(method="predict_interval", coverage=coverage),
        )

    def _get_fitted_params(self) -> dict[str, Any]:
        return dict(self.fit_.params)

    def _steps(self, fh: Any) -> Any:
        """How far each wanted period lies past the end of the fit."""
        seen_since_fit = int((self.series_.index <= self.cutoff[0]).sum()) - len(self.fit_.fitted)
        return np.asarray(fh.to_relative(self.cutoff), dtype=int) + seen_since_fit

    def _fit_first(self, length: int, drivers: pd.DataFrame | None) -> Fit:
        """Fit the model to the first `length` points of the series."""
        y = self.series_.iloc[:length]
        # sktime's integer indexes count steps, even where they look like years.
        is_dated = isinstance(y.index, pd.PeriodIndex | pd.DatetimeIndex)
        values = y if is_dated else y.to_numpy()
        rows = None if drivers is None else drivers.loc[y.index[0] :].to_numpy()
        return self.model_.fit(values, season=self.sp, drivers=rows, tuning=self.tuning)

    def _fit_with_future(self, X: pd.DataFrame | None, steps: Any) -> Fit:
        """The fit to forecast with. greyexp takes future drivers at fitting, so it may refit."""
        if self.drivers_ is None or steps.max() < 1:
            return self.fit_
        if X is None:
            raise GreyexpError(
                "the model was fitted with X, so it needs X for the periods to forecast."
            )
        with warnings.catch_warnings(action="ignore", category=GreyexpWarning):
            return self._fit_first(len(self.fit_.fitted), X.combine_first(self.drivers_))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """The settings with which sktime's `check_estimator` tests this class."""
        return [{"model": "drift"}, {"model": {"kind": "transformed", "base": "gm"}, "sp": 1}]


def _level_for(coverage: float) -> float:
    """sktime's share, such as 0.9, as the nearest level that greyexp takes."""
    percent = round(100 * coverage, 6)  # 100 * 0.07 is not quite 7
    return min(max(percent, _LOWEST_LEVEL), _HIGHEST_LEVEL)
