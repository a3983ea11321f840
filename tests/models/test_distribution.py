"""A fit states its uncertainty in one way, and wrappers pass it on."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsforecast.models import AutoETS

from greyexp import (
    ARIMA,
    Auto,
    Buffered,
    Drift,
    Fit,
    Learned,
    Model,
    Sample,
    Seasonal,
    Transformed,
    Tuning,
)
from greyexp.evaluation.intervals.calibration import Intervals, predict
from greyexp.models.base.distribution import Spread
from greyexp.models.base.gaps import fit_around_gaps
from tests.support import trending

WRAPPERS = {
    "shift": lambda base: Transformed(base=base),
    "no season": lambda base: Seasonal(base=base, test=True),
    "no buffer": lambda base: Buffered(base=base, operator="weighted", weight=1),
}
MODELS = [Auto(), Learned(), Drift(), ARIMA(order=(0, 1, 1)), Model.parse(AutoETS(model="ANN"))]


def bounds(model, y):
    return predict(model, model.fit(y), 4).bounds


@pytest.mark.parametrize("length", [20, 60])
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_a_wrapper_that_changes_nothing_changes_no_interval(model, length):
    y = trending(length)
    expected = bounds(model, y)
    for name, wrap in WRAPPERS.items():
        assert_allclose(bounds(wrap(model), y), expected, rtol=1e-9, err_msg=name)


def test_a_logarithm_turns_a_spread_into_quantiles():
    y = trending(60)
    changes = np.diff(np.log(y))
    fit = Transformed(base=Drift(), transform="log").fit(y)
    # Student's t with 58 degrees of freedom has its 97.5% quantile at 2.0017.
    distance = 2.0017 * changes.std(ddof=1) * np.sqrt(1 + 1 / 59)
    expected = y[-1] * np.exp(changes.mean() + np.array([-distance, distance]))
    assert_allclose(fit.quantiles(1, [0.025, 0.975])[:, 0], expected, rtol=1e-5)
    assert fit.spread(1) is None


def test_quantiles_skip_a_holiday():
    y = np.tile([10.0, 14, 18, 15, 30], 8) + np.random.default_rng(0).normal(0, 0.5, 40)
    sample = Sample(y, 5, slots=np.array([*range(41), 42, 43], dtype=float))
    (fit,) = fit_around_gaps(Learned(), [sample], Tuning())
    expected = Learned().fit(y, season=5).quantiles(4, [0.1, 0.9])[:, [0, 2, 3]]
    assert_allclose(fit.quantiles(3, [0.1, 0.9]), expected)


class LastValueFit(Fit):
    def extrapolate(self, horizon):
        return np.full(horizon, self.sample.y[-1])

    def follow(self, later):
        return self.sample.before(later)


class FitWithQuantiles(LastValueFit):
    def quantiles(self, horizon, probabilities):
        return self.extrapolate(horizon) + 100 * (probabilities[:, None] - 0.5)


class FitWithSpread(LastValueFit):
    def spread(self, horizon):
        return Spread(np.full(horizon, 2.0), np.inf)


@pytest.mark.parametrize(("kind", "half_width"), [(FitWithQuantiles, 47.5), (FitWithSpread, 3.92)])
def test_a_users_class_may_still_write_quantiles_or_spread(kind, half_width):
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Mine(Model):
        def estimate(self, sample, tuning):
            return kind(sample=sample, fitted=np.append(np.nan, sample.y[:-1]))

    y = trending(12)
    for model in (Mine(), Transformed(base=Mine(), by=5)):
        (band,) = Intervals(levels=(95,), method="model").bands(
            model, [model.fit(y)], [1], Tuning()
        )
        assert_allclose(band.bounds.ravel() - y[-1], [-half_width, half_width], rtol=1e-4)
