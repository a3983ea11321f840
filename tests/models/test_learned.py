"""The pretrained model, its table of quantiles, its weights and their training."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from greyexp import Drift, GreyexpError, Learned, Sample
from greyexp.config.registry import describe
from greyexp.models.learned import networks
from greyexp.models.learned.examples import blend, draw_examples, generated_examples, panel_examples
from greyexp.models.learned.model import forecast_quantiles
from greyexp.models.learned.networks import Layer, to_changes
from greyexp.models.learned.optimizers import nearly_orthogonal
from greyexp.models.learned.quantile_table import PROBABILITIES, STEPS, at_probabilities, at_steps
from greyexp.models.learned.shapes import shaped_series
from greyexp.models.learned.training import pinball_gradients, train_networks
from greyexp.tracking.saved_model import decode, encode
from tests.benchmarks.learned import MONTHLY_SHAPES, shapes
from tests.support import trending

WEIGHTS = Path(networks.__file__).with_name("weights")
LEVELS = np.array([0.001, 0.025, 0.3, 0.5, 0.9, 0.999])


def random_walks(count, length, seed=0):
    return 100 + np.random.default_rng(seed).normal(size=(count, length)).cumsum(axis=1)


def write_weights(path, seed):
    panel = [Sample(y) for y in random_walks(20, 12)]
    path.write_bytes(train_networks([panel], [1], 0, count=1, steps=5, seed=seed).to_bytes())
    return str(path)


def test_released_weights_are_small_and_never_change():
    # Saved fits name their weights. Retrained ones go into a new file, which joins this list.
    released = {"general-1.npz": "6e370cc04c25", "general-2.npz": "90844c8a4e59"}
    assert {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:12] for path in WEIGHTS.iterdir()
    } == released
    assert max(path.stat().st_size for path in WEIGHTS.iterdir()) < 10**6
    assert describe(Learned())["weights"] == "general-2"


def test_a_fit_saved_by_the_first_release_predicts_as_it_did():
    # Never regenerate this file: it guards the inputs of the networks and the reading of the table.
    stored = json.loads(Path(__file__).with_name("learned_fit.json").read_text(encoding="utf-8"))
    fit = decode(stored["fit"])
    np.testing.assert_allclose(fit.forecast(30), stored["forecast"], rtol=1e-7)
    np.testing.assert_allclose(
        fit.quantiles(30, [0.01, 0.8])[:, ::7], stored["quantiles"], rtol=1e-7
    )
    np.testing.assert_allclose(fit.one_step(stored["later"]), stored["one_step"], rtol=1e-7)


@pytest.mark.parametrize("is_users_file", [False, True])
def test_weights_of_format_1_forecast_as_they_did_in_their_release(is_users_file, tmp_path):
    stored = json.loads(Path(__file__).with_name("learned_fit.json").read_text(encoding="utf-8"))
    sample = decode(stored["fit"]).sample
    weights = (
        shutil.copy(WEIGHTS / "general-1.npz", tmp_path / "mine.npz")
        if is_users_file
        else "general-1"
    )
    fit = Learned(weights=str(weights)).fit(sample.y, season=sample.season)
    np.testing.assert_allclose(fit.forecast(30), stored["forecast"], rtol=1e-7)
    np.testing.assert_allclose(
        fit.quantiles(30, [0.01, 0.8])[:, ::7], stored["quantiles"], rtol=1e-7
    )


def test_weights_of_a_later_format_are_refused(tmp_path):
    with np.load(WEIGHTS / "general-2.npz") as arrays:
        np.savez(tmp_path / "later.npz", **{**arrays, "format": 3})
    with pytest.raises(GreyexpError, match="another version"):
        Learned(weights=str(tmp_path / "later.npz"))


def test_a_saved_fit_forecasts_the_same_after_its_weights_are_trained_again(tmp_path):
    y = trending(12)
    fit = Learned(weights=write_weights(tmp_path / "mine.npz", seed=1)).fit(y)
    saved, before = json.dumps(encode(fit)), fit.quantiles(40, LEVELS)
    refitted = Learned(weights=write_weights(tmp_path / "mine.npz", seed=2)).fit(y)
    assert not np.array_equal(refitted.quantiles(40, LEVELS), before)
    np.testing.assert_array_equal(decode(json.loads(saved)).quantiles(40, LEVELS), before)
    with pytest.raises(GreyexpError, match="have changed since this fit"):
        decode(json.loads(saved)).one_step([130.0])


@pytest.mark.parametrize(
    "arrays",
    [
        None,
        {"other": np.ones(3)},
        {"format": 1},
        {"format": 1, "weights_0": np.ones((1, 3, 2)), "bias_0": np.ones((1, 2))},
        {"format": 1, "weights_0": np.array([{}]), "bias_0": np.ones((1, 2))},
    ],
    ids=["text", "other arrays", "no layers", "wrong shape", "pickle"],
)
def test_a_file_without_weights_is_refused(arrays, tmp_path):
    path = tmp_path / "wrong.npz"
    path.write_text("year,value\n") if arrays is None else np.savez(path, **arrays)
    with pytest.raises(GreyexpError, match="does not hold weights"):
        Learned(weights=str(path))


def test_a_series_gets_the_same_quantiles_alone_in_a_batch_and_from_a_fit():
    series = [y[: 4 + number % 150] for number, y in enumerate(random_walks(700, 160))]
    together = forecast_quantiles(series, 30, LEVELS)
    for number in (0, 13, 140, 699):
        np.testing.assert_allclose(
            forecast_quantiles([series[number]], 30, LEVELS)[0], together[number], rtol=1e-10
        )
        np.testing.assert_allclose(
            Learned().fit(series[number]).quantiles(30, LEVELS), together[number], rtol=1e-10
        )
    np.testing.assert_allclose(Learned().forecast_many(series, 30), together[:, 3], rtol=1e-10)


def test_fitted_values_are_the_forecasts_from_each_earlier_point():
    y = random_walks(1, 130)[0]
    stops = [4, 5, 17, 96, 97, 129]
    expected = [Learned().fit(y[:stop]).forecast(1)[0] for stop in stops]
    np.testing.assert_allclose(Learned().fit(y).fitted[stops], expected, rtol=1e-10)
    np.testing.assert_allclose(
        Learned().fit(y[:4]).one_step(y[4:])[np.array(stops) - 4], expected, rtol=1e-10
    )


@pytest.mark.parametrize("factor", [-1, 1e-300, -1e300])
def test_the_unit_and_the_sign_carry_over(factor):
    y, probabilities = trending(9), [0.1, 0.5, 0.9]
    expected = np.sort(Learned().fit(y).quantiles(5, probabilities) * factor, axis=0)
    np.testing.assert_allclose(
        Learned().fit(y * factor).quantiles(5, probabilities), expected, rtol=1e-9
    )


@pytest.mark.parametrize(
    "y",
    [
        [1, 2, 3, 4],
        [0, 0, 0, 1],
        [3, -2, 5, -7],
        [1e-9, 1, 1e9, 1],
        2.0 ** np.arange(50),
        [9, 5, 2, 1, 0, 0],
    ],
)
def test_quantiles_are_ordered_and_stay_sane_far_ahead(y):
    fit = Learned().fit(y)
    quantiles, path = fit.quantiles(10_000, LEVELS), fit.forecast(10_000)
    assert np.isfinite(quantiles).all() and (np.diff(quantiles, axis=0) >= 0).all()
    np.testing.assert_allclose(quantiles[3], path)
    assert path[-1] == pytest.approx(path[1000])
    assert quantiles.min() >= 0 or min(y) < 0


def test_a_series_that_ends_in_a_long_constant_run_claims_no_quantiles():
    fit = Learned().fit([1, 2] + [5] * 100)
    assert fit.forecast(2).tolist() == [5, 5] and fit.quantiles(2, LEVELS) is None


@pytest.mark.parametrize("probabilities", [[0, 0.5], [80], [np.nan]])
def test_probabilities_outside_zero_and_one_are_refused(probabilities):
    with pytest.raises(GreyexpError, match="between 0 and 1"):
        Learned().fit(trending(8)).quantiles(2, probabilities)


def test_clean_curves_go_on():
    np.testing.assert_allclose(
        Learned().fit(np.arange(11.0, 23)).forecast(5), np.arange(23, 28), rtol=0.02
    )
    growth = 100 * 1.2 ** np.arange(17)
    # The networks only approximate such a curve: docs/evidence.md gives the error.
    errors, line_errors = (
        np.abs(model.fit(growth[:12]).forecast(5) - growth[12:]) for model in (Learned(), Drift())
    )
    assert (errors < line_errors / 2).all()


def test_noise_around_a_level_is_forecast_at_that_level():
    noise = np.random.default_rng(0).normal(50, 5, (300, 40))
    # The last value would miss the level by 4 on average, and the mean of the 40 points by 0.6.
    assert np.abs(np.array(Learned().forecast_many(noise, 6)) - 50).mean() < 1.5


def test_a_season_is_taken_out_and_put_back():
    y = trending(44, season=4)
    np.testing.assert_allclose(Learned().fit(y[:40], season=4).forecast(4), y[40:], rtol=0.06)


def test_the_season_of_an_adjusted_series_reaches_the_networks():
    y = trending(30)
    monthly = Learned(adjusted_season=12).fit(y).forecast(18)
    np.testing.assert_allclose(monthly, forecast_quantiles([y], 18, [0.5], season=12)[0, 0])
    assert not np.allclose(monthly, Learned().fit(y).forecast(18))


@pytest.mark.parametrize("length", [4, 8, 20, 60])
def test_intervals_cover_random_walks(length):
    walks = random_walks(1000, length + 6)
    lower, upper = forecast_quantiles(walks[:, :length], 6, [0.025, 0.975]).swapaxes(0, 1)
    assert 0.92 < ((lower <= walks[:, length:]) & (walks[:, length:] <= upper)).mean() < 0.995


@pytest.mark.parametrize("shape", shapes(np.random.default_rng(0)))
def test_intervals_cover_series_with_events(shape, request):
    if shape == "yearly raise":
        request.applymarker(
            pytest.mark.xfail(reason="the raises are taken for a season; see docs/learned.md")
        )
    random = np.random.default_rng(1)
    series = [
        y for y in (shapes(random)[shape].astype(float) for _ in range(200)) if np.ptp(y[:-6])
    ]
    season = 12 if shape in MONTHLY_SHAPES else 1
    fits = Learned().fit_many([y[:-6] for y in series], season=season)
    lower, upper = np.array([fit.quantiles(6, [0.025, 0.975]) for fit in fits]).swapaxes(0, 1)
    actuals = np.array([y[-6:] for y in series])
    assert ((lower <= actuals) & (actuals <= upper)).mean() >= 0.88


def test_a_dip_at_the_end_may_pass_or_last_and_one_that_has_lasted_is_the_new_level():
    noise = np.random.default_rng(0).normal(1, 0.02, 45)
    fit = Learned().fit(noise * np.repeat([500, 200], [43, 2]))
    lower, upper = fit.quantiles(4, [0.025, 0.975])[:, -1]
    assert lower < 200 and upper > 500
    np.testing.assert_allclose(
        Learned().fit(noise * np.repeat([500, 200], [30, 15])).forecast(4), 200, rtol=0.05
    )


def test_a_table_of_a_random_walk_with_t_errors_is_read_as_that_law():
    law = stats.t(3)
    table = np.outer(law.ppf(PROBABILITIES), np.sqrt(STEPS))
    expected = np.outer(law.ppf(LEVELS), np.sqrt(np.arange(1, 501)))
    np.testing.assert_allclose(
        at_probabilities(at_steps(table, 500), LEVELS), expected, rtol=0.01, atol=1e-9
    )


def test_examples_pair_a_window_with_what_follows_it():
    examples = draw_examples([Sample(np.arange(10.0) * 3 + 1e9)], 200, np.random.default_rng(0))
    changes, known = to_changes(examples.targets), np.isfinite(examples.targets)
    # On a line the change over h steps is h typical changes, and four points leave six to follow.
    np.testing.assert_allclose(
        changes[known], np.broadcast_to(STEPS, changes.shape)[known], rtol=1e-5
    )
    assert known[:, 0].all() and known[:, 5].any() and not known[:, 6:].any()


def test_every_generated_shape_leaves_room_for_a_window_and_a_value_after_it():
    for values, _, onset in shaped_series(1500, np.random.default_rng(0)):
        assert np.isfinite(values).all() and (onset == 0 or 3 <= onset < len(values) - 1)


@pytest.mark.parametrize("count", [1, 2, 2000])
def test_generated_examples_are_finite(count):
    features, targets = generated_examples(count, np.random.default_rng(0))
    assert (
        len(features) >= 0.9 * count
        and np.isfinite(features).all()
        and np.isfinite(targets[:, 0]).all()
    )


def test_a_blend_grows_at_a_rate_between_those_of_its_series():
    series, random = [1.1 ** np.arange(9), 5 * 1.3 ** np.arange(20)], np.random.default_rng(0)
    factors = [y[1:] / y[:-1] for y in (blend(series, random).y for _ in range(30))]
    assert all(np.ptp(each) < 1e-12 and 1.0999 < each[0] < 1.3001 for each in factors)
    assert any(1.12 < each[0] < 1.28 for each in factors)


def test_series_that_cross_zero_are_not_blended():
    features, _ = panel_examples(
        [Sample(y - 100) for y in random_walks(9, 30)], 200, np.random.default_rng(0)
    )
    assert len(features) == 200 and np.isfinite(features).all()


@pytest.mark.parametrize("shape", [(12, 5), (5, 12)])
def test_muons_direction_keeps_the_singular_vectors_and_evens_out_the_values(shape):
    left, _, right = np.linalg.svd(np.random.default_rng(0).normal(size=shape), full_matrices=False)
    direction = nearly_orthogonal(left * [100, 50, 20, 10, 3] @ right)
    np.testing.assert_allclose(left.T @ direction @ right.T * (1 - np.eye(5)), 0, atol=1e-9)
    np.testing.assert_allclose(np.diag(left.T @ direction @ right.T), 1, atol=0.35)


def test_the_gradient_is_that_of_the_pinball_loss():
    random = np.random.default_rng(0)
    layers = [
        Layer(random.normal(size=shape), random.normal(size=shape[1]))
        for shape in ((3, 5), (5, 84))
    ]
    features, targets = random.normal(size=(9, 3)), random.normal(size=(9, len(STEPS)))
    targets[:4, 5:] = np.nan

    def loss():
        hidden = np.maximum(features @ layers[0].weights + layers[0].bias, 0)
        errors = targets[:, None] - (hidden @ layers[1].weights + layers[1].bias).reshape(9, 7, -1)
        losses = np.maximum(PROBABILITIES[:, None] * errors, (PROBABILITIES[:, None] - 1) * errors)
        return np.nansum(losses) / 9

    for layer, gradient in zip(layers, pinball_gradients(layers, features, targets), strict=True):
        for array, slopes in zip(layer, gradient, strict=True):
            nudge, before = random.normal(0, 1e-7, array.shape), loss()
            array += nudge
            assert loss() - before == pytest.approx((slopes * nudge).sum(), rel=1e-3)
