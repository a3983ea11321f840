"""The general grey model: each equation on data that it made, and each block on its own."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from greyexp import GM, GMC1N, NGBM, Grey, GreyexpError, Range, Sample, Tuning
from greyexp.errors import ConfigError
from greyexp.models.base.objective import objective_for
from greyexp.models.grey.accumulation import from_sums, to_sums
from tests.grey_reference import WEIGHTS, accumulation_matrix, fhgm_mape
from tests.support import preset, trending

LENGTH, AHEAD, SEASON = 14, 4, 4
TIMES = np.arange(1.0, LENGTH + AHEAD + 1)
Y = trending(LENGTH)
DRIVERS = np.column_stack([trending(len(TIMES), 1), 50 + 10 * np.sin(TIMES)])
GRID = Tuning(optimizer="grid")


def whole(fit):
    return np.concatenate([fit.fitted, fit.forecast(AHEAD)])


def driver_sum(number):
    return lambda t: np.interp(t, TIMES, DRIVERS[:, number].cumsum())


def sums_from_difference_equation(a, right_side, n=0, lam=0.5):
    """X(k) − X(k − 1) + a·z(k) = right_side(k)·z(k)ⁿ, solved for each X(k) by bisection."""

    def mismatch(current, previous, k):
        z = lam * current + (1 - lam) * previous
        return current - previous + a * z - right_side(k) * z**n

    sums = [10.0]
    for k in TIMES[1:]:
        sums.append(brentq(mismatch, 0, 1e6, (sums[-1], k), xtol=1e-14))
    return np.array(sums)


def integrated(derivative, start):
    """One step at a time, since a driver has a kink at each."""
    values = [start]
    for k in TIMES[:-1]:
        step = solve_ivp(derivative, (k, k + 1), values[-1:], "DOP853", rtol=1e-12, atol=1e-12)
        values.append(step.y[0, -1])
    return np.array(values)


@pytest.mark.parametrize(
    ("kind", "order"),
    [
        *itertools.product(WEIGHTS, [0.4, 1.0]),
        ("conformable", 1.3),
        ("conformable", 2.0),
        ("hausdorff", 2.5),
    ],
)
def test_an_accumulation_has_its_weights_and_can_be_undone(kind, order):
    sums = to_sums(kind, Y[:, None, None], np.array([[order]]))
    assert_allclose(sums.ravel(), accumulation_matrix(kind, order, LENGTH) @ Y)
    assert_allclose(from_sums(kind, sums, np.array([[order]])).ravel(), Y)


@pytest.mark.parametrize("kind", WEIGHTS)
def test_every_accumulation_of_order_one_gives_gm(kind):
    assert_allclose(whole(Grey(accumulation=kind).fit(Y)), whole(GM().fit(Y)), rtol=1e-11)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("dgm", {"solver": "discrete"}),
        ("ngm", {"constant": False, "degree": 1, "sampling": "end"}),
        ("ngm_kc_plain", {"degree": 1, "sampling": "end"}),
        ("ngm_kc", {"degree": 1}),
        ("ndgm", {"degree": 1, "solver": "discrete"}),
        ("verhulst", {"n": 2}),
        ("gm1n", {"constant": False, "drivers": True, "solver": "textbook"}),
        ("gmc1n", {"drivers": True, "solver": "midpoint"}),
    ],
)
def test_the_general_model_gives_each_class_of_its_own(name, keys):
    named, general = preset(name, "model.order=0.8"), Grey(order=0.8, **keys)
    assert_allclose(
        whole(general.fit(Y, drivers=DRIVERS)), whole(named.fit(Y, drivers=DRIVERS)), rtol=1e-8
    )


def wave(function, number=1):
    return lambda t: function(2 * np.pi * number * t / SEASON)


ONE, LINE = {"b0": (9, np.ones_like)}, {"b0": (9, np.ones_like), "b1": (0.8, np.positive)}
POWER = {**ONE, "b_power": (0.7, np.sqrt)}
WAVES = {**ONE, "sin1": (1.5, wave(np.sin)), "cos1": (-0.8, wave(np.cos))}
DRIVEN = {**ONE, "driver1": (0.07, driver_sum(0)), "driver2": (0.02, driver_sum(1))}
PHASES = {
    f"phase{p}": (6 + p * p, lambda k, p=p: (k - p) % SEASON == 0) for p in range(1, SEASON + 1)
}
SAMPLINGS = {
    "end": lambda f, k: f(k),
    "trapezoid": lambda f, k: (f(k - 1) + f(k)) / 2,
    "exact": lambda f, k: quad(f, k - 1, k)[0],
}


def forcing_of(terms):
    return lambda t: sum(weight * shape(t) for weight, shape in terms.values())


def fitted_preset(name, keys, sums, order):
    """The preset's fit to the series that accumulates to `sums`, and the accumulation's matrix."""
    model = preset(name, *(f"model.{key}={value}" for key, value in keys.items()))
    matrix = accumulation_matrix(model.accumulation_kind, order, len(TIMES))
    y = np.linalg.solve(matrix, sums)[:LENGTH]
    return model.fit(y, season=SEASON, drivers=DRIVERS if model.uses_drivers else None), matrix


@pytest.mark.parametrize(
    ("name", "keys", "terms", "sampling"),
    [
        ("cfgm", {"order": 0.6}, ONE, "end"),
        ("cfngbm", {"order": 0.8, "n": 0.2, "lam": 0.3}, ONE, "end"),
        ("fhgm", {"order": 1.4}, ONE, "end"),
        ("nipgm", {"order": 0.7}, ONE, "end"),
        ("dagm", {"order": 0.9}, ONE, "end"),
        ("fagm", {"order": 0.5}, LINE, "end"),
        ("gm_power", {"time_power": 0.5}, POWER, "end"),
        ("gpm", {}, {**LINE, "b2": (0.1, np.square)}, "trapezoid"),
        ("gpm", {"degree": 0}, ONE, "trapezoid"),
        ("exgm", {}, {**ONE, "b_exp": (20, lambda t: np.exp(-t))}, "exact"),
        ("gm_sincos", {}, WAVES, "end"),
        ("gm_sincos", {"harmonics": 2}, {**WAVES, "cos2": (0.5, wave(np.cos, 2))}, "end"),
        ("grey", {"harmonics": 2}, {**WAVES, "sin2": (0.5, wave(np.sin, 2))}, "exact"),
        ("ngbm_kc", {"n": -0.2}, LINE, "exact"),
        ("grey", {"drivers": True}, DRIVEN, "exact"),
    ],
)
def test_a_continuous_model_recovers_its_equation_and_solves_it(name, keys, terms, sampling):
    a, n, forcing = -0.06, keys.get("n", 0), forcing_of(terms)
    sums = sums_from_difference_equation(
        a, lambda k: SAMPLINGS[sampling](forcing, k), n, keys.get("lam", 0.5)
    )
    fit, matrix = fitted_preset(name, keys, sums, keys.get("order", 1))
    assert_allclose(
        [fit.params[key] for key in ("a", *terms)], [a, *(b for b, _ in terms.values())], rtol=1e-6
    )
    assert_allclose(
        matrix @ whole(fit), integrated(lambda t, x: forcing(t) * x**n - a * x, 10.0), rtol=1e-8
    )


@pytest.mark.parametrize(
    ("name", "keys", "terms", "lam"),
    [
        ("argm", {"order": 0}, ONE, 0),
        ("fdgm", {"order": 0.4}, ONE, 0),
        ("fndgm", {"order": 0.4}, LINE, 0),
        ("nipdgm", {"order": 0.7}, ONE, 0),
        ("fdgm_power", {"order": 0.6, "time_power": 0.5}, POWER, 0),
        ("dgsm", {}, PHASES, 0),
        ("dgm1n", {}, DRIVEN, 0),
        (
            "dgm1n",
            {"driver_power": 0.5},
            {**ONE, "driver1": (2, lambda k: driver_sum(0)(k) ** 0.5)},
            0,
        ),
        ("ogm1n", {}, {**LINE, **DRIVEN}, 0.5),
        ("ongm_kc", {"lam": 0.3}, LINE, 0.3),
    ],
)
@pytest.mark.parametrize("initial", ["first", "last"])
def test_a_discrete_model_continues_its_own_data_exactly(name, keys, terms, lam, initial):
    sums = sums_from_difference_equation(-0.06, forcing_of(terms), lam=lam)
    fit, matrix = fitted_preset(name, {**keys, "initial": initial}, sums, keys.get("order", 1))
    assert_allclose(matrix @ whole(fit), sums, rtol=1e-8)


@pytest.mark.parametrize(
    ("name", "keys", "terms"), [("imde", {"degree": 1}, LINE), ("gfm", {}, WAVES)]
)
def test_integral_matching_recovers_its_equation_and_solves_it(name, keys, terms):
    a, forcing, x = -0.06, forcing_of(terms), [10.0]
    for k in TIMES[1:]:
        x.append((x[-1] * (1 - a / 2) + quad(forcing, k - 1, k)[0]) / (1 + a / 2))
    fit, _ = fitted_preset(name, keys, np.cumsum(x), 1)
    expected = [a, 10, *(weight for weight, _ in terms.values())]
    assert_allclose([fit.params[key] for key in ("a", "start", *terms)], expected, rtol=1e-8)
    assert_allclose(whole(fit), integrated(lambda t, x: forcing(t) - a * x, 10.0), rtol=1e-8)


@pytest.mark.parametrize(("name", "order"), [("nipdgm", 0.7), ("cfgm", 0.6), ("fhgm", 1.4)])
def test_tuning_finds_the_order_that_made_the_data(name, order):
    """Not dagm: its data are geometric, and so are their damped sums at every order."""
    model = preset(name)
    y = np.linalg.solve(
        accumulation_matrix(model.accumulation, order, len(TIMES)), 50 * 1.05**TIMES - 40
    )
    assert model.fit(y, tuning=GRID).params["order"] == pytest.approx(order, abs=1e-9)


@pytest.mark.parametrize(
    "model", [GM(initial="last"), NGBM(lam=0.5, n=0.3, initial="last"), Grey(n=0.3, initial="last")]
)
def test_the_last_start_is_dangs_response(model):
    fit = model.fit(Y)
    a, b = fit.params["a"], fit.params.get("b", fit.params.get("b0"))
    power = 1 - fit.params.get("n", 0)
    u = (Y.sum() ** power - b / a) * np.exp(-a * power * (TIMES - LENGTH)) + b / a
    sums = u ** (1 / power)
    assert_allclose(whole(fit)[1:], np.diff(sums), rtol=1e-9)


@pytest.mark.parametrize(("forgetting", "ridge"), [(0.7, 0), (1, 0.05), (0.8, 0.3)])
def test_weights_and_ridge_solve_their_normal_equations(forgetting, ridge):
    model = Grey(drivers=True, solver="recursion", forgetting=forgetting, ridge=ridge)
    params, sums = model.fit(Y, drivers=DRIVERS).params, Y.cumsum()
    design = np.column_stack(
        [np.ones(LENGTH - 1), -(sums[1:] + sums[:-1]) / 2, DRIVERS.cumsum(axis=0)[1:LENGTH]]
    )
    weights = forgetting ** np.arange(LENGTH - 2, -1, -1)
    penalty = ridge * weights @ (design - np.average(design, axis=0, weights=weights)) ** 2
    expected = np.linalg.solve(
        design.T * weights @ design + np.diag(penalty), design.T * weights @ Y[1:]
    )
    assert_allclose([params[key] for key in ("b0", "a", "driver1", "driver2")], expected, rtol=1e-6)


def test_gmc1n_weights_its_drivers_by_lam():
    forcing = forcing_of(DRIVEN)
    sums = sums_from_difference_equation(
        0.1, lambda k: 0.2 * forcing(k) + 0.8 * forcing(k - 1), lam=0.2
    )
    params = GMC1N(lam=0.2).fit(np.diff(sums, prepend=0)[:LENGTH], drivers=DRIVERS).params
    assert_allclose(
        [params[key] for key in ("a", "b1", "b2", "u")], [0.1, 0.07, 0.02, 9], rtol=1e-8
    )


@pytest.mark.parametrize(
    ("fixed", "key", "span"),
    [
        ({}, "degree", Range(0, 2)),
        ({"period": 6}, "harmonics", Range(1, 3)),
        ({"harmonics": 1}, "period", Range(3, 8, 1)),
        ({"degree": 1}, "ridge", Range(0.1, 0.5, 0.2)),
        ({"drivers": True, "solver": "discrete"}, "driver_power", Range(0.5, 2, 0.5)),
        ({"estimator": "integral_matching"}, "exponential", Range(-1, -0.2, 0.4)),
    ],
)
def test_a_range_picks_the_best_of_its_fixed_values(fixed, key, span):
    values = np.arange(span.low, span.high + 1e-9, span.step or 1).tolist()
    fits = [Grey(**fixed, **{key: value}).fit(Y, drivers=DRIVERS) for value in values]
    best = np.argmin([np.abs(1 - fit.fitted / Y)[1:].mean() for fit in fits])
    tuned = Grey(**fixed, **{key: span}).fit(Y, drivers=DRIVERS, tuning=GRID)
    assert tuned.params[key] == pytest.approx(values[best])
    assert_allclose(whole(tuned), whole(fits[best]), rtol=1e-8)


ORDER, SHARE, POWERS = Range(0.2, 1), Range(0.2, 0.8), Range(-0.5, 0.5)


@pytest.mark.parametrize(
    "tuning", [Tuning(), Tuning(metric="rmse", origins=2, steps=3)], ids=["fit", "origins"]
)
@pytest.mark.parametrize(
    "keys",
    [
        {"order": Range(-0.5, 2.5), "degree": 2, "solver": "discrete", "initial": "corrected"},
        {"accumulation": "priority", "order": ORDER, "n": POWERS, "lam": SHARE, "initial": "last"},
        {
            "accumulation": "conformable",
            "order": Range(0.2, 2),
            "lam": SHARE,
            "solver": "recursion",
        },
        {"accumulation": "hausdorff", "order": Range(0.2, 2), "forgetting": Range(0.5, 1)},
        {"accumulation": "damped", "order": Range(0.8, 1), "exponential": Range(-1, -0.1)},
        {"time_power": Range(0.2, 2), "n": POWERS, "initial": "corrected"},
        {"time_power": 0.5, "constant": False, "lam": SHARE, "solver": "midpoint"},
        {"harmonics": 2, "lam": SHARE, "solver": "trapezoid"},
        {"dummies": True, "order": ORDER, "solver": "discrete"},
    ],
    ids=lambda keys: "-".join(keys),
)
def test_the_compiled_objective_scores_as_numpy_does(keys, tuning, monkeypatch):
    model = Grey(**keys)
    samples = [Sample(Y, SEASON), Sample(1e6 * trending(11, 3, SEASON), SEASON)]
    ranges = [value for value in model.parameters(SEASON).values() if isinstance(value, Range)]
    random = np.random.default_rng(0)
    candidates = np.array([random.uniform(span.low, span.high, (2, 20)) for span in ranges])
    assert model.row_scorer(SEASON) is not None
    with np.errstate(all="ignore"):
        compiled = objective_for(model, samples, tuning)(candidates)
        monkeypatch.setattr(Grey, "row_scorer", lambda self, season: None)
        assert_allclose(compiled, objective_for(model, samples, tuning)(candidates), rtol=1e-6)
    assert np.isfinite(compiled).mean() > 0.8


def test_the_benchmarks_scalar_loop_does_the_same_work():
    fit = preset("fhgm").fit(Y, tuning=GRID)
    best = min(fhgm_mape(Y, order / 100) for order in range(1, 301))
    assert 100 * np.abs(1 - fit.fitted / Y)[1:].mean() == pytest.approx(best)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"accumulation": "damped", "order": 1.5}, "order: .* at most 1 for accumulation=damped"),
        ({"accumulation": "hausdorff", "order": Range(0, 1)}, "order: must be above 0"),
        ({"n": 1}, "n: must not be 1"),
        ({"n": 0.5, "solver": "discrete"}, "n: must be 0 with solver=discrete"),
        ({"lam": Range(0, 1), "solver": "discrete"}, "lam: has no effect with solver=discrete"),
        ({"sampling": "exact", "solver": "discrete"}, "sampling: .* with solver=discrete"),
        ({"solver": "textbook"}, "solver: .* needs drivers=true"),
        ({"dummies": True}, "dummies: .* solver=exact"),
        ({"dummies": True, "harmonics": 1, "solver": "discrete"}, "harmonics: .* dummies=true"),
        ({"constant": False}, "constant: .* without a term"),
        ({"period": 4}, "period: has no effect with harmonics=0"),
        ({"period": 4, "harmonics": 3}, "harmonics: must be at most half of the period"),
        ({"driver_power": 2}, "driver_power: has no effect with drivers=false"),
        ({"degree": Range(0, 1.5)}, "degree: must be a range of whole numbers"),
        ({"forgetting": 0}, "forgetting: must be above 0"),
        ({"estimator": "integral_matching", "order": 0.5}, "order: .* estimator=integral_matching"),
    ],
)
def test_a_senseless_combination_is_refused_by_name(keys, message):
    with pytest.raises(ConfigError, match=message):
        Grey(**keys)


def test_only_the_plain_equation_warns_of_a_large_development_coefficient():
    fast, damped = Grey().fit(1.5**TIMES), Grey(accumulation="damped", order=0.6).fit(Y)
    assert max(fast.params["a"], damped.params["a"]) < -0.3
    assert (len(fast.evidence().warnings), len(damped.evidence().warnings)) == (1, 0)


def test_terms_that_need_a_season_or_drivers_say_so():
    with pytest.raises(GreyexpError, match="needs a season"):
        Grey(harmonics=1).fit(Y)
    with pytest.raises(GreyexpError, match="needs driver columns"):
        Grey(drivers=True).fit(Y)
    with pytest.raises(GreyexpError, match="with 2 drivers needs at least 6 points"):
        Grey(drivers=True).fit(Y[:5], drivers=DRIVERS)
