import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from greyexp import (
    DGGM,
    DGM,
    GM,
    NGBM,
    Anchored,
    Combination,
    Corrected,
    Drift,
    Fourier,
    GreyexpError,
    Markov,
    Naive,
    Range,
    Rolling,
    Seasonal,
    Transformed,
    Tuning,
)
from tests import reference
from tests.support import ROOT, preset, trending

Y = trending(16)


def gm_next(window):
    return reference.ngbm(np.array(window), 0.5, 0.0, horizon=1)[-1]


def rolled(y, size):
    return [
        *reference.ngbm(y[:size], 0.5, 0.0),
        *(gm_next(y[t - size : t]) for t in range(size, len(y))),
    ]


def test_rolling_feeds_on_actuals_then_on_its_own_forecasts():
    fit, path = Rolling(base=GM(), window=5).fit(Y), list(Y)
    for _ in range(4):
        path.append(gm_next(path[-5:]))
    assert_allclose(fit.fitted, rolled(Y, 5))
    assert_allclose(fit.forecast(4), path[-4:])
    assert_allclose(fit.one_step([150, 151]), [path[16], gm_next([*Y[-4:], 150])])


def test_the_window_search_takes_the_lowest_training_error():
    errors = {size: np.abs(rolled(Y, size) - Y).mean() for size in range(4, 13)}
    fit = Rolling(base=GM(), window=Range(4, 12)).fit(Y, tuning=Tuning(metric="mae"))
    assert fit.params["window"] == min(errors, key=errors.get)


def test_with_validation_the_window_search_sees_forecasts_only():
    errors = {size: np.abs(rolled(Y, size) - Y)[-3:].mean() for size in range(4, 14)}
    fit = Rolling(base=GM()).fit(Y, tuning=Tuning(metric="mae", origins=3))
    assert dict(fit.search) == pytest.approx(errors)


def test_every_window_is_tuned_afresh():
    fit = Rolling(base=NGBM(), window=8).fit(Y)
    tuned_alone = [NGBM().fit(Y[t : t + 8]).params["n"] for t in range(9)]
    assert [params["n"] for params in fit.history] == tuned_alone


def test_rolling_refusals():
    with pytest.raises(GreyexpError, match="3 is too short: gm needs 4 points"):
        Rolling(base=GM(), window=3).fit(Y)
    with pytest.raises(GreyexpError, match=r"stops at step 2.*its own forecast is -76"):
        Rolling(base=GM(), window=4).fit([1, 1, 1, 10]).forecast(3)


def test_combinations():
    members = [GM(), Drift(), Naive()]
    paths = np.array([member.fit(Y).forecast(3) for member in members])
    errors = [
        sum(
            np.abs(member.fit(Y[:o]).forecast(2)[: 16 - o] - Y[o : o + 2]).sum()
            for o in (13, 14, 15)
        )
        for member in members
    ]
    expected = {
        "mean": paths.mean(axis=0),
        "median": np.median(paths, axis=0),
        "weighted": np.average(paths, axis=0, weights=1 / np.array(errors)),
    }
    for method, path in expected.items():
        assert_allclose(
            Combination(members=members, method=method, origins=3, steps=2).fit(Y).forecast(3), path
        )


def test_transforms_are_undone():
    y = Y - 120
    lift = np.ptp(y) - y.min()
    assert_allclose(
        Transformed(base=GM()).fit(y).forecast(2), GM().fit(y + lift).forecast(2) - lift
    )
    assert_allclose(Transformed(base=GM()).fit(Y).forecast(2), GM().fit(Y).forecast(2))
    growth = 0.001 * 1.5 ** np.arange(9)
    assert_allclose(
        Transformed(base=Drift(), transform="log").fit(growth[:6]).forecast(3), growth[6:]
    )


@pytest.mark.parametrize("form", ["additive", "multiplicative"])
def test_the_seasonal_wrapper_restores_the_season_in_phase(form):
    wave = np.tile([1, -0.5, 0.5, -1], 6)
    y, base = (
        (50 + 2 * np.arange(24) + 9 * wave, Drift())
        if form == "additive"
        else (50 * (1 + 0.3 * wave), Naive())
    )
    fit = Seasonal(base=base, form=form).fit(y[:18], season=4)
    assert_allclose(fit.forecast(6), y[18:])
    assert_allclose(fit.one_step(y[18:]), y[18:])


