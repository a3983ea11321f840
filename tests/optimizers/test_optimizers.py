import numpy as np
import pytest
from numpy.testing import assert_allclose

from greyexp import (
    GWO,
    PSO,
    WOA,
    DifferentialEvolution,
    GreyexpError,
    Grid,
    Optimizer,
    Optuna,
    Range,
    Salp,
)
from greyexp.testing import check_optimizer
from tests import reference

SPACE = [Range(0, 1), Range(-1, 1)]
SAMPLERS = [Optuna(sampler=name, trials=80) for name in ("tpe", "random", "qmc", "cmaes", "nsga2")]
ALL = [
    Salp(iterations=100),
    PSO(iterations=100),
    GWO(iterations=100),
    WOA(iterations=100),
    DifferentialEvolution(),
    Grid(),
    *SAMPLERS,
]


def bowl(x, y):
    """Lowest at (0.3, −0.4), and undefined on part of the space."""
    return np.where(y > 0.5, np.inf, (x - 0.3) ** 2 + (y + 0.4) ** 2)


@pytest.mark.parametrize("optimizer", ALL, ids=repr)
def test_it_conforms_and_finds_the_optimum(optimizer):
    assert check_optimizer(optimizer)
    optimum = optimizer.minimize(lambda c: bowl(*c), SPACE, 1, seed=0)
    assert_allclose(
        optimum.point[:, 0], [0.3, -0.4], atol=0.15 if isinstance(optimizer, Optuna) else 0.01
    )


