"""What a grey fit shows of itself: its time response, its checks, and a Markov chain's states."""

import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import greyexp as gx
from greyexp.models.grey.accumulation import from_sums
from greyexp.models.grey.diagnostics import period_checks
from tests.support import preset, trending

OUTPUT = [174, 179, 183, 189, 207, 234, 220.5, 256, 270, 285]


def evaluated(text, k):
    """The printed formula, read as Python."""
    source = text.partition(" = ")[2].replace("^", "**").replace("[", "(").replace("]", ")")
    source = re.sub(r"(?<=[\d)i]) (?=[\w(])", "*", source)
    return eval(source, {"exp": np.exp, "sin": np.sin, "cos": np.cos, "pi": math.pi, "k": k})


@pytest.mark.parametrize(
    "model",
    [
        gx.GM(),
        gx.GM(order=0.6, initial="corrected"),
        gx.NGBM(lam=0.5, n=0.3),
        gx.Verhulst(),
        gx.NDGM(),
        gx.NGMKC(),
        gx.GM21(),
        gx.Grey(degree=2, solver="recursion", initial="last"),
        gx.Grey(accumulation="hausdorff", order=0.7, harmonics=1, exponential=-1),
    ],
)
def test_the_printed_time_response_gives_the_fit_and_the_forecasts(model):
    fit = model.fit(trending(12), season=4)
    sums = evaluated(fit.evidence().time_response.text, np.arange(1.0, 16))
    values = from_sums(model.accumulation_kind, sums[:, None, None], model.order).ravel()
    assert_allclose(values[1:], [*fit.fitted[1:], *fit.forecast(3)], rtol=2e-4)


def test_gm_has_the_textbooks_response_and_a_power_of_time_has_none():
    fit = gx.GM().fit([27260, 29547, 32411, 35388])
    a, b = fit.params["a"], fit.params["b"]
    assert (
        fit.evidence().time_response.text
        == f"X(k) = {27260 - b / a:.6g} exp({-a:.6g} (k-1)) - {-b / a:.6g}"
    )
    assert gx.Grey(time_power=0.5).fit(trending(12)).evidence().time_response is None


def test_the_checks_of_each_period_are_the_textbooks():
    y = np.array([71.1, 72.4, 72.4, 72.1, 71.4, 72.0, 71.6])
    fit = gx.GM().fit(y)
    a, ratios = fit.params["a"], y[:-1] / y[1:]
    columns = np.array(period_checks(range(7), y, fit.fitted, a).rows)[1:].T
    assert_allclose(columns[3:6], [ratios, fit.residuals[1:], 100 * np.abs(fit.residuals / y)[1:]])
    assert_allclose(columns[6], 1 - (1 - 0.5 * a) / (1 + 0.5 * a) * ratios)


@pytest.mark.parametrize("name", ["grey_markov", "fourier_gm", "rolling_gm", "seasonal_gm"])
def test_a_model_around_gm_is_graded_on_its_own_fit(name):
    y = trending(16, season=4)
    fit = preset(name).fit(y, season=4)
    assert fit.evidence().values["posterior_variance_ratio"] == pytest.approx(
        fit.residuals.std() / y.std()
    )


def test_grey_markov_gives_its_states_and_their_transitions():
    tables = {
        table.name: np.array(table.rows, float)
        for table in preset("grey_markov").fit(OUTPUT).evidence().tables[1:]
    }
    shares = (gx.GM().fit(OUTPUT).residuals / OUTPUT)[1:]
    states = np.digitize(shares, [-0.1, -0.05, -0.02, 0, 0.02, 0.05, 0.1])
    assert tables["states"][:, 4].tolist() == np.bincount(states, minlength=8).tolist()
    following = states[1:][states[:-1] == states[0]]
    assert_allclose(
        tables["transitions"][states[0], 1:], np.bincount(following, minlength=8) / len(following)
    )


@pytest.mark.filterwarnings("ignore::greyexp.GreyexpWarning")
def test_the_level_ratio_advice_makes_the_test_pass():
    y = [3, 5, 9, 14, 25, 41]
    advice = dict(gx.GM().fit(y).evidence().tables[0].rows)["level-ratio test"]
    least, transform = re.search(r"above ([\d.]+), which transform=(\w+)", advice).groups()
    result = gx.run(y, "gm", evaluation="none", transform=transform)
    assert result.series["diagnostic.level_ratio_passed"].item() == 1
    assert float(least) < result.params["shift"] < 1.01 * float(least)
