"""Each grey equation on data that it made, on its special cases, and on published examples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.special import binom

from greyexp import (
    DGM,
    GM,
    GM1N,
    GM21,
    GMC1N,
    NDGM,
    NGBM,
    NGM,
    NGMKC,
    Grey,
    GreyexpError,
    Range,
    Rolling,
    Sample,
    Tuning,
    Verhulst,
)
from greyexp.models.grey.accumulation import accumulate
from greyexp.models.grey.diagnostics import accuracy_grade, diagnose
from greyexp.models.grey.second_order import solutions
from tests import reference
from tests.support import trending

K = np.arange(1.0, 15)
Y = trending(12)
positive_series = (
    st.lists(st.floats(50, 150), min_size=4, max_size=20)
    .filter(lambda y: np.ptp(y) > 1)
    .map(np.array)
)


def whole(fit, horizon):
    return np.concatenate([fit.fitted, fit.forecast(horizon)])


def from_equation(a, right_side, first=10.0, length=12):
    """x(k) + a·z(k) = right_side(k), solved for x(k)."""
    x = [first]
    for k in range(2, length + 1):
        x.append((right_side(k) - a * sum(x)) / (1 + a / 2))
    return np.array(x)


def ode(derivative, start, count):
    times = np.arange(1.0, count + 1)
    return solve_ivp(
        derivative, (1, count), start, t_eval=times, rtol=1e-12, atol=1e-12, method="DOP853"
    ).y[0]


@pytest.mark.parametrize(
    ("y", "expected"), [([5, 5, 5, 5], 5), ([1, 2, 3, 2], 7 / 3), ([9, 5, 5, 5], 5)]
)
def test_gm_is_exact_as_a_goes_to_zero(y, expected):
    assert_allclose(GM().fit(y).forecast(3), expected, rtol=1e-13)


def test_a_negative_forecast_of_positive_data_warns():
    with pytest.warns(UserWarning, match="Positive data gave a negative forecast"):
        assert GM().fit([1, 1, 1, 10]).forecast(1)[0] == pytest.approx(-76, abs=0.5)


@given(positive_series, st.floats(0, 1), st.floats(-1, 0.6), st.booleans())
def test_ngbm_follows_the_printed_formulas(y, lam, n, corrected):
    fit = NGBM(lam=lam, n=n, initial="corrected" if corrected else "first").fit(y)
    # The printed form divides by a, and is itself inexact near zero.
    if abs(fit.params["a"]) > 1e-5:
        assert_allclose(fit.fitted, reference.ngbm(y, lam, n, corrected), rtol=1e-7)


@given(positive_series, st.floats(1, 1000))
def test_gm_forecasts_ignore_the_first_value(y, first):
    """Tien's (2009) theorem."""
    other = np.concatenate([[first], y[1:]])
    assert_allclose(GM().fit(other).forecast(2), GM().fit(y).forecast(2), rtol=1e-9)


def test_ngbm_reduces_to_gm_and_verhulst():
    assert_allclose(whole(NGBM(lam=0.5, n=0).fit(Y), 3), whole(GM().fit(Y), 3))
    assert_allclose(whole(Verhulst().fit(Y), 3), reference.ngbm(Y, 0.5, 2.0, horizon=3))


def test_direct_verhulst_follows_a_logistic_curve():
    curve = 100 / (1 + 30 * np.exp(-0.4 * np.arange(20)))
    fit = Verhulst(order=0).fit(curve[:14])
    assert fit.params["a"] / fit.params["b"] == pytest.approx(100, rel=0.01)
    assert_allclose(fit.forecast(6), curve[14:], rtol=0.01)


@pytest.mark.parametrize("a", [-0.1, 1e-9, 0.4])
def test_ngm_kc_recovers_its_equation_and_solves_it(a):
    x = from_equation(a, lambda k: 2 * k + 7)
    fit = NGMKC(response="plain").fit(x)
    assert_allclose([fit.params[name] for name in "abc"], [a, 2, 7], atol=1e-8)
    assert_allclose(
        whole(fit, 3).cumsum(), ode(lambda t, sums: 2 * t + 7 - a * sums, [10], 15), rtol=1e-8
    )


def test_ngm_kc_reduces_to_ngm_and_gm():
    without_constant = from_equation(0.3, lambda k: 9 * k)
    without_time = from_equation(-0.1, lambda k: 12)
    assert_allclose(
        whole(NGMKC(response="plain").fit(without_constant), 3),
        whole(NGM().fit(without_constant), 3),
    )
    assert_allclose(whole(NGMKC().fit(without_time), 3), whole(GM().fit(without_time), 3))


def test_the_centred_ngm_kc_is_exact_on_a_line():
    assert_allclose(NGMKC().fit(3 + 2 * K[:8]).forecast(6), 3 + 2 * K[8:])


