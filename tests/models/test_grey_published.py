"""Seasonal grey models against the stored curves of Wang and Xie (2024), CNSNS 131:107871."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.support import preset


@pytest.mark.parametrize("name", ["gfm", "gm_sincos", "sgm"])
def test_the_fit_and_the_forecasts_are_the_published_curve(published, name):
    table = pd.read_csv(published / "seasonal_electricity.csv")
    fit = preset(name).fit(table["actual"].to_numpy()[:-4], season=4)
    # Only integral matching estimates the first value.
    first = int(name != "gfm")
    assert_allclose([*fit.fitted[first:], *fit.forecast(4)], table[name][first:], rtol=0, atol=1e-8)
