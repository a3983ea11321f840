"""The five tests for a season: where they agree, and what sets each apart."""

import numpy as np
import pytest
from scipy.stats import f_oneway

from greyexp.numerics.season_tests import (
    is_seasonal_by_acf,
    is_seasonal_by_changes,
    is_seasonal_by_regression,
    is_seasonal_with_gaps,
    orals_season_test,
)

TESTS = [
    is_seasonal_by_acf,
    is_seasonal_by_changes,
    is_seasonal_with_gaps,
    is_seasonal_by_regression,
]
QUARTERS = np.tile([9.0, -4, 3, -8], 10)
NOISE = np.random.default_rng(1).normal(size=40)


@pytest.mark.parametrize("is_seasonal", TESTS)
def test_a_clear_season_is_found_and_noise_has_none(is_seasonal):
    assert is_seasonal(100 + QUARTERS + NOISE, 4)
    assert not is_seasonal(100 + NOISE, 4)


def test_orals_test_agrees_on_those():
    assert orals_season_test(QUARTERS + NOISE, 4, significance=0.05).is_seasonal
    assert not orals_season_test(NOISE, 4, significance=0.05).is_seasonal


@pytest.mark.parametrize("is_seasonal", TESTS)
@pytest.mark.parametrize("y", [np.zeros(12), 0.1 * np.arange(1, 13)], ids=["zeros", "line"])
def test_rounding_noise_is_no_season(is_seasonal, y):
    assert not is_seasonal(y, 4)


def test_a_trend_hides_a_short_season_from_the_autocorrelation_alone():
    y = (100 + 5.0 * np.arange(40) + QUARTERS + NOISE)[:16]
    assert [test for test in TESTS if not test(y, 4)] == [is_seasonal_by_acf]


def test_with_gaps_it_is_the_anova_of_the_known_changes():
    found, expected = [], []
    for strength in np.linspace(0, 0.5, 30):
        y = 100 + strength * QUARTERS + NOISE
        y[[5, 18, 19]] = np.nan
        by_phase = [np.diff(y)[phase::4] for phase in range(4)]
        expected.append(f_oneway(*by_phase, nan_policy="omit").pvalue < 0.01)
        found.append(is_seasonal_with_gaps(y, 4))
    assert found == expected and len(set(found)) == 2
