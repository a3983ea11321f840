"""MinT with shrinkage, against hierarchicalforecast and against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from greyexp.numerics.mint import Sum, reconcile

# Three regions by four items. As in hierarchicalforecast, the eight sums come before the parts.
CELLS = np.arange(8, 20).reshape(3, 4)
SUMS = [Sum(whole, tuple(parts)) for whole, parts in enumerate([CELLS.ravel(), *CELLS, *CELLS.T])]
SUMMING = np.vstack([[np.isin(CELLS.ravel(), each.parts) for each in SUMS], np.eye(12)])
OPEN = np.full(20, np.inf)


def case(periods, seed=0):
    """Forecasts that disagree, and errors that have a common part."""
    random = np.random.default_rng(seed)
    sizes = random.lognormal(0, 1, (12, 1))
    shocks = sizes * (random.normal(size=(12, periods)) + random.normal(size=periods))
    errors = SUMMING @ shocks + random.normal(0.3, 1, (20, periods))
    return SUMMING @ (10 * sizes) * random.normal(1, 0.2, (20, 5)), errors


@pytest.mark.parametrize("periods", [8, 60])
def test_it_agrees_with_hierarchicalforecast(periods):
    from hierarchicalforecast.methods import MinTrace

    forecasts, errors = case(periods)
    peer = MinTrace("mint_shrink").fit_predict(
        S=SUMMING, y_hat=forecasts, y_insample=errors, y_hat_insample=np.zeros_like(errors)
    )
    np.testing.assert_allclose(
        reconcile(forecasts, errors, SUMS, -OPEN, OPEN), peer["mean"], rtol=1e-6
    )


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_the_unit_does_not_matter(unit):
    forecasts, errors = case(12)
    scaled = reconcile(forecasts * unit, errors * unit, SUMS, -OPEN, OPEN)
    np.testing.assert_allclose(scaled / unit, reconcile(forecasts, errors, SUMS, -OPEN, OPEN))


@pytest.mark.parametrize("error", [np.nan, 0.0, 3.0])
def test_without_errors_to_go_by_a_sum_weighs_as_much_as_its_parts_together(error):
    forecasts, _ = case(12)
    weighted = SUMMING.T / SUMMING.sum(axis=1)
    expected = SUMMING @ np.linalg.solve(weighted @ SUMMING, weighted @ forecasts)
    np.testing.assert_allclose(
        reconcile(forecasts, np.full((20, 12), error), SUMS, -OPEN, OPEN), expected
    )


def test_a_series_that_was_fitted_without_error_does_not_move():
    forecasts, errors = case(12)
    errors[[0, 9]] = 0
    moved = reconcile(forecasts, errors, SUMS, -OPEN, OPEN)
    np.testing.assert_allclose(moved[[0, 9]], forecasts[[0, 9]], rtol=1e-6)


@given(
    st.integers(0, 1000),
    st.sampled_from([0.0, -5.0, -np.inf]),
    st.sampled_from([20.0, 90.0, np.inf]),
)
def test_forecasts_within_bounds_still_add_up(seed, lower, upper):
    forecasts, errors = case(12, seed)
    forecasts = np.clip(
        forecasts * np.random.default_rng(seed).normal(1, 1, forecasts.shape), lower, upper
    )
    errors[seed % 20, :5] = np.nan
    moved = reconcile(forecasts, errors, SUMS, np.full(20, lower), np.full(20, upper))
    assert lower <= moved.min() and moved.max() <= upper
    np.testing.assert_allclose(SUMMING @ moved[8:], moved, atol=1e-6)
