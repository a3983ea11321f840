"""What auto finds and forecasts. Each series is generated, so its right forecast is known."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from greyexp import Auto, Drift, Naive, Sample, Transformed, Tuning
from greyexp.models.auto.median_fit import MedianFit
from greyexp.models.smoothing.averaged import _damped_grid
from greyexp.tracking.saved_model import decode, encode
from tests.benchmarks import structure as simulation
from tests.support import ROOT

MONTHS = 100 * np.array([6, 6.2, 8, 9, 11, 14, 17, 15, 11, 8.5, 6, 7])


def noisy(values, share=0.03, seed=0):
    return values * np.exp(np.random.default_rng(seed).normal(0, share, len(values)))


def wave(season, length):
    return np.sin(2 * np.pi * np.arange(length) / season)


def fit(y, *seasons):
    sample = Sample(np.asarray(y, float), *seasons[:1], other_seasons=seasons[1:])
    return Auto().fit_all([sample], Tuning())[0]


def marks(found):
    return [(mark.position, mark.kind) for mark in found.evidence().marks]


@pytest.mark.parametrize(
    ("candidates", "present", "length"),
    [
        ((12,), (12,), 24),
        ((52,), (52,), 104),
        ((52,), (52,), 156),
        ((7, 365), (365,), 1461),
        ((7, 365), (7, 365), 800),
        ((48, 336), (48,), 336),
        ((48, 336), (48, 336), 1008),
        ((24, 168), (24, 168), 672),
    ],
)
def test_it_finds_the_seasons_and_forecasts_them(candidates, present, length):
    ahead = present[-1]
    truth = 100 + sum(25 * wave(season, length + ahead) for season in present)
    found = fit(noisy(truth[:length]), *candidates)
    assert found.seasons == present
    assert_allclose(found.forecast(ahead), truth[length:], rtol=0.1)


def test_monday_is_not_forecast_as_sunday():
    week = np.outer([1, 1, 1, 1, 1, 0.5, 0.5], 100 + 50 * wave(24, 24)).ravel()
    assert_allclose(fit(noisy(np.tile(week, 4)), 24, 168).forecast(168), week, rtol=0.08)


def test_it_finds_a_season_that_a_trend_hides_and_none_in_a_line():
    y = 100 + 2.0 * np.arange(24) + np.tile([9, -4, 3, -8], 6)
    assert_allclose(fit(y[:20], 4).forecast(4), y[20:], rtol=0.005)
    line = fit(0.1 * np.arange(1, 13), 4)
    assert line.seasons == ()
    assert_allclose(line.forecast(2), [1.3, 1.4])


@pytest.mark.parametrize("shape", [(4, 3), (12, 2), (12, 8), (52, 3)])
def test_seasons_are_found_often_and_invented_seldom(shape):
    def rate(present):
        return np.mean(
            [simulation.season_rate(*shape, kind, present, 40) for kind in simulation.NOISES]
        )

    assert rate(True) > 0.9
    assert rate(False) < 0.08


@pytest.mark.parametrize("shape", [(40, 1), (96, 12)])
def test_breaks_are_found_often_and_invented_seldom(shape):
    def rate(fault):
        return np.mean(
            [simulation.mark_rate(*shape, kind, fault, 25) for kind in simulation.NOISES]
        )

    assert min(rate("outlier"), rate("level shift")) > 0.9
    assert rate(None) < 0.05


def test_zeros_before_a_launch_are_not_history():
    found = fit([*[0] * 24, *noisy(np.tile(MONTHS, 2))], 12)
    assert marks(found) == [(24, "launch")]
    assert np.isnan(found.fitted[:24]).all()
    assert_allclose(found.forecast(12), MONTHS, rtol=0.08)


@pytest.mark.parametrize(
    ("years", "position", "factor"), [(4, 20, 10), (2, 15, 10), (3, 18, 0.1), (3, 30, 0)]
)
def test_one_outlier_does_not_set_the_season(years, position, factor):
    y = noisy(np.tile(MONTHS, years))
    y[position] *= factor
    found = fit(y, 12)
    assert marks(found) == [(position, "outlier")]
    assert_allclose(found.forecast(12), MONTHS, rtol=0.08)


def test_a_peak_that_comes_every_year_is_no_outlier_even_a_week_late():
    y = noisy(np.full(208, 100.0))
    y[[50, 102, 155, 206]] *= 3
    assert marks(fit(y, 52)) == []


def test_a_level_shift_does_not_set_the_slope():
    y = noisy(np.repeat([100.0, 200.0], [14, 8]))
    found = fit(y)
    assert marks(found) == [(14, "level shift")]
    assert_allclose(found.forecast(6), 200, rtol=0.06)  # twice the noise
    assert_allclose(found.fitted[1:], y[1:], rtol=0.2)  # on each side's level, not on today's


def test_a_last_spike_is_believed_only_in_part():
    found = fit([30, 34, 29, 33, 31, 35, 30, 32, 31, 34, 30, 33, 300])
    assert marks(found) == [(12, "outlier")]
    assert 35 < found.forecast(3).min() <= found.forecast(3).max() < 150


@pytest.mark.parametrize("rate", [1.2, 0.6])
def test_clean_growth_and_decay_go_on(rate):
    truth = 100 * rate ** np.arange(17)
    assert_allclose(fit(noisy(truth[:12], 0.01)).forecast(5), truth[12:], rtol=0.04)


def test_noisy_growth_is_damped():
    truth = 100 * 1.2 ** np.arange(17)
    assert truth[11] < fit(noisy(truth[:12], 0.15)).forecast(5)[-1] < 0.8 * truth[-1]


@pytest.mark.parametrize(("period", "length"), [(8, 32), (20, 120)])
def test_a_cycle_that_no_calendar_gives_is_followed(period, length):
    truth = 10 + 2 * wave(period, length + period)
    found = fit(noisy(truth[:length], 0.01))
    assert found.cycle_length == period
    assert_allclose(found.forecast(period), truth[length:], atol=0.5)


@pytest.mark.parametrize(("name", "years"), [("sunspots", (10, 11)), ("lynx", (9, 10))])
def test_the_known_cycles_of_sunspots_and_lynx_are_found(name, years):
    y = np.loadtxt(ROOT / f"greyexp/data/bundled/{name}.csv", delimiter=",", skiprows=1, usecols=1)
    assert fit(y).cycle_length in years
    assert np.ptp(fit(y).forecast(11)) > y.std()


def test_intermittent_demand_gets_its_mean_rate():
    found = fit([0, 0, 4, 0, 0, 0, 7, 0, 2, 0, 0, 0, 0, 5, 0, 0, 3, 0, 0, 0, 6, 0, 0, 0], 12)
    assert found.intermittent and marks(found) == []
    assert_allclose(found.forecast(3), 27 / 24, rtol=0.1)


def test_a_day_that_is_always_closed_is_forecast_as_zero():
    week = np.array([100, 110, 105, 120, 150, 90, 0.0])
    found = fit(noisy(np.tile(week, 10))[:-3], 7)
    assert_allclose(found.forecast(10), np.tile(week, 2)[4:], rtol=0.06)


def test_it_says_what_it_left_out_and_stays_nonnegative():
    tables = {table.name: table for table in fit([0] * 10 + [50, 55, 61]).evidence().tables}
    assert ("learned", "left out", "too few points") in tables["members"].rows
    assert fit([12, 9, 6, 3]).forecast(3).tolist() == pytest.approx([0, 0, 0], abs=1e-9)


def test_a_later_zero_changes_no_earlier_prediction_however_long_the_test():
    y = noisy(np.tile(MONTHS, 110))
    found, later = fit(y[:120], 12), y[120:].copy()
    later[1] = 0
    predictions = found.one_step(later)
    assert_allclose(predictions[:2], found.one_step(y[120:122]))
    assert_allclose(predictions[-12:], MONTHS, rtol=0.1)


def test_the_fit_that_the_first_release_saved_drops_a_member_only_after_it_breaks():
    y = np.array([10.0, 12, 14, 16])
    parts = tuple(
        model.fit(y) for model in (Naive(), Drift(), Transformed(base=Naive(), transform="log"))
    )
    saved = json.dumps(
        encode(MedianFit(sample=Sample(y), fitted=y.copy(), parts=parts, choices=()))
    )
    assert saved.startswith('{"fit.auto":')
    later = np.array([18.0, 0, *range(1, 1199)])
    # Two members say the last value and one adds 2. After the zero, the one on logarithms is gone.
    assert_allclose(decode(json.loads(saved)).one_step(later), [16, 18, *(later[1:-1] + 1)])


def test_the_grid_of_smoothing_errors_equals_the_recursion_from_its_best_start():
    from statsmodels.tsa.holtwinters import Holt

    y, grid, row = noisy(100 + 3.0 * np.arange(25)), _damped_grid(), 133
    alpha, beta, phi = grid.constants[:, row]
    peer = Holt(y, damped_trend=True, initialization_method="estimated").fit(
        smoothing_level=alpha, smoothing_trend=beta, damping_trend=phi
    )
    assert_allclose(grid.errors(y)[0][row], peer.resid, atol=0.01)


@pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")
def test_marks_are_drawn_where_they_are():
    import greyexp

    y = noisy(np.repeat([0, 100.0, 200.0], [5, 20, 15]))
    y[12] *= 3
    lines = {line.get_label(): line for line in greyexp.run(y).plot().get_lines()}
    x = lines["actual"].get_xdata()
    drawn = [lines[label].get_xdata()[0] for label in ("launch", "outlier", "level shift")]
    assert drawn == [x[5], x[12], x[25]]
