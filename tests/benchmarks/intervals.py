"""Coverage and MSIS of the intervals on M3's training data, the development set and simulated series.

`python -m tests.benchmarks.intervals --fit` fits the constants again, and prints the new
greyexp/models/uncertainty/weights.py. M3's test values are never read.
"""

import argparse
import warnings

import numpy as np

from greyexp import Auto, Fit, Salp, Tuning
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.intervals.bands import own_distributions
from greyexp.evaluation.intervals.calibration import Intervals
from greyexp.evaluation.intervals.refits import refit
from greyexp.evaluation.intervals.widths import clues_by_group
from greyexp.models.auto.uncertainty import auto_clues
from greyexp.models.base.distribution import Spread
from greyexp.models.base.fit import forecast_all
from greyexp.numerics.arrays import positions_by
from greyexp.numerics.metrics import Errors, interval_metrics
from tests.benchmarks.interval_cases import development_cases, m3_training_cases, shortened, simulated_cases
from tests.benchmarks.interval_fitting import RANGES, TAILS, fit_weights, joined, of_groups, points_of
from tests.support import preset

TUNING = Tuning(optimizer=Salp(iterations=30), metric="mase")
# Each model forecasts every n-th series, and the slow ones fewer.
STRIDES = {
    "gm": 5,
    "naive": 5,
    "drift": 7,
    "seasonal_naive": 5,
    "ses": 9,
    "holt": 11,
    "holt_winters": 7,
    "ngbm_robust": 11,
    "ar": 7,
    "ces": 23,
    "mstl": 23,
    "theta": 17,
    "ets": 61,
}
SLOW_ON_LONG_SERIES = ("theta", "ets")
# The best score would all but ignore a model's own errors, because few of these models beat the prior.
# One that knows more than the prior does, such as a driver, must still get its narrower intervals,
# and a random walk's must keep growing.
OTHER_MODELS_RANGES = RANGES._replace(
    widening_by_step=(0, -0.08, 0.5),
    widening_for_season=(0, -0.5, 2),
    half_count=(4, 1, 6),
    larger_errors=(0.5, 0.3, 1),
    smaller_errors=(0.5, 0.5, 1),
    fading=(0.1, 0, 0.2),
    most_below_errors=(3, 0, 5),
    disagreement=(0, 0, 0.001),
    degrees=(4, 2.5, 8),
)


def all_cases(earlier_origins=0):
    real = m3_training_cases() + development_cases(earlier_origins)
    return real + shortened([case for case in real if case.last])[::2] + simulated_cases()


def forecasts(model, cases):
    """The cases that the model can forecast, their fits and their forecasts."""
    fits = model.fit_all([case.sample for case in cases], TUNING)
    paths = forecast_all(fits, [len(case.actual) for case in cases])
    made = zip(cases, fits, paths, strict=True)
    return zip(
        *(row for row in made if isinstance(row[1], Fit) and isinstance(row[2], np.ndarray)), strict=True
    )


def other_models(cases):
    for first, (name, stride) in enumerate(STRIDES.items()):
        chosen = [c for c in cases[first::stride] if len(c.sample.y) < 300 or name not in SLOW_ON_LONG_SERIES]
        yield name, preset(name), *forecasts(preset(name), chosen)


def scores(model, cases, fits, paths):
    """For each case: the coverage of its 80% and 95% intervals, and the MSIS of the latter."""
    rows = []
    for case, path, band in zip(cases, paths, Intervals().around(model, fits, paths, TUNING), strict=True):
        errors = Errors(case.actual, path, case.actual, np.array(case.divisor))
        narrow, wide = (interval_metrics(errors, *band.bounds[i], level) for i, level in enumerate((80, 95)))
        rows.append((narrow["coverage"], wide["coverage"], wide["msis"]))
    return np.array(rows)


def line(name, rows):
    narrow, wide, msis = rows.mean(axis=0)
    return f"{name:15} {len(rows):5} series: 80% covers {narrow:.1f}, 95% covers {wide:.1f}, MSIS {msis:.2f}"


def intervals_of_auto():
    """auto's intervals in each group (targets: 80% covers 75 to 86, and 95% covers 92 to 97.5)"""
    cases, fits, paths = forecasts(Auto(), all_cases())
    rows, groups = scores(Auto(), cases, fits, paths), np.array([case.group for case in cases])
    for group in dict.fromkeys(groups.tolist()):
        yield line(group, rows[groups == group])


def intervals_of_other_models():
    """Other models' intervals, each on its own share of the series of all groups"""
    for name, *made in other_models(all_cases()):
        yield line(name, scores(*made))


def auto_points():
    cases, fits, _ = forecasts(Auto(), all_cases(earlier_origins=2))
    parts = []
    for alike in positions_by(cases, lambda case: len(case.actual)):
        horizon = len(cases[alike[0]].actual)
        for group, paths, clues in auto_clues([fits[position] for position in alike], horizon, TAILS):
            parts.append(points_of([cases[alike[member]] for member in group], paths, clues))
    return joined(parts)


def other_models_points():
    """The points whose errors come from refits, and those whose errors come from a model's theory."""
    from_refits, from_theory = [], []
    for _, model, cases, fits, paths in other_models(all_cases()):
        sources = [
            known.spread if known.is_sound else None for known in own_distributions(fits, paths, TAILS)
        ]
        needy = [position for position, source in enumerate(sources) if not isinstance(source, Spread)]
        refits = refit(model, [fits[position] for position in needy], Intervals().origins, TUNING)
        for position, past in zip(needy, refits, strict=True):
            sources[position] = past
        for group, clues, _ in clues_by_group(fits, paths, sources, TAILS, Bounds()):
            points = points_of([cases[i] for i in group], [paths[i] for i in group], clues)
            (from_theory if isinstance(sources[group[0]], Spread) else from_refits).append(points)
    return joined(from_refits), joined(from_theory)


def fit_all_weights(of_auto, of_refits, of_theory):
    without_season = of_groups(of_auto, ("m3_yearly", "m3_other", "no_season", "4 to 8 points"))
    return {
        "FOR_AUTO": fit_weights(of_auto, RANGES),
        # The score hardly depends on the skew here, and growth should keep some.
        "FOR_AUTO_WITHOUT_SEASON": fit_weights(without_season, RANGES._replace(skew=(0.3, 0.25, 1))),
        "FOR_REFITS": fit_weights(of_refits, OTHER_MODELS_RANGES),
        "FOR_THEORY": fit_weights(of_theory, OTHER_MODELS_RANGES),
    }


def weights_file(sets):
    lines = [
        '"""The fitted constants, as `python -m tests.benchmarks.intervals --fit` prints them."""',
        "",
        "from greyexp.models.uncertainty.blend import Weights",
        "",
    ]
    for name, weights in sets.items():
        lines += [
            f"{name} = Weights(",
            *(f"    {key}={value}," for key, value in weights._asdict().items()),
            ")",
        ]
    return "\n".join(lines)


ALL = (intervals_of_auto, intervals_of_other_models)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", action="store_true", help="fit the constants, instead of scoring them")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.fit:
        print(weights_file(fit_all_weights(auto_points(), *other_models_points())))
    else:
        for benchmark in ALL:
            print(*benchmark(), sep="\n", flush=True)
