import numpy as np
import pytest
from scipy import stats

from greyexp.evaluation.comparison import (
    Design,
    diebold_mariano,
    friedman,
    holm,
    model_confidence_set,
    skill_interval,
)

FIRST, SECOND = np.abs(np.random.default_rng(0).normal([[1], [0]], 1, (2, 40)))


def walk_losses(origins, steps, drifts, repeats, seed=0):
    """The MAE of forecasts that add a drift to a random walk: (repeats, drifts, origins)."""
    walks = np.random.default_rng(seed).normal(size=(repeats, origins + steps)).cumsum(axis=1)
    ahead = np.arange(1, steps + 1)
    changes = walks[:, np.arange(origins)[:, None] + ahead] - walks[:, :origins, None]
    return np.stack([np.abs(changes - drift * ahead).mean(axis=2) for drift in drifts], axis=1)


def rates(origins, steps, drifts):
    """How often the test, the skill interval and the confidence set each find a difference."""
    design, samples = Design(origins, steps), walk_losses(origins, steps, drifts, 2000)
    assert design.enough
    winners = [diebold_mariano(*losses, design).p < 0.05 for losses in samples]
    excluded = [np.prod(skill_interval(*losses, design)) > 0 for losses in samples]
    dropped = [model_confidence_set(losses.T, design).min() < 0.05 for losses in samples[:1000]]
    return np.mean(winners), np.mean(excluded), np.mean(dropped)


@pytest.mark.parametrize(("origins", "steps"), [(12, 1), (40, 1), (15, 3), (40, 6)])
def test_equally_good_forecasts_seldom_get_a_winner(origins, steps):
    assert max(rates(origins, steps, (0.3, -0.3))) <= 0.075


@pytest.mark.parametrize("steps", [1, 6])
def test_a_clear_difference_is_seen_at_forty_origins(steps):
    assert min(rates(40, steps, (0, 1.5))) >= 0.9


def test_ignoring_the_overlap_would_break_the_promise():
    naive = [
        diebold_mariano(*losses, Design(40, None)).p < 0.05
        for losses in walk_losses(40, 6, (0.3, -0.3), 300)
    ]
    assert np.mean(naive) > 0.2


@pytest.mark.parametrize(("units", "overlap"), [(12, 6), (29, 6), (7, 1), (1, 1), (4, None)])
def test_a_small_effective_sample_gets_no_verdict(units, overlap):
    assert not Design(units, overlap).enough


def test_for_separate_series_it_is_the_paired_t_test():
    expected = tuple(stats.ttest_rel(FIRST, SECOND))
    assert diebold_mariano(FIRST, SECOND, Design(40, None)) == pytest.approx(expected)


@pytest.mark.parametrize(("steps", "frequencies"), [(1, 3), (6, 2)])
def test_diebold_mariano_by_hand(steps, frequencies):
    d, variance = FIRST - SECOND, 0
    for angle in 2 * np.pi * np.arange(1, frequencies + 1) / 40:
        periodogram = abs(np.sum(d * np.exp(1j * angle * np.arange(40)))) ** 2 / 40
        gain = abs(np.mean(np.exp(1j * angle * np.arange(steps)))) ** 2
        variance += periodogram / gain / frequencies
    statistic = d.mean() / np.sqrt(variance / 40)
    expected = statistic, 2 * stats.t.sf(abs(statistic), 2 * frequencies)
    assert diebold_mariano(FIRST, SECOND, Design(40, steps)) == pytest.approx(expected)


def test_equal_forecasts_do_not_differ():
    design = Design(40, 2)
    assert diebold_mariano(FIRST, FIRST, design) == (0, 1)
    assert skill_interval(FIRST, FIRST, design) == (0, 0)
    twins_and_a_loser = np.column_stack([FIRST, FIRST, FIRST + 9])
    assert model_confidence_set(twins_and_a_loser, design).tolist() == [1, 1, 0]


@pytest.mark.parametrize("overlap", [None, 1, 6])
def test_the_confidence_set_of_two_models_is_their_test(overlap):
    first, second, design = FIRST, SECOND + 0.25, Design(40, overlap)
    p_values = model_confidence_set(np.column_stack([first, second]), design)
    of_the_pair = diebold_mariano(first, second, design).p
    assert sorted(p_values) == pytest.approx([of_the_pair, 1], abs=0.02)


def test_the_confidence_set_keeps_the_equally_good_and_drops_the_rest():
    losses = np.random.default_rng(1).normal([5, 5, 5, 7, 1e6], 1, (200, 40, 5))
    kept = np.array([model_confidence_set(table, Design(40, 1)) >= 0.05 for table in losses])
    assert kept[:, :3].all(axis=1).mean() >= 0.925 and kept[:, 3:].mean() < 0.05


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


def test_friedman_agrees_with_scipy_also_with_ties():
    errors = np.random.default_rng(1).integers(0, 5, (14, 4)) + np.array([0, 0, 1, 2.0])
    ranking = friedman(errors)
    assert ranking.test == pytest.approx(tuple(stats.friedmanchisquare(*errors.T)))
    # Demšar (2006) prints 1.25 for four methods on fourteen data sets.
    assert ranking.critical_difference == pytest.approx(1.25, abs=0.005)


def test_friedman_with_two_models_is_the_exact_sign_test():
    test = friedman(np.array([[0, 1.0]] * 9 + [[1, 0]] * 3 + [[1, 1]])).test
    assert test == pytest.approx(((9 - 3) ** 2 / 12, 2 * (1 + 12 + 66 + 220) / 2**12))


def test_the_skill_intervals_ends_are_where_the_paired_test_starts_to_reject():
    for skill in skill_interval(SECOND, FIRST, Design(40, None)):
        assert stats.ttest_rel(SECOND, (1 - skill) * FIRST).pvalue == pytest.approx(0.05)
