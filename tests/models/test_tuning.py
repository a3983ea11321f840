"""The batched objectives against plain ones, and what tuning may see."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from greyexp import NGBM, GreyexpError, Grid, Optuna, Pegels, Range, Rolling, Sample, Tuning
from greyexp.models.base.objective import objective_for
from greyexp.numerics.metrics import METRICS
from tests import reference
from tests.support import preset, trending

pytestmark = pytest.mark.filterwarnings("ignore:Positive data gave a negative forecast")
SERIES = [trending(length, seed, 4) for seed, length in enumerate([9, 16, 16, 23])]
SMALL = [
    {"kind": "salp", "iterations": 30},
    {"kind": "pso", "iterations": 30},
    {"kind": "scipy", "iterations": 10},
    {"kind": "optuna", "trials": 12},
    {"kind": "grid", "points": 200},
]


class PlainNGBM(NGBM):
    def row_scorer(self, season):
        return None


class PlainPegels(Pegels):
    def row_scorer(self, season):
        return None


def scores(model, candidates, tuning, series=SERIES):
    with np.errstate(all="ignore"):
        objective = objective_for(model, [Sample(y, 4) for y in series], tuning)
        return objective(np.repeat(candidates[:, None, :], len(series), axis=1))


def draw(model, count=37):
    space = [axis for axis in model.parameters(4).values() if isinstance(axis, Range)]
    return np.array(
        [
            np.random.default_rng(i).uniform(axis.low, axis.high, count)
            for i, axis in enumerate(space)
        ]
    )


@pytest.mark.parametrize("cls", [NGBM, PlainNGBM])
@pytest.mark.parametrize("initial", ["first", "corrected"])
@given(
    y=st.lists(st.floats(20, 200), min_size=4, max_size=32)
    .filter(lambda y: np.ptp(y[1:]) > 1)
    .map(np.array)
)
def test_the_batched_ngbm_agrees_with_one_lstsq_a_candidate(cls, initial, y):
    candidates = draw(NGBM(n=Range(-1, 0.95)))
    with np.errstate(all="ignore"):
        expected = [
            reference.ngbm_mape(y, lam, n, initial == "corrected") for lam, n in candidates.T
        ]
    assert_allclose(scores(cls(initial=initial), candidates, Tuning(), [y])[0], expected, rtol=1e-6)


def test_the_batched_holt_winters_agrees_with_a_scalar_recursion():
    model = Pegels(seasonal="additive")
    expected = [
        [reference.holt_winters_mae(y.tolist(), 4, *point) for point in draw(model).T]
        for y in SERIES
    ]
    assert_allclose(scores(model, draw(model), Tuning(metric="mae")), expected, rtol=1e-10)


CELLS = [
    {
        "trend": trend,
        "seasonal": seasonal,
        "damped": damped,
        "start": "tuned" if damped else "equations",
    }
    for trend in ("none", "additive", "multiplicative")
    for seasonal in ("none", "additive", "multiplicative")
    for damped in (False, True)
]


@pytest.mark.parametrize("origins", [0, 3])
@pytest.mark.parametrize(
    ("compiled", "plain"),
    [
        (NGBM(), PlainNGBM()),
        (NGBM(lam=0.3), PlainNGBM(lam=0.3)),
        *((Pegels(**c), PlainPegels(**c)) for c in CELLS),
    ],
)
def test_kernels_agree_with_numpy_on_every_metric_that_they_take(compiled, plain, origins):
    for metric in (name for name, metric in METRICS.items() if metric.weighting):
        tuning = Tuning(metric=metric, origins=origins, steps=2)
        assert_allclose(
            scores(compiled, draw(plain), tuning), scores(plain, draw(plain), tuning), rtol=1e-7
        )


@pytest.mark.parametrize("cls", [NGBM, PlainNGBM])
def test_a_candidate_with_any_undefined_point_scores_infinity(cls):
    y, candidates = np.array([9, 1, 1, 1, 9, 40.0]), np.array([[0.9, 0.5, 0.5], [-0.83, 1.0, 0.0]])
    grid = np.array(np.meshgrid(np.linspace(0, 1, 11), np.linspace(-0.93, 0.87, 10))).reshape(2, -1)
    with np.errstate(all="ignore"):
        finite = np.array([np.isfinite(reference.ngbm(y, lam, n)) for lam, n in grid.T])
    assert (finite[:, 1:].any(axis=1) & ~finite.all(axis=1)).any()
    assert (np.isinf(scores(cls(), grid, Tuning(), [y])[0]) == ~finite.all(axis=1)).all()
    assert np.isinf(scores(cls(), candidates, Tuning(), [y])[0, 1:]).tolist() == [True, False]


def test_validation_scores_forecasts_from_past_origins():
    y = SERIES[1]
    errors = [
        (reference.ngbm(y[:o], 0.4, 0.1, horizon=2) - np.resize(y, o + 2))[o:16]
        for o in (13, 14, 15)
    ]
    found = scores(NGBM(), np.array([[0.4], [0.1]]), Tuning(metric="mae", origins=3, steps=2), [y])
    assert found.item() == pytest.approx(np.abs(np.concatenate(errors)).mean())


def test_the_model_error_takes_the_worse_of_the_fit_and_a_validation_tail():
    y = SERIES[1]
    errors = 100 * np.abs(reference.ngbm(y[:13], 0.4, 0.1, horizon=3) / y - 1)
    found = scores(NGBM(), np.array([[0.4], [0.1]]), Tuning(metric="model_error"), [y])
    assert found.item() == pytest.approx(max(errors[1:13].mean(), errors[13:].mean()))


def test_no_room_for_validation_is_said():
    fit = NGBM().fit(SERIES[0][:4], tuning=Tuning(origins=3))
    assert "no room for validation" in fit.warnings[0]


@pytest.mark.parametrize("optimizer", SMALL, ids=lambda config: config["kind"])
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("name", ["ngbm", "holt_winters"])
def test_any_optimizer_tunes_on_any_metric_repeatably(name, metric, optimizer):
    tuning = Tuning(optimizer=optimizer, metric=metric, seed=3)
    first, second = (preset(name).fit(SERIES[1], season=4, tuning=tuning) for _ in range(2))
    assert first.params == second.params
    best_scores = first.convergence[1]
    assert np.isfinite(best_scores[-1]) and best_scores[-1] == best_scores.min()


@pytest.mark.parametrize("optimizer", SMALL, ids=lambda config: config["kind"])
@pytest.mark.parametrize("name", ["dgm", "ndgm", "fgm", "fngbm", "ngm_kc", "gm21", "gm1n", "gmc1n"])
def test_every_grey_model_tunes_its_order_and_rolls(name, optimizer):
    base = dataclasses.replace(preset(name), order=Range(0.5, 1.5))
    if name == "fngbm":
        base = dataclasses.replace(base, n=Range(-0.2, 0.2))
    tuning, y = Tuning(optimizer=optimizer, origins=1), trending(10)
    fit = Rolling(base=base, window=9).fit(y, drivers=trending(12, 1), tuning=tuning)
    assert 0.5 <= fit.params["order"] <= 1.5
    assert np.isfinite(fit.forecast(1)).all()


def test_the_curve_ends_at_the_error_of_the_fit():
    fit = NGBM().fit(SERIES[1])
    assert fit.convergence[:, -1] == pytest.approx(
        [15_000, 100 * np.abs(fit.fitted / SERIES[1] - 1)[1:].mean()]
    )


def test_threads_change_no_result():
    series = [trending(8 + seed % 5, seed) for seed in range(40)]
    one, two = (
        NGBM().forecast_many(series, 2, tuning=Tuning(workers=workers)) for workers in (1, 2)
    )
    np.testing.assert_array_equal(one, two)


def test_tuning_on_mape_names_a_zero_and_suggests_mase():
    with pytest.raises(GreyexpError, match=r"point 2 is zero.*metric=mase"):
        NGBM().fit([3, 0, 4, 5])
    assert np.isfinite(NGBM().fit([3, 0, 4, 5], tuning=Tuning(metric="mase")).forecast(1)).all()


def test_huge_searches_are_refused():
    with pytest.raises(GreyexpError, match="passes the limit"):
        NGBM(n=Range(-1, 0.9, 1e-12)).fit(SERIES[0], tuning=Tuning(optimizer=Grid()))
    with pytest.raises(GreyexpError, match="rolling windows pass the limit"):
        Rolling(base=NGBM()).fit(trending(5000))
    with pytest.raises(GreyexpError, match="Optuna refuses"):
        NGBM().fit(SERIES[0], tuning=Tuning(optimizer=Optuna(options={"nonsense": 1})))