@pytest.mark.parametrize("optimizer", [o for o in ALL if not isinstance(o, Grid)], ids=repr)
def test_the_seed_decides_the_search(optimizer):
    first, again, other = (
        optimizer.minimize(lambda c: bowl(*c), SPACE, 1, seed).convergence for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_salp_moves_as_the_equations_say():
    food, score = reference.salp(bowl, [0, -1], [1, 1], 9, 40, np.random.default_rng(5))
    optimum = Salp(population=9, iterations=40).minimize(lambda c: bowl(*c), SPACE, 1, seed=5)
    assert_allclose(optimum.point[:, 0], food, rtol=1e-12)
    assert optimum.convergence[-1, 0] == pytest.approx(score)


@pytest.mark.parametrize(
    "optimizer",
    [
        Salp(iterations=30),
        PSO(iterations=30),
        GWO(iterations=30),
        WOA(iterations=30),
        Grid(points=400),
    ],
    ids=repr,
)
def test_problems_stepped_together_do_not_affect_each_other(optimizer):
    shifts = np.array([[0.0], [0.2], [0.5]])
    together = optimizer.minimize(lambda c: bowl(c[0] - shifts, c[1]), SPACE, 3, seed=0)
    alone = optimizer.minimize(lambda c: bowl(c[0] - 0.5, c[1]), SPACE, 1, seed=0)
    assert np.array_equal(together.point[:, 2], alone.point[:, 0])


def test_the_grid_lands_on_its_steps_exactly():
    optimum = Grid().minimize(lambda c: np.abs(c[0] - 0.1), [Range(-1, 0.999, 0.1)], 1, seed=0)
    assert (optimum.point.item(), optimum.evaluations[-1]) == (0.1, 20)


def test_a_trial_that_raises_does_not_end_the_study():
    def touchy(candidates):
        if candidates[0].item() > 0.6:
            raise ArithmeticError
        return bowl(*candidates)

    optimum = Optuna(trials=40).minimize(touchy, SPACE, 1, seed=0)
    assert optimum.evaluations[-1] == 40 and optimum.convergence[-1, 0] < 0.05


def test_tpe_learns_to_avoid_where_the_objective_is_undefined():
    scores = []

    def mostly_undefined(candidates):
        x, y = candidates
        scores.append(np.where(y > -0.5, np.inf, (x - 0.3) ** 2 + (y + 0.7) ** 2))
        return scores[-1]

    Optuna(trials=80).minimize(mostly_undefined, SPACE, 1, seed=0)
    # Random search would spend three quarters of its trials there.
    assert np.isinf(scores[40:]).mean() < 0.5


def wolves_one_by_one(population, iterations, random):
    low, high = np.array([0, -1]), np.array([1, 1])
    wolves, seen = random.uniform(low, high, (population, 2)), []
    for iteration in range(iterations):
        seen += [wolf.copy() for wolf in wolves]
        leaders = sorted(seen, key=lambda point: bowl(*point))[:3]
        q, (u1, u2) = 2 - 2 * iteration / iterations, random.random((2, 3, 2, population))
        for i, j in np.ndindex(population, 2):
            pulls = [
                leader[j]
                - q * (2 * u1[k, j, i] - 1) * abs(2 * u2[k, j, i] * leader[j] - wolves[i, j])
                for k, leader in enumerate(leaders)
            ]
            wolves[i, j] = np.clip(np.mean(pulls), low[j], high[j])
    return leaders[0]


def whales_one_by_one(population, iterations, random):
    low, high = np.array([0, -1]), np.array([1, 1])
    whales, seen = random.uniform(low, high, (population, 2)), []
    for iteration in range(iterations):
        seen += list(whales)
        best, moved = min(seen, key=lambda point: bowl(*point)), []
        for whale, (u1, u2, coin, u3, u4) in zip(
            whales, random.random((5, population)).T, strict=True
        ):
            a, turn = (2 - 2 * iteration / iterations) * (2 * u1 - 1), 2 * u3 - 1
            target = best if abs(a) < 1 else whales[int(u4 * population)]
            spiral = best + abs(best - whale) * np.exp(turn) * np.cos(2 * np.pi * turn)
            moved.append(target - a * abs(2 * u2 * target - whale) if coin < 0.5 else spiral)
        whales = np.clip(moved, low, high)
    return best


@pytest.mark.parametrize(("cls", "loop"), [(GWO, wolves_one_by_one), (WOA, whales_one_by_one)])
def test_wolves_and_whales_move_as_the_equations_say(cls, loop):
    optimum = cls(population=7, iterations=15).minimize(lambda c: bowl(*c), SPACE, 1, seed=5)
    assert_allclose(optimum.point[:, 0], loop(7, 15, np.random.default_rng(5)), rtol=1e-9)


class Climber(Optimizer):
    """A user's optimizer, which scores one point at a time and strays outside the box."""

    moves: int = 150

    def search(self, score, low, high, random):
        point = (low + high) / 2
        for _ in range(self.moves):
            trial = point + random.normal(0, 0.3, len(low))
            point = trial if score(trial) < score(point) else point


def test_a_users_optimizer_conforms_and_tunes_a_run(work):
    assert check_optimizer(Climber())
    work.write(
        "conf/mine.py",
        "from greyexp import Optimizer\n"
        "class Draws(Optimizer):\n"
        "    count: int = 10\n"
        "    def search(self, score, low, high, random):\n"
        "        score(random.uniform(low, high, (self.count, len(low))))\n",
    )
    work.write("conf/optimizer/draws.yaml", "_target_: mine.Draws\ncount: 77\n")
    work.job("--config-dir", "conf", "optimizer=draws")
    assert work.rows("job/convergence.csv")[-1]["evaluations"] == "77"


def test_a_users_mistakes_are_named():
    class Unseeded(Optimizer):
        def search(self, score, low, high, random):
            score(np.random.default_rng().uniform(low, high, (300, len(low))))

    class Idle(Optimizer):
        def search(self, score, low, high, random):
            pass

    with pytest.raises(AssertionError, match="one seed gave two results"):
        check_optimizer(Unseeded())
    with pytest.raises(GreyexpError, match="scored no point"):
        Idle().minimize(lambda c: bowl(*c), SPACE, 1, seed=0)
