"""The figures in docs/evidence.md."""

from pathlib import Path

import numpy as np

from greyexp import Learned, Theta
from greyexp.data.load import read_m3
from greyexp.models.learned.model import forecast_quantiles
from tests.benchmarks.measuring import DATA, seconds

WEIGHTS = ("general-2", "general-1")
MONTHLY_SHAPES = ("policy rate", "yearly raise")
SEASONS = {"no_season": 1, "quarterly": 4, "monthly": 12, "monthly_short": 12, "weekly": 52}


def shapes(random):
    """One series of each shape, whose last six points are to be forecast.

    They are written apart from the generators that the networks were trained on.
    """
    length = random.integers(24, 60)
    time, noise = np.arange(length + 6), random.normal(1, 0.03, length + 6)
    age = time - (length - random.integers(4, 16))  # periods since an event
    last = time - (length - random.integers(1, 3))  # since one in the last two points
    ends = (last >= 0) & (last < random.choice([2, 3, 99]))
    sizes = random.choice([0, 0.25, 0.5], len(time), p=[0.75, 0.2, 0.05])
    moves = sizes * np.sign(np.sin(time / 6))
    slow, selling = random.poisson(0.5, len(time)), random.poisson(30, len(time))
    return {
        "policy rate": 3 + moves.cumsum(),
        "fee": 20 + (random.integers(1, 6, len(time)) * (random.random(len(time)) < 0.2)).cumsum(),
        "yearly raise": 10 * random.uniform(1.01, 1.08, 7).cumprod()[time // 12],
        "plateau": (1.01 + np.tanh((time - length / 2) / (length / 6))) * noise**0.2,
        "past dip": np.where((age >= 0) & (age < 2), 20, 100) * noise,
        "dip at the end": np.where(ends, random.uniform(10, 60), 100) * noise,
        "spike at the end": np.where(ends, random.uniform(150, 400), 100) * noise,
        "level shift": np.where(age >= 0, random.choice([60, 150]), 100) * noise,
        "launch": np.clip(age + 1, 0, 8) * noise**3,
        "phase-out": np.minimum(0.8 ** (age + 3.0), 1) * noise**3,
        "slow, then selling": np.where(age >= 0, selling, slow),
        "selling, then slow": np.where(age >= 0, slow, selling),
    }


def learned_shapes(names=WEIGHTS):
    """Six steps for 300 simulated series of each shape"""
    random = np.random.default_rng(0)
    drawn = [shapes(random) for _ in range(300)]
    for shape in drawn[0]:
        cases = [
            np.split(each[shape].astype(float), [-6]) for each in drawn if np.ptp(each[shape][:-6])
        ]
        season = 12 if shape in MONTHLY_SHAPES else 1
        results = (scores(Learned(weights=name), cases, season) for name in names)
        yield f"{shape:19}" + "; ".join(results)


def learned_speed():
    """Six steps for 10,000 series in one process, against statsforecast's Theta on 200 of them."""
    from statsforecast.models import DynamicOptimizedTheta

    def time_length(length):
        series = 100 + np.random.default_rng(0).normal(0.3, 1, (10_000, length)).cumsum(axis=1)
        peer = 50 * seconds(
            lambda: [DynamicOptimizedTheta().forecast(y, 6) for y in series[:200]], 1
        )
        points = seconds(lambda: Learned().forecast_many(series, 6))
        quantiles = seconds(lambda: forecast_quantiles(series, 6, [0.025, 0.1, 0.5, 0.9, 0.975]))
        fits = 10 * seconds(lambda: Learned().fit_many(series[:1000]), 1)
        return (
            f"{length} points: forecast_many {points:.2f} s ({peer / points:.0f}× faster), "
            f"quantiles from arrays {quantiles:.2f} s, fit_many with fitted values {fits:.1f} s"
        )

    return map(time_length, (20, 100, 500))


def scores(model, cases, season=1, lag=1):
    """The MASE, and the coverage and the MSIS of the 95% intervals, as means over the series."""
    pasts, actuals = [past for past, _ in cases], np.array([actual for _, actual in cases])
    scales = np.array([np.abs(past[lag:] - past[:-lag]).mean() for past in pasts])[:, None]
    fits = model.fit_many(pasts, season=season)
    quantiles = np.array([fit.quantiles(actuals.shape[1], [0.025, 0.5, 0.975]) for fit in fits])
    lower, median, upper = quantiles.swapaxes(0, 1)
    missed = np.maximum(lower - actuals, 0) + np.maximum(actuals - upper, 0)
    msis = np.mean((upper - lower + 40 * missed) / scales)
    return (
        f"{Path(model.weights).stem} MASE {np.mean(np.abs(median - actuals) / scales):.3f}, "
        f"covers {np.mean(missed == 0):.1%}, MSIS {msis:.2f}"
    )


def compared(cases, season, lag):
    """The scores of each set of shipped weights, and the MASE of `theta`."""
    paths = Theta().forecast_many([past for past, _ in cases], len(cases[0][1]), season=season)
    theta = [
        np.abs(path - actual).mean() / np.abs(past[lag:] - past[:-lag]).mean()
        for path, (past, actual) in zip(paths, cases, strict=True)
    ]
    results = [scores(Learned(weights=name), cases, season, lag) for name in WEIGHTS]
    return "; ".join([f"{len(cases)} series", *results, f"theta MASE {np.mean(theta):.3f}"])


def m3_scores(test_lengths_back):
    for part in ("yearly", "quarterly", "monthly", "other"):
        series = read_m3(part).series
        size, season = series[0].test_size, series[0].season
        known = (each.values[: len(each.values) - test_lengths_back * size, 0] for each in series)
        yield f"M3 {part}: {compared([np.split(y, [-size]) for y in known], season, season)}"


def development_cases(file, group=None):
    import pandas as pd

    table = pd.read_csv(DATA / file)
    return [
        [rows.value[rows.segment == segment].to_numpy() for segment in ("train", "test")]
        for _, rows in (table[table.group == group] if group else table).groupby("series")
    ]


def learned_development():
    """On the ends of M3's training parts, which were not trained on, and on the development sets"""
    yield from m3_scores(test_lengths_back=1)
    for group, season in SEASONS.items():
        cases = development_cases("real_series.csv.gz", group)
        yield f"{group}: {compared(cases, season, lag=1 if season == 52 else season)}"
    yield f"policy rates: {compared(development_cases('step_series.csv.gz'), 12, lag=1)}"


def learned_accuracy():
    """On M3's test parts"""
    return m3_scores(test_lengths_back=0)


ALL = [learned_speed, learned_development, learned_shapes, learned_accuracy]
