"""What drivers, holidays and dates gain, and what useless ones cost, on development data."""

import dataclasses
import time

import numpy as np
import pandas as pd

import greyexp as gx
from greyexp.data.calendar import Frequency
from greyexp.data.dates import SeriesDates
from greyexp.models.base.fit import forecast_all
from tests.benchmarks.interval_cases import development_cases
from tests.benchmarks.measuring import DATA

# The series, its keys, and the backtest's test size, folds and step.
WITH_DRIVERS = {
    "china_imports": ("imports", {"holidays": "CN"}, (3, 12, 3)),
    "bike_rentals": (
        "rentals",
        {"drivers": ["temperature", "humidity", "wind", "weather"]},
        (14, 12, 14),
    ),
    "insurance": ("quotes", {"drivers": "adverts"}, (3, 5, 3)),
    "us_consumption": (
        "consumption",
        {"drivers": ["income", "production", "savings", "unemployment"]},
        (4, 12, 4),
    ),
}


def drivers():
    """MAE and 95% coverage of auto in a backtest: with no drivers, known ones and forecast ones"""
    for name, (value, keys, (size, folds, step)) in WITH_DRIVERS.items():
        path = DATA / "drivers" / f"{name}.csv"
        path.stat()  # a missing file skips the benchmark
        figures = []
        for more, known in (({}, False), (keys, True), (keys, False)):
            metrics = gx.run(
                path,
                dataset={"value": value, **more},
                drivers={"known_in_advance": known},
                evaluation={"kind": "backtest", "folds": folds, "step": step},
                test_size=size,
                horizon=0,
            ).metrics
            figures.append(f"{metrics['test.mae']:.4g} ({metrics['test.coverage_95']:.0f}%)")
        yield f"{name}: {', '.join(figures)}"


def _mase(cases, samples):
    fits = gx.Auto().fit_all(samples, gx.Tuning())
    paths = forecast_all(fits, [len(case.actual) for case in cases])
    pairs = zip(cases, paths, strict=True)
    return np.array([np.abs(path - case.actual).mean() / case.divisor for case, path in pairs])


def _by_group(cases, before, after):
    scores = pd.DataFrame({"before": before, "after": after})
    groups = scores.groupby([case.group for case in cases]).mean()
    changes = [
        f"{group} {100 * (row.after / row.before - 1):+.2f}%" for group, row in groups.iterrows()
    ]
    return f"all {100 * (after.mean() / before.mean() - 1):+.2f}%; {', '.join(changes)}"


def useless_drivers(seed=0):
    """Growth of auto's MASE on the development set with five random drivers, known in advance"""
    cases, random = development_cases(), np.random.default_rng(seed)
    plain = _mase(cases, [case.sample for case in cases])
    for kind in ("white noise", "random walks"):
        shocks = [random.normal(size=(len(case.sample.y) + len(case.actual), 5)) for case in cases]
        tables = [each.cumsum(axis=0) if kind == "random walks" else each for each in shocks]
        samples = [
            dataclasses.replace(case.sample, drivers=x)
            for case, x in zip(cases, tables, strict=True)
        ]
        yield f"{kind}: {_by_group(cases, plain, _mase(cases, samples))}"


def following_dates():
    """What invented dates do to auto's MASE on the weekly development series, and to its time"""
    cases = [case for case in development_cases() if case.group == "weekly"]
    weeks = SeriesDates(Frequency("week"), (1000,))
    dated = [dataclasses.replace(case.sample, dates=weeks) for case in cases]
    yield _by_group(cases, _mase(cases, [case.sample for case in cases]), _mase(cases, dated))
    random, days = np.random.default_rng(0), SeriesDates(Frequency("day"), (18_000,))
    for name, dates, seasons, length in (
        ("weekly", weeks, (52,), 156),
        ("daily", days, (7, 365), 730),
    ):
        noise = random.normal(0, 3, (200, length))
        walks = random.normal(0, 0.5, (200, length)).cumsum(axis=1)
        values = 100 + noise + walks
        spent = {None: [], dates: []}
        for calendar in [None, dates] * 3:
            samples = [
                gx.Sample(y, seasons[0], other_seasons=seasons[1:], dates=calendar) for y in values
            ]
            began = time.process_time()
            forecast_all(gx.Auto().fit_all(samples, gx.Tuning()), 14)
            spent[calendar].append(time.process_time() - began)
        ratio = min(spent[dates]) / min(spent[None])
        yield f"{name}, {length} points: {ratio:.2f}× the time without dates"


ALL = (drivers, useless_drivers, following_dates)
