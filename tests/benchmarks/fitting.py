"""Benchmarks inside one process."""

from pathlib import Path

import numpy as np

from greyexp import ANN, GM, NGBM, Pegels, Rolling, Sample, Tuning
from greyexp.data.config import DatasetConfig
from greyexp.data.load import load
from greyexp.models.base.fit import forecast_all
from greyexp.models.neural.ann import lagged
from tests import reference
from tests.benchmarks.measuring import SWARM, scalar_seconds, seconds, series, tastan_windows
from tests.support import trending


def model8():
    """Taştan's model-8 with its window search, against one lstsq a candidate"""
    y, windows, base = series("turkey_gdp")[:32], tastan_windows(), NGBM(initial="corrected")
    evaluations = len(windows) * SWARM
    base.fit(y)
    one, two = (
        seconds(lambda n=n: Rolling(base=base).fit(y, tuning=Tuning(workers=n)).forecast(21), 5)
        for n in (1, 2)
    )
    scalar = scalar_seconds(windows, corrected=True) * evaluations
    yield f"one core: {one:.2f} s against {scalar:.0f} s: {scalar / one:.0f}× faster (target 250×)"
    yield f"two cores: {two:.2f} s, a gain of {one / two:.2f}×"
    values, out = np.random.default_rng(0).uniform(0.5, 1.5, 4096), np.empty(4096)
    exp, log = (
        seconds(lambda f=f: [f(values, out) for _ in range(2000)]) / 2000 / 4096
        for f in (np.exp, np.log)
    )
    floor = np.mean([len(window) for window in windows]) * (3 * exp + 2 * log)
    yield (
        f"an evaluation: {1e6 * one / evaluations:.3f} µs; its exp and log calls alone take NumPy "
        f"{1e6 * floor:.3f} µs"
    )
    sample = windows[:435:62]
    with np.errstate(all="ignore"):
        theirs = [_best_of_a_scalar_swarm(window) for window in sample]
    ours = [
        reference.ngbm_mape(w, fit.params["lam"], fit.params["n"], True)
        for w, fit in zip(sample, base.fit_many(sample), strict=True)
    ]
    yield (
        f"mean objective on {len(sample)} windows: {np.mean(ours):.5f}, "
        f"against a scalar swarm's {np.mean(theirs):.5f}"
    )


def _best_of_a_scalar_swarm(window):
    def mape(lam, n):
        return reference.ngbm_mape(window, lam, n, True)

    return reference.salp(mape, [0, -1], [1, 0.999], 30, 500, np.random.default_rng(1))[1]


def holt_winters():
    """Tuning Holt–Winters on turkey_growth, against a scalar Python recursion"""
    y, model, tuning = series("turkey_growth"), Pegels(seasonal="additive"), Tuning(metric="mase")
    ours = seconds(lambda: model.fit(y, season=4, tuning=tuning), 21) / SWARM
    values, points = y.tolist(), np.random.default_rng(0).random((3000, 3)).tolist()
    total = seconds(lambda: [reference.holt_winters_mae(values, 4, *point) for point in points])
    scalar = total / len(points)
    yield (
        f"a candidate, swarm included: {1e6 * ours:.2f} µs against {1e6 * scalar:.1f} µs: "
        f"{scalar / ours:.0f}× (target 50×)"
    )


def network():
    """One 9-7-1 network on sunspots, against MLPRegressor (lbfgs, 500 iterations), over 30 seeds"""
    from sklearn.neural_network import MLPRegressor

    y = load(DatasetConfig(source="bundled", series="sunspots"), Path()).series[0].values[:221]
    features, targets = lagged(y, 9)[:-1], y[9:]
    cut, mean, deviation = round(0.8 * len(targets)), y.mean(), y.std()
    inputs, ours, theirs = (features - mean) / deviation, [], []

    def peer(seed):
        model = MLPRegressor(
            hidden_layer_sizes=(7,),
            activation="tanh",
            solver="lbfgs",
            max_iter=500,
            random_state=seed,
        )
        model.fit(inputs[:cut], (targets[:cut] - mean) / deviation)
        predictions = model.predict(inputs[cut:])
        return np.mean((predictions * deviation + mean - targets[cut:]) ** 2)

    def own(seed):
        return ANN().train(features, targets, 7, 1, seed).validation_mse[0]

    our_seconds = seconds(lambda: ours.extend(map(own, range(30)))) / 30
    their_seconds = seconds(lambda: theirs.extend(map(peer, range(30))), 1) / 30
    ratio = their_seconds / our_seconds
    yield (
        f"{1e3 * our_seconds:.1f} ms against {1e3 * their_seconds:.0f} ms: "
        f"{ratio:.0f}× faster (target 5×)"
    )
    yield (
        f"median validation MSE: {np.median(ours):.0f} against {np.median(theirs):.0f} "
        "(ours stops early on that set)"
    )


def greytheory():
    """Fitting and forecasting gm on 10,000 series of 20 points, against the greytheory package"""
    from greytheory import GreyTheory

    panel = np.array([trending(20, seed) for seed in range(10_000)])

    def peer(y):
        model = GreyTheory().gm11
        for position, value in enumerate(y):
            model.add_pattern(value, f"x{position}")
        model.period = 3
        model.forecast()
        return [result.forecast_value for result in model.analyzed_results[-3:]]

    np.testing.assert_allclose(peer(panel[0].tolist()), GM().fit(panel[0]).forecast(3), rtol=1e-6)

    def as_the_command_does():
        return forecast_all(GM().fit_all([Sample(y) for y in panel], Tuning()), 3)

    ours, theirs = seconds(as_the_command_does, 5), seconds(lambda: list(map(peer, panel.tolist())))
    gain = theirs / ours
    yield f"as the command does, a fit a series: {ours:.3f} s against {theirs:.2f} s, {gain:.0f}×"
    shortcut = seconds(lambda: GM().forecast_many(panel, 3), 5)
    yield f"in Python only, forecast_many on an array: {shortcut:.3f} s, {theirs / shortcut:.0f}×"


ALL = (model8, holt_winters, network, greytheory)