@pytest.mark.parametrize("initial", ["first", "corrected"])
@pytest.mark.parametrize(
    ("model", "curve"),
    [(DGM, 3 * 1.2**K), (NDGM, 3 * 1.2**K), (NDGM, 40 - 30 * 0.7**K), (NDGM, 2 + 5 * K)],
)
def test_discrete_models_are_exact_on_their_own_curves(model, curve, initial):
    assert_allclose(whole(model(initial=initial).fit(curve[:9]), 5), curve, rtol=1e-9)


# China's crude oil consumption, 2002-2009, and forecasts to 2014: Table 2 of "Forecasting Crude Oil
# Consumption in China Using a Grey Prediction Model with an Optimal Fractional-Order Accumulating
# Operator", Complexity 2018, article 3869619.
OIL = [2.2544, 2.4922, 2.8749, 3.0086, 3.2245, 3.4032, 3.5498, 3.8129]


@pytest.mark.parametrize(
    ("model", "printed"),
    [
        (DGM(), [4.0818, 4.3479, 4.6313, 4.9332, 5.2548]),
        (NDGM(), [3.9095, 4.0444, 4.1678, 4.2806, 4.3837]),
    ],
)
def test_published_oil_forecasts(model, printed):
    assert_allclose(model.fit(OIL).forecast(5), printed, rtol=5e-4)


# Table 1 of "Research on the Stability of NDGM Model with the Fractional Order Accumulation and Its
# Optimization", Mathematical Problems in Engineering 2017, article 9728587: 2000-2008 fitted, then
# two more.
@pytest.mark.parametrize(
    ("model", "printed"),
    [
        (GM(), [5.08, 3.55, 4.52, 5.76, 7.34, 9.34, 11.90, 15.15, 19.30, 24.57, 31.29]),
        (NDGM(), [5.08, 3.65, 4.61, 5.84, 7.42, 9.45, 12.04, 15.37, 19.65, 25.13, 32.16]),
    ],
)
def test_published_fits(model, printed):
    fit = model.fit([5.08, 4.80, 4.67, 4.50, 7.12, 9.67, 12.80, 15.88, 19.49])
    # One unit of the last printed digit: the table cuts some values off unrounded.
    assert_allclose(whole(fit, 2), printed, atol=0.01)


@given(positive_series, st.floats(-1.5, 2.5))
def test_fractional_accumulation_is_a_binomial_sum_and_can_be_undone(y, order):
    sums = accumulate(y[:, None, None], order)
    weights = [(-1) ** lag * binom(-order, lag) for lag in range(len(y))]
    if np.isfinite(weights).all():
        assert_allclose(sums.ravel(), np.convolve(y, weights)[: len(y)], rtol=1e-8, atol=1e-6)
    assert_allclose(accumulate(sums, -order).ravel(), y, rtol=1e-8)


@pytest.mark.parametrize("model", [GM, DGM, NDGM, NGM, NGMKC, GM21, Verhulst])
def test_an_order_near_one_gives_the_ordinary_model(model):
    assert_allclose(whole(model(order=1 + 1e-10).fit(Y), 2), whole(model().fit(Y), 2), rtol=1e-6)


@pytest.mark.parametrize(("model", "tolerance"), [(DGM, 1e-6), (GM, 2e-3)])
def test_tuning_finds_the_order_that_made_the_data(model, tolerance):
    sums = 50 * 1.05**K + 20
    y = np.convolve(sums, [(-1) ** lag * binom(0.6, lag) for lag in range(len(K))])[: len(K)]
    fit = model(order=Range(0.1, 1.5, 0.01)).fit(y[:10], tuning=Tuning(optimizer="grid"))
    assert fit.params["order"] == 0.6
    assert_allclose(fit.forecast(4), y[10:], rtol=tolerance)


ROOTS = {
    "real": (0.5, 0.06),
    "real, one rising": (-0.1, -0.02),
    "repeated": (0.4, 0.04),
    "nearly repeated": (0.4, 0.04 - 1e-13),
    "complex": (0.1, 0.5),
    "one zero": (0.3, 0.0),
    "both zero": (0.0, 0.0),
}


@pytest.mark.parametrize("kind", ROOTS)
def test_second_order_solutions_solve_the_equation(kind):
    a1, a2 = ROOTS[kind]
    with np.errstate(all="ignore"):
        first, second, forced = (
            part.ravel() for part in solutions(np.array([[a1]]), np.array([[a2]]), 10, 14)
        )
    exact = ode(lambda t, state: [state[1], 5 - a1 * state[1] - a2 * state[0]], [3, 2], 14)
    basis = np.column_stack([first, second])
    constants = np.linalg.solve(basis[:2], (exact - 5 * forced)[:2])
    assert_allclose(basis @ constants + 5 * forced, exact, rtol=1e-7)


