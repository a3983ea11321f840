"""`greyexp train`."""

import numpy as np
import pytest

from greyexp import Learned

QUICK = ("--networks", 1, "--steps", 10)


def zigzags(count=40):
    """Series that swing up and down by turns, and so always undo their last change."""
    random = np.random.default_rng(0)
    swings = np.resize([1.0, -1.0], 20)
    return {
        f"item {number}": 50 + swings * random.uniform(-9, 9) + random.normal(0, 0.1, 20)
        for number in range(count)
    }


def trained(work, series, *words):
    work.panel(series)
    work.run("train", "panel.csv", "--force", *QUICK, *words)
    return (work.path / "weights.npz").read_bytes()


def test_new_weights_learn_a_panel_and_can_be_used_in_a_run(work):
    work.panel(zigzags())
    out = work.run(
        "train", "panel.csv", "--networks", 1, "--steps", 300, "--synthetic", 0, "--hold-out", "3.$"
    ).out
    assert "Training on 30 series" in out and "10 held-out series" in out
    assert "model.weights=weights.npz" in out
    y = [20, 30] * 6
    np.testing.assert_allclose(Learned(weights="weights.npz").fit(y).forecast(4), y[:4], atol=1)
    result = work.job(work.series(y), "model=learned", "model.weights=weights.npz", "test_size=2")
    assert result["params"]["weights"] == "weights.npz" and result["metrics"]["test.mae"] < 1


def test_the_seed_decides_the_weights(work):
    first, again, other = (trained(work, zigzags(), "--seed", seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("words", "unseen"), [(["dataset.test_size=3"], 3), (["dataset.test_size=3", "--backtest"], 6)]
)
def test_test_points_do_not_reach_the_weights(work, words, unseen):
    def changed(count):
        return {name: np.concatenate([y[:-count], y[-count:] * 2]) for name, y in zigzags().items()}

    weights = trained(work, zigzags(), *words)
    assert trained(work, changed(unseen), *words) == weights
    assert trained(work, changed(unseen + 1), *words) != weights


def test_held_out_series_do_not_reach_the_weights(work):
    changed = {**zigzags(), "item 7": np.arange(20.0)}
    assert trained(work, changed, "--hold-out", "item 7") == trained(
        work, zigzags(), "--hold-out", "item 7"
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--shares", "1,2"], "each of the 1 sources"),
        (["--steps", "0"], "--steps must be from 1"),
        (["--hold-out", "("], "regular expression"),
        (["--hold-out", "nothing"], "matches no series"),
        (["--hold-out", "item"], "leaves no series"),
        (["--out", "panel.csv", "--force"], "is a folder or a source"),
        (["--out", "old.npz"], "add --force"),
        (["dataset.vale=y"], "dataset.vale"),
    ],
)
def test_a_wrong_request_is_refused_and_nothing_is_written(work, words, message):
    work.panel(zigzags())
    work.write("old.npz", "kept")
    assert message in work.refusal("train", "panel.csv", *words)
    assert (work.path / "old.npz").read_text() == "kept" and not (
        work.path / "weights.npz"
    ).exists()