def test_seasonal_gm_on_its_own_kind_of_data_and_without_a_season():
    y = 50 * 1.02 ** np.arange(24) * np.tile([1.3, 0.8, 1.1, 0.8], 6)
    assert_allclose(preset("seasonal_gm").fit(y[:20], season=4).forecast(4), y[20:], rtol=5e-3)
    assert_allclose(Seasonal(base=GM(), test=True).fit(Y).forecast(2), GM().fit(Y).forecast(2))


def test_fourier_is_a_least_squares_fit_that_repeats():
    residuals = (Y - reference.ngbm(Y, 0.5, 0.0))[1:]
    angles = 2 * np.pi * np.outer(np.arange(2, 20), np.arange(1, 7)) / 15
    design = np.column_stack([np.ones(18), np.cos(angles), np.sin(angles)])
    correction = design @ np.linalg.lstsq(design[:15], residuals, rcond=None)[0]
    fit = preset("fourier_gm").fit(Y)
    expected = reference.ngbm(Y, 0.5, 0.0, horizon=3)[1:] + correction
    assert_allclose(np.concatenate([fit.fitted[1:], fit.forecast(3)]), expected)


def test_markov_by_hand():
    # Bands 0-2 and 2-4, with middles 1 and 3. Low leads to high twice in three; high always leads
    # to low.
    fit = Markov(states=2).fit([0, 4, 1, 0.5, 3, 1])
    assert_allclose(fit.forecast(2), [1 / 3 + 2, 7 / 9 + 3 * 2 / 9])
    assert_allclose(fit.fitted[1:], [7 / 3, 1, 7 / 3, 7 / 3, 1])


def test_markov_gm_learns_alternating_residuals():
    y = 100 * 1.03 ** np.arange(44) * np.tile([1.1, 0.9], 22)
    corrected, plain = (
        np.abs(m.fit(y[:40]).forecast(4) / y[40:] - 1).max() for m in (preset("markov_gm"), GM())
    )
    assert corrected < 0.05 < 0.09 < plain


@pytest.mark.parametrize("correction", [Fourier(), Markov()])
def test_an_exact_fit_needs_no_correction(correction):
    y = 3 * 1.2 ** np.arange(12)
    assert_allclose(Corrected(base=DGM(), correction=correction).fit(y[:9]).forecast(3), y[9:])


def test_anchoring_keeps_only_a_fading_slope():
    slope = np.diff(reference.ngbm(Y, 0.5, 0.0, horizon=1))[-1]
    assert_allclose(
        Anchored(base=GM(), damping=0.5).fit(Y).forecast(3),
        Y[-1] + slope * np.array([0.5, 0.75, 0.875]),
    )


@pytest.mark.parametrize("optimizer", ["salp", "grid"])
def test_the_robust_ngbm_survives_growth_that_turns_a_grey_curve_negative(optimizer):
    y = np.array([20, 21, 21, 20, 25, 28, 30, 27, 25, 58, 45, 72, 156, 251.0])
    assert GM().fit(y).fitted[-1] < 0
    fit = preset("ngbm_robust").fit(y, tuning=Tuning(optimizer=optimizer))
    assert "broke down" in fit.warnings[0]
    assert 251 < fit.forecast(1)[0] <= 251 + 95


def test_the_models_need_neither_hydra_nor_mlflow():
    code = (
        "import sys; from greyexp import NGBM, Auto;"
        "[model.fit([3, 4, 5, 7, 8]).forecast(3) for model in (NGBM(), Auto())];"
        "assert not {'hydra', 'omegaconf', 'mlflow', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: NGBM(initial="corected"), "Did you mean 'corrected'"),
        (lambda: NGBM(lam=2), "lam: must be at most 1"),
        (lambda: NGBM(n=1), "must not be 1"),
        (lambda: Range(1, 0), "Swap them"),
        (lambda: Tuning(metric="mapee"), "Did you mean 'mape'"),
        (lambda: GM().fit([[1, 2], [3, 4]]), "use fit_many"),
        (lambda: GM().fit(["a"]), "sequence of numbers"),
        (lambda: GM().fit(Y).forecast(-1), "horizon must be"),
        (lambda: GM().fit(Y, season=0), "season must be"),
    ],
)
def test_python_callers_get_the_same_checks(call, message):
    with pytest.raises(GreyexpError, match=message):
        call()


def test_dggm_passes_on_a_wrong_key_of_its_base_model():
    with pytest.raises(GreyexpError, match=r"^model\.window: 2 is too short"):
        DGGM(base=Rolling(base=GM(), window=2)).fit(Y, season=2)
