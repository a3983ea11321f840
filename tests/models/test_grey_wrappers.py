"""Buffer operators, the seasonal forms, residual corrections and driver ranking."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from greyexp import (
    DGGM,
    DGM,
    GM,
    NGBM,
    SGM,
    Buffered,
    Corrected,
    Fourier,
    Grey,
    GreyexpError,
    Markov,
    Naive,
    RankedDrivers,
)
from tests import reference
from tests.support import trending

Y = trending(18, season=4)


def gm(y, horizon):
    return reference.ngbm(y, 0.5, 0.0, horizon=horizon)


def test_the_weighted_buffer_pulls_towards_the_last_value():
    fit = Buffered(operator="weighted", weight=0.3).fit(Y)
    assert_allclose([*fit.fitted, *fit.forecast(3)], gm(0.3 * Y + 0.7 * Y[-1], 3))
    assert Buffered(operator="weighted", weight=0).fit(Y).forecast(2).tolist() == [Y[-1]] * 2


def test_each_origin_buffers_its_own_past():
    def averaged(y):
        return np.array([y[k:].mean() for k in range(len(y))])

    expected = [gm(averaged(Y[:origin]), 1)[-1] for origin in range(12, 18)]
    assert_allclose(Buffered().fit(Y[:12]).one_step(Y[12:]), expected)


def test_a_buffered_fit_is_graded_against_the_raw_series():
    raw = np.array([10155, 12588, 23480, 35388.0])
    fit = Buffered(passes=2).fit(raw)
    values = fit.evidence().values
    assert values["posterior_variance_ratio"] == pytest.approx(np.std(raw - fit.fitted) / raw.std())
    assert values["level_ratio_passed"] == 1


def test_sgm_divides_by_the_means_of_the_phases():
    factors = np.resize([Y[phase::4].mean() / Y.mean() for phase in range(4)], 24)
    fit = SGM().fit(Y, season=4)
    assert_allclose([*fit.fitted, *fit.forecast(6)], gm(Y / factors[:18], 6) * factors)


def test_sgm_names_a_phase_that_is_always_zero():
    with pytest.raises(GreyexpError, match="point 2 is zero, and so is that phase"):
        SGM().fit([5, 0, 6, 0, 7, 0], season=2)


def test_dggm_interleaves_a_model_for_each_phase():
    expected = np.empty(28)
    for phase in range(4):
        expected[phase::4] = gm(Y[phase::4], 7 - len(Y[phase::4]))
    fit = DGGM().fit(Y, season=4)
    assert_allclose([*fit.fitted, *fit.forecast(7)], expected[:25])


def test_dggm_predicts_each_later_value_from_its_own_phase():
    y = trending(27, season=4)
    expected = [gm(y[point % 4 : point : 4], 1)[-1] for point in range(18, 27)]
    assert_allclose(DGGM().fit(y[:18], season=4).one_step(y[18:]), expected)


def test_dggm_prints_an_equation_for_each_phase():
    fit = DGGM(base=DGM()).fit([1, 80, 2, 40, 4, 20, 8, 10], season=2)
    assert fit.evidence().equation.text == (
        "phase 1: X(k+1) = 2 X(k) + 1; phase 2: X(k+1) = 0.5 X(k) + 80, "
        "where X is the running sum of the series"
    )


def test_dggm_names_a_bad_value_by_its_place_in_the_whole_series():
    with pytest.raises(GreyexpError, match="point 10 is zero"):
        DGGM(base=NGBM()).fit(np.where(np.arange(18) == 9, 0, Y), season=4)
    with pytest.raises(GreyexpError, match="point 20 is -1"):
        DGGM().fit(Y, season=4).one_step([150, -1, 150, 150, 150, 150])


def test_a_fourier_series_with_a_period_and_a_trend_recovers_its_curve():
    t = np.arange(1, 16)
    curve = 2 + 0.3 * t + np.sin(2 * np.pi * t / 7.5) - 0.4 * np.cos(4 * np.pi * t / 7.5)
    assert_allclose(
        Fourier(harmonics=2, period=7.5, trend=True).fit(curve[:10]).forecast(5), curve[10:]
    )


def test_values_outside_a_chains_edges_get_the_edge():
    fit = Markov(edges=(-1, 0, 1), predicts="likeliest").fit([-9, 7, -8, 5, -3])
    assert fit.forecast(2).tolist() == [1, -1]


def test_residuals_as_a_share_of_the_actual_value():
    fit = Corrected(base=DGM(), correction=Naive(), residuals="of_actual").fit(Y)
    plain = DGM().fit(Y)
    assert_allclose(fit.forecast(3), plain.forecast(3) * Y[-1] / plain.fitted[-1])


def test_drivers_are_ranked_on_the_training_rows_alone():
    y, base = trending(12), Grey(drivers=True, solver="discrete")
    drivers = np.column_stack([np.linspace(9, 5, 15), trending(15, 1), 3 + np.sin(np.arange(15))])
    drivers[12:, 1] *= 50
    fit = RankedDrivers(base=base).fit(y, drivers=drivers)
    assert_allclose(fit.forecast(3), base.fit(y, drivers=drivers[:, 1]).forecast(3))
    number, _, use = fit.evidence().tables[0].rows[0]
    assert (number, use) == (2, "kept as D1")


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: RankedDrivers(base=GM()), "base: gm takes no drivers"),
        (
            lambda: RankedDrivers(base=Grey(drivers=True)).fit(Y, drivers=np.arange(18)),
            "model.scale=mean",
        ),
        (lambda: Buffered(weight=0.2), "weight: has no effect with operator=average"),
        (lambda: Markov(edges=(1, 0)), "edges: must be two or more rising numbers"),
        (lambda: Fourier(period=4, harmonics=3), "harmonics: must be at most half of the period"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(GreyexpError, match=message):
        attempt()
