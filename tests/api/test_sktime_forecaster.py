"""greyexp's models inside sktime."""

import numpy as np
import pandas as pd
import pytest

import greyexp as gx
from tests.support import trending

pytest.importorskip("sktime")
from greyexp.integrations.sktime import GreyexpForecaster

SALES = pd.Series(trending(28, season=4), pd.period_range("2017Q1", periods=28, freq="Q"))
pytestmark = pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")


def test_it_gives_the_forecasts_and_intervals_of_the_model():
    expected = gx.SeasonalNaive().fit(SALES).forecast_frame(5).iloc[[1, 4]]
    forecaster = GreyexpForecaster("seasonal_naive").fit(SALES)
    assert forecaster.predict([2, 5]).to_dict() == expected["forecast"].to_dict()
    np.testing.assert_array_equal(
        forecaster.predict_interval([2, 5], coverage=[0.95, 0.8]), expected.iloc[:, [3, 4, 1, 2]]
    )
    np.testing.assert_array_equal(forecaster.predict([-1, 0]), SALES.iloc[-6:-4])


@pytest.mark.parametrize("refit", [True, False])
def test_an_update_moves_the_origin(refit):
    forecaster = (
        GreyexpForecaster(gx.Drift()).fit(SALES[:24]).update(SALES[24:], update_params=refit)
    )
    expected = (
        gx.Drift().fit(SALES).forecast(1) if refit else gx.Drift().fit(SALES[:24]).forecast(5)
    )
    assert forecaster.predict([1]).to_dict() == {pd.Period("2024Q1"): expected[-1]}


def test_x_gives_the_drivers():
    drivers = (0.4 * SALES + np.arange(28) % 3).to_frame("driver")
    forecaster = GreyexpForecaster("gm1n").fit(SALES[:26], X=drivers[:26])
    expected = gx.GM1N().fit(SALES.to_numpy()[:26], drivers=drivers.to_numpy()).forecast(2)
    np.testing.assert_array_equal(forecaster.predict([1, 2], X=drivers[26:]), expected)


@pytest.mark.slow
def test_it_passes_the_checks_of_sktime():
    from sktime.utils.estimator_checks import check_estimator

    outcomes = check_estimator(GreyexpForecaster, verbose=False)
    assert len(outcomes) > 100
    assert {name: outcome for name, outcome in outcomes.items() if outcome != "PASSED"} == {}
