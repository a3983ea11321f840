"""The members of auto and the parts of the intervals, each on its own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from greyexp import Drift, Naive, Sample
from greyexp.models.auto.breaks import Jump, repair
from greyexp.models.auto.readings import other_readings
from greyexp.models.auto.seasonal_autoregression import fit_seasonal_autoregression
from greyexp.models.auto.structure import regime_change
from greyexp.models.auto.weights import member_weights
from greyexp.models.smoothing.averaged import fit_damped_trend, fit_theta_line
from greyexp.models.uncertainty.blend import Weights, WidthInputs, blend, skewed
from greyexp.models.uncertainty.mixture import SCORES, Reading, mixed
from greyexp.models.uncertainty.sizes import ErrorSizes

ONE, TAIL = np.ones((1, 1)), np.array([0.1])
PLAIN = Weights(*[0.0] * len(Weights._fields))


def distances(weights, **inputs):
    """Below and above, to the ends of an 80% interval whose prior reaches 3 each way."""
    usual = WidthInputs(
        prior_scale=3 * ONE,
        prior_widths=np.full((1, 1, 2, 1), 3.0),
        steps=ONE,
        log_change_ratio=0 * ONE,
        length=20 * ONE,
        season_share=0 * ONE,
        log_error_ratio=0 * ONE,
        error_count=0 * ONE,
        gap=0 * ONE,
        disagreement=0 * ONE,
        sizes=ONE,
        distance_to_zero=np.inf * ONE,
    )
    changed = usual._replace(**{name: value * ONE for name, value in inputs.items()})
    return blend(changed, TAIL, PLAIN._replace(**weights)).ravel()


def test_an_interval_stretches_towards_the_priors_median():
    assert_allclose(distances({"gap": 1}, gap=4), [3, 5])
    assert_allclose(distances({"gap": 1}, gap=-4), [5, 3])


def test_disagreement_widens_both_sides_and_sizes_scale_them():
    assert_allclose(distances({"disagreement": 2}, disagreement=2, sizes=10), [50, 50])


def test_larger_errors_widen_an_interval_the_more_there_are():
    few, many = (
        distances({"larger_errors": 1}, log_error_ratio=1, error_count=count)[0]
        for count in (2, 200)
    )
    assert 3 < few < many
    assert_allclose(distances({"smaller_errors": 1}, log_error_ratio=1, error_count=200), 3)


def test_the_prior_cannot_overrule_many_tiny_errors():
    assert distances({}, log_error_ratio=np.log(0.01), error_count=1000).max() < 3 * 0.02


def test_a_full_skew_makes_an_interval_symmetric_in_logarithms():
    below, above = skewed(np.full((2, 1), 6.0), np.array(8.0), share=1).ravel()
    assert (8 - below) * (8 + above) == pytest.approx(64) and below + above == pytest.approx(12)


@pytest.mark.parametrize("power", [0, 1])
def test_the_power_of_the_error_sizes_is_found(power):
    level = np.geomspace(10, 1000, 400)[None]
    y = level + 0.01 * level**power * np.random.default_rng(0).normal(size=400)
    assert ErrorSizes.of(y, level, 1).power.item() == pytest.approx(power, abs=0.05)
    assert ErrorSizes.of(y, level, 1, signed=True).power.item() == 0


def test_a_mixture_has_the_quantiles_of_its_distribution_function():
    probabilities = np.array([0.025, 0.1, 0.5, 0.9, 0.975])
    rival = Reading(
        chances=np.array([0.2]), offsets=np.array([10.0]), scatter=np.array([np.sqrt(3)])
    )

    def beyond(x, probability):
        return 0.8 * stats.norm.cdf(x) + 0.2 * stats.norm.cdf(x, 10, 2) - probability

    expected = [
        optimize.brentq(beyond, -10, 30, args=(probability,)) for probability in probabilities
    ]
    assert_allclose(mixed(SCORES[:, None], [rival], probabilities).ravel(), expected, atol=0.03)
    assert_allclose(
        mixed(SCORES[:, None], [], probabilities).ravel(), stats.norm.ppf(probabilities), atol=0.02
    )


def test_shifts_that_share_a_phase_are_expected_at_that_phase():
    y = np.repeat([100.0, 110, 120, 130], 12)[:-3] + np.tile([0, 0.1], 24)[:-3]
    shifts = [Jump(at, "level shift", y[at - 1], y[at]) for at in (12, 24, 36)]
    rises = max(
        other_readings(Sample(y, 12), shifts, 0, np.full(6, 130.0)), key=lambda r: r.offsets[0]
    )
    assert np.diff(rises.chances, prepend=0).argmax() == 3
    assert rises.offsets[0] == pytest.approx(10, rel=0.15)


def test_a_repair_says_what_it_expected_and_what_came():
    y = np.repeat([50.0, 80.0], 15) + np.tile([0, 0.5, -0.5], 10)
    y[6] = 200
    outlier, shift = repair(y, ()).jumps
    assert (outlier.position, outlier.kind) == (6, "outlier")
    assert (shift.position, shift.kind) == (15, "level shift")
    assert_allclose([outlier.before, outlier.after], [50, 200], atol=1.5)
    assert_allclose([shift.before, shift.after], [50, 80], atol=1.5)


def test_ordinary_intermittent_demand_seldom_has_a_change_of_regime():
    random = np.random.default_rng(0)
    occurs = random.random((300, 36)) < random.uniform(0.2, 0.7, (300, 1))
    demands = occurs * random.geometric(0.2, (300, 36))
    assert np.mean([regime_change(y.astype(float)) is not None for y in demands]) < 0.02


@pytest.mark.parametrize("slope", [1.5, -1.5])
def test_the_seasonal_autoregression_continues_a_season_on_a_line(slope):
    truth = 100 + slope * np.arange(26) + np.tile([9, -4, 3, -8], 7)[:26]
    fit = fit_seasonal_autoregression(Sample(truth[:16], 4))
    assert fit.drift == pytest.approx(slope)
    assert_allclose(fit.forecast(10), truth[16:])
    assert_allclose(fit.one_step(truth[16:]), truth[16:])


def test_on_a_line_theta_takes_half_the_slope_and_the_damped_trend_nearly_all():
    line = Sample(10 + 2.0 * np.arange(20))
    assert_allclose(np.diff(fit_theta_line(line).forecast(3)), 1)
    changes = np.diff(fit_damped_trend(line).forecast(4))
    assert (np.diff(changes) < 0).all() and 1.7 < changes[-1] < 2


def test_twice_the_past_error_gets_an_eighth_of_the_weight():
    fit = Naive().fit([1, 3, 2, 4, 3])
    weights = member_weights({"a": fit, "b": fit}, {"a": 1, "b": 2}, size=4, has_cycle=False)
    assert_allclose(weights, [8 / 9, 1 / 9])


def test_a_member_that_has_lost_touch_loses_its_weight():
    y = [*range(0, 100, 10), *(100 + np.tile([0, 0.1], 7))]
    members = {"flat": Naive().fit(y), "rising": Drift().fit(y)}
    assert member_weights(members, {}, size=100, has_cycle=False)[1] < 0.01