@pytest.mark.parametrize("kind", ["real", "repeated", "complex"])
def test_gm21_recovers_its_equation(kind):
    a1, a2 = (0.5, 0.1) if kind == "complex" else ROOTS[kind]
    x = [10.0]
    for _ in range(9):
        x.append((30 + x[-1] - a2 * sum(x)) / (1 + a1 + a2 / 2))
    fit = GM21().fit(x)
    assert_allclose([fit.params[name] for name in ("a1", "a2", "b")], [a1, a2, 30], rtol=1e-8)
    assert fit.fitted.sum() == pytest.approx(sum(x))


def test_gm21_on_the_textbook_example():
    """Shanghai's internet users, 1996-2001, are published with all relative errors under 5%."""
    y = np.array([41, 49, 61, 78, 96, 104.0])
    fit, sums = GM21().fit(y), y.cumsum()
    design = np.column_stack([-y[1:], -(sums[1:] + sums[:-1]) / 2, np.ones(5)])
    a1, a2, b = np.linalg.lstsq(design, np.diff(y), rcond=None)[0]
    modes = np.exp(np.outer(np.arange(8), np.roots([1, a1, a2])))
    path = modes @ np.linalg.solve(modes[[0, 5]], sums[[0, 5]] - b / a2) + b / a2
    assert_allclose(whole(fit, 2)[1:], np.diff(path), rtol=1e-9)
    assert np.abs(fit.fitted / y - 1).max() < 0.05


DRIVERS = np.column_stack([trending(15, 1), 50 + 10 * np.sin(np.arange(15))])


def test_gm1n_recovers_its_equation_and_uses_the_textbook_response():
    force = DRIVERS.cumsum(axis=0) @ [0.7, 0.2]
    fit = GM1N().fit(from_equation(0.9, lambda k: force[k - 1]), drivers=DRIVERS)
    assert_allclose([fit.params[name] for name in ("a", "b1", "b2")], [0.9, 0.7, 0.2])
    assert_allclose(
        whole(fit, 3).cumsum(), (10 - force / 0.9) * np.exp(-0.9 * np.arange(15)) + force / 0.9
    )


def test_gm1n_with_a_constant_driver_sum_is_gm():
    pulse = np.eye(15)[0]
    assert_allclose(whole(GM1N().fit(Y, drivers=pulse), 3), whole(GM().fit(Y), 3))


def test_gmc1n_recovers_its_equation_and_follows_the_differential_one():
    force = DRIVERS.cumsum(axis=0) @ [0.07, 0.02] + 5
    fit = GMC1N().fit(
        from_equation(0.1, lambda k: (force[k - 1] + force[k - 2]) / 2), drivers=DRIVERS
    )
    assert_allclose([fit.params[name] for name in ("a", "b1", "b2", "u")], [0.1, 0.07, 0.02, 5])
    exact = ode(lambda t, sums: np.interp(t, np.arange(1, 16), force) - 0.1 * sums, [10], 15)
    assert_allclose(whole(fit, 3).cumsum(), exact, rtol=5e-3)


def test_gmc1n_with_an_idle_driver_is_gm():
    assert_allclose(
        whole(GMC1N().fit(Y, drivers=np.zeros(15)), 3), whole(GM().fit(Y), 3), rtol=1e-4
    )


@pytest.mark.parametrize("model", [GM1N(), GMC1N(), Rolling(base=GMC1N(), window=8)])
def test_too_few_future_drivers_are_counted(model):
    fit = model.fit(Y, drivers=DRIVERS)
    assert fit.forecast(3).shape == (3,)
    with pytest.raises(GreyexpError, match="future rows of driver values"):
        fit.forecast(4)


def test_each_driver_needs_a_point_more():
    with pytest.raises(GreyexpError, match="with 2 drivers needs at least 5 points"):
        GM1N().fit(Y[:4], drivers=DRIVERS)


def test_diagnostics_by_hand():
    y = np.array([10, 30, 33, 36, 80.0])
    fit = GM().fit(y)
    found, errors = fit.evidence(), y - reference.ngbm(y, 0.5, 0.0)
    values, distance = found.values, np.abs(errors)
    assert values["posterior_variance_ratio"] == pytest.approx(np.std(errors) / np.std(y))
    assert values["small_error_probability"] == np.mean(
        np.abs(errors - errors.mean()) < 0.6745 * np.std(y)
    )
    assert values["relational_degree"] == pytest.approx(
        np.mean(distance.max() / (2 * distance + distance.max()))
    )
    assert (values["accuracy_grade"], values["level_ratio_passed"]) == (1, 0)
    assert "outside its usual range" in found.warnings[0]

    def passes(shift):
        return (np.abs(np.diff(np.log(y + shift))) < 2 / 6).all()

    assert passes(values["level_ratio_shift"] + 1e-6)
    assert not passes(values["level_ratio_shift"] - 1e-6)


