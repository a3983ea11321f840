"""Series whose jumps have several explanations, all of which auto must keep in its interval."""

import json
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import greyexp as gx
from greyexp.evaluation.intervals.uncertainty import Uncertainty
from greyexp.tracking.saved_model import decode, encode
from tests.benchmarks.interval_cases import shape_cases
from tests.benchmarks.intervals import forecasts, scores
from tests.shapes import SHAPES
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")
CASES = ROOT / "tests/models/cases"
DIP = [*(100 + 3 * np.random.default_rng(0).normal(size=40)), 10, 11]


def future(name, horizon, model="auto", **keys):
    """The lower end of the 95% interval, the forecast and the upper end, for each step."""
    result = gx.run(CASES / f"{name}.csv", model, horizon=horizon, evaluation="none", **keys)
    rows = result.forecasts.query("segment == 'future'")
    return rows[["lo_95", "forecast", "hi_95"]].to_numpy().T


def between(values, low, high):
    return bool(np.all((low <= values) & (values <= high)))


def test_two_low_days_may_pass():
    lower, _, upper = future("two_low_days", 3)
    assert lower.max() < 10 and between(upper, 100, 130)


def test_the_screen_shows_the_shift_that_its_note_names(work):
    said = work.run(CASES / "two_low_days.csv", "horizon=3", "plots=0").out
    assert re.search(r"in all the data +in the fit that was tested", said)
    assert re.search(r"level shifts +1 +none", said) and "too early to tell whether" in said


def test_demand_that_took_off_goes_on():
    assert between(future("slow_then_selling", 2)[1], 36, 45)


def test_demand_that_faded_stays_slow():
    _, forecast, upper = future("selling_then_slow", 1)
    assert forecast < 1.5 and 1 <= upper < 6


@pytest.mark.parametrize(
    "sold", [[17, 22, 19, 0, 21, 20], [17, 22, 19, 0, 21, 20, 18, 0, 22, 19, 21, 20]]
)
def test_a_product_that_has_ended_stays_so_despite_an_earlier_empty_month(sold):
    assert between(gx.Auto().fit(sold + [0] * 6, season=12).forecast(2), 0, 3)


def test_a_fee_that_was_raised_may_be_raised_again():
    _, forecast, upper = future("fee_steps", 5)
    assert between(forecast, 62 - 0.5, 69) and 69 <= upper[-1] < 100


def test_the_size_of_the_next_yearly_raise_is_unknown():
    lower, _, upper = future("january_raise", 2)
    assert between(lower, 117, 121) and between(upper, 128, 134)


def test_an_error_of_rounding_ties_with_none(work):
    said = work.run(CASES / "january_raise.csv", "horizon=2", "plots=0").out
    assert "auto ties with the naive forecast" in said


@pytest.mark.parametrize("model", ["auto", "learned"])
def test_a_negative_lower_bound_lets_a_profit_become_a_loss(model):
    assert future("profit", 4, model).min() >= 0
    lower, forecast, _ = future("profit", 4, model, bounds={"lower": -1000})
    assert -16 <= forecast[-1] <= -7 and lower[-1] < forecast[-1] - 2


def test_a_freed_fit_predicts_one_step_below_zero_and_gives_no_warning():
    keys = {"bounds": {"lower": -1000}, "evaluation": "one_step", "test_size": 3, "horizon": 2}
    result = gx.run([50, 46, 41, 38, 34, 30, 27, 23, 19, 13, 9, 4, 1, -4, -8], **keys)
    forecasts = result.forecasts.query("segment == 'test'")["forecast"]
    assert forecasts.iloc[-1] == pytest.approx(-8, abs=1.5)
    assert not any("negative forecast" in note for note in result.warnings)


def test_a_plateau_stays():
    assert between(future("plateau", 10)[1], 88, 95)


def test_a_low_last_month_may_be_incomplete():
    lower, _, upper = future("partial_month", 6)
    assert lower[-1] < 390 and 1350 <= upper[-1] < 1600


def test_a_peak_that_was_seen_once_may_be_yearly():
    _, _, (_, december, january) = future("christmas_22_months", 3)
    assert december >= 190 and january < 140


def test_a_peak_that_came_early_changes_no_later_month():
    lower, forecast, _ = future("easter", 3)
    assert between(forecast, 95, 105) and lower.min() > 85


def test_a_level_is_doubted_less_as_it_ages():
    def chance_of_returning(days):
        y = [*DIP[:40], *(10 + np.random.default_rng(1).normal(0, 0.3, days))]
        return (gx.Auto().fit(y).paths(3)[:, -1] > 55).mean()

    assert chance_of_returning(2) > 0.15 > 0.05 > chance_of_returning(15)


def test_a_path_that_has_returned_mostly_stays():
    back = gx.Auto().fit(DIP).paths(4) > 55
    assert back[back[:, 0], -1].mean() > 0.9


def test_a_saved_fit_keeps_its_readings_and_an_older_one_finds_them_again():
    fit = gx.Auto().fit(DIP)
    expected, saved = Uncertainty().predict(fit, 3).bounds, json.loads(json.dumps(encode(fit)))
    copies = [decode(saved), pickle.loads(pickle.dumps(fit))]
    # 0.2.0 stored none of these fields.
    for name in ("jumps", "start"):
        del saved["fit.auto_weighted"][name], vars(fit)[name]
    del fit.sample.signed
    for copy in [*copies, decode(saved), pickle.loads(pickle.dumps(fit))]:
        assert_allclose(Uncertainty().predict(copy, 3).bounds, expected)


def test_readings_depend_neither_on_the_unit_nor_on_the_horizon():
    y = np.array(DIP)
    near = gx.Auto().fit(y, season=7).forecast_frame(3)
    assert_allclose(gx.Auto().fit(y, season=7).forecast_frame(40)[:3], near, rtol=1e-6)
    for unit in (1e-100, 1e100):
        assert_allclose(gx.Auto().fit(y * unit, season=7).forecast_frame(3) / unit, near, rtol=1e-4)


MISSED = {"jumpy_price": pytest.mark.xfail(reason="a known miss, which docs/evidence.md reports")}


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape", [pytest.param(s.__name__, marks=MISSED.get(s.__name__, ())) for s in SHAPES]
)
def test_intervals_cover_a_simulated_shape(shape):
    cases = [case for case in shape_cases(seed=0, count=300) if case.group == shape]
    assert scores(gx.Auto(), *forecasts(gx.Auto(), cases))[:, 1].mean() >= 88