@pytest.mark.parametrize(
    ("c", "p", "grade"),
    [(0.35, 0.95, 1), (0.2, 0.9, 2), (0.6, 1.0, 3), (0.66, 1.0, 4), (0.1, 0.6, 4)],
)
def test_the_worse_of_c_and_p_sets_the_grade(c, p, grade):
    assert accuracy_grade(c, p)[0] == grade


def test_a_smooth_series_passes_every_diagnostic():
    found = GM().fit(OIL).evidence()
    assert (found.values["level_ratio_passed"], found.values["accuracy_grade"]) == (1, 1)
    assert found.warnings == ()
    assert DGM().fit(OIL).evidence().values["development_coefficient"] == pytest.approx(
        found.values["development_coefficient"], rel=0.01
    )


def test_diagnostics_are_the_same_alone_and_in_a_batch():
    fits = GM().fit_many([Y, OIL, 3 * trending(12, 1)])
    assert type(fits[0]).evidence_all(fits) == [fit.evidence() for fit in fits]


def test_the_absolute_degree_tells_a_good_fit_from_a_wild_one():
    y = np.array(OIL)
    close, wild = (diagnose(y, y + size * np.arange(8), {}) for size in (1e-3, 1e6))
    assert close.values["absolute_degree"] > 0.99 and wild.values["absolute_degree"] < 0.51
    assert close.values["relational_degree"] == pytest.approx(wild.values["relational_degree"])
    assert dict(wild.tables[0].rows)["absolute relational degree"] == wild.values["absolute_degree"]


RUNNING_SUM = ", where X is the running sum of the series"
GEOMETRIC = 3 * 2.0 ** K[:6]


@pytest.mark.parametrize(
    ("model", "y", "text"),
    [
        (GM(), from_equation(-0.1, lambda k: 12), "dX/dt - 0.1 X = 12" + RUNNING_SUM),
        (NGM(), from_equation(0.3, lambda k: 9 * k), "dX/dt + 0.3 X = 9 t" + RUNNING_SUM),
        (NGMKC(), from_equation(0.3, lambda k: 2 * k + 7), "dX/dt + 0.3 X = 2 t + 8" + RUNNING_SUM),
        (DGM(), GEOMETRIC, "X(k+1) = 2 X(k) + 6" + RUNNING_SUM),
        (DGM(order=0), GEOMETRIC + 5, "X(k+1) = 2 X(k) - 5, where X is the series itself"),
        (NDGM(), GEOMETRIC + 5, "X(k+1) = 2 X(k) - 5 k + 11" + RUNNING_SUM),
        (
            Grey(degree=1, solver="discrete"),
            GEOMETRIC + 5,
            "X(k) = 2 X(k-1) + 16 - 5 k" + RUNNING_SUM,
        ),
        (
            Grey(solver="recursion"),
            from_equation(-0.1, lambda k: 12),
            "X(k) - X(k-1) - 0.1 (0.5 X(k) + 0.5 X(k-1)) = 12" + RUNNING_SUM,
        ),
        (Grey(estimator="integral_matching"), GEOMETRIC + 3, "dx/dt - 0.666667 x = -2"),
    ],
)
def test_the_printed_equation(model, y, text):
    assert model.fit(y).evidence().equation.text == text


def test_the_equation_in_latex():
    fit = Grey(accumulation="priority", order=0.9, degree=1, n=-0.2).fit(Y * 1e9)
    a, b0, b1 = (fit.params[name] for name in ("a", "b0", "b1"))
    assert a < 0 < b0 and 1e13 <= b0 < 1e14 and -1e13 < b1 <= -1e12
    assert fit.evidence().equation.latex == (
        rf"\frac{{dX}}{{dt}} - {-a:.6g}\,X = "
        rf"\left({b0 / 1e13:.6g} \times 10^{{13}} "
        rf"- {-b1 / 1e12:.6g} \times 10^{{12}}\,t\right)\,X^{{-0.2}}, "
        r"\qquad X(k) = \sum_{i=1}^{k} 0.9^{k-i}\,x(i)"
    )


def test_an_equation_needs_only_the_coefficients_that_it_shows():
    sample = Sample(np.array([1.0, 2, 3, 4]))
    assert GM().equation(sample, {"a": 2, "b": 3}).text == "dX/dt + 2 X = 3"
    with pytest.raises(GreyexpError, match="gm1n needs driver columns"):
        GM1N().equation(sample, {"a": 2, "b1": 3})


def test_an_unstable_equilibrium_stays_exact():
    """The running sum never leaves 5, although rounding errors would grow like exp(3.3·k)."""
    assert_allclose(NGBM(lam=0.3, n=0.2).fit([5, 0, 0, 0, 0, 0, 3]).forecast(4), 0, atol=1e-9)
