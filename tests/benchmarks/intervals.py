"""Coverage and MSIS of the intervals on M3's training data, the development set and simulations.

`python -m tests.benchmarks.intervals --fit` fits all the constants again, and writes
greyexp/models/uncertainty/weights.py. M3's test values are never read.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

from greyexp import Auto, Fit, Salp, Tuning
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.intervals.bands import own_distributions
from greyexp.evaluation.intervals.calibration import Intervals
from greyexp.evaluation.intervals.paths import draw_paths
from greyexp.evaluation.intervals.refits import refit
from greyexp.evaluation.intervals.widths import width_inputs_by_group
from greyexp.models.auto import uncertainty as auto_uncertainty
from greyexp.models.base.distribution import Spread
from greyexp.models.base.fit import forecast_all
from greyexp.models.uncertainty import weights as fitted_constants
from greyexp.numerics.arrays import positions_by
from greyexp.numerics.metrics import Errors, interval_metrics
from tests.benchmarks.interval_cases import (
    development_cases,
    m3_training_cases,
    shape_cases,
    shortened,
    simulated_cases,
    step_cases,
)
from tests.benchmarks.interval_fitting import (
    RANGES,
    TAILS,
    UNUSED,
    fit_weights,
    joined,
    of_groups,
    points_of,
)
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
# The best score would all but ignore a model's own errors, because few of these models beat the
# prior. One that knows more than the prior does, such as a driver, must still get its narrower
# intervals, and a random walk's must keep growing. A prior that a quiet night has misled must be
# corrected.
OTHER_MODELS_RANGES = RANGES._replace(
    widening_by_step=(0, -0.08, 0.5),
    widening_for_season=(0, -0.5, 2),
    larger_errors=(0.5, 0.3, 1),
    smaller_errors=(0.5, 0.5, 1),
    fading=(0.1, 0, 0.2),
    disagreement=UNUSED,
    changes=(0.3, 0.25, 1),
)
# The score hardly depends on the skew here, and growth should keep some.
NO_SEASON_RANGES = RANGES._replace(skew=(0.3, 0.25, 1), widening_for_season=UNUSED)
WITHOUT_SEASON = ("m3_yearly", "m3_other", "no_season", "4 to 8 points")
MONTHLY = ("m3_monthly", "monthly", "monthly_short")


def all_cases(earlier_origins=0):
    real = m3_training_cases() + development_cases(earlier_origins)
    return real + shortened([case for case in real if case.last])[::2] + simulated_cases()


def forecasts(model, cases):
    """The cases that the model can forecast, their fits and their forecasts."""
    fits = model.fit_all([case.sample for case in cases], TUNING)
    paths = forecast_all(fits, [len(case.actual) for case in cases])
    made = [
        (case, fit, path)
        for case, fit, path in zip(cases, fits, paths, strict=True)
        if isinstance(fit, Fit) and isinstance(path, np.ndarray)
    ]
    return zip(*made, strict=True)


def other_models(cases):
    for first, (name, stride) in enumerate(STRIDES.items()):
        chosen = cases[first::stride]
        if name in SLOW_ON_LONG_SERIES:
            chosen = [case for case in chosen if len(case.sample.y) < 300]
        yield name, preset(name), *forecasts(preset(name), chosen)


def scores(model, cases, fits, paths):
    """For each case: the coverage of its 80% and 95% intervals, and the MSIS of the latter."""
    rows = []
    bands = Intervals().around(model, fits, paths, TUNING)
    for case, path, band in zip(cases, paths, bands, strict=True):
        errors = Errors(case.actual, path, case.actual, np.array(case.divisor))
        narrow = interval_metrics(errors, *band.bounds[0], 80)
        wide = interval_metrics(errors, *band.bounds[1], 95)
        rows.append((narrow["coverage"], wide["coverage"], wide["msis"]))
    return np.array(rows)


def coverage_line(name, count, narrow, wide):
    return f"{name:15} {count:5} series: 80% covers {narrow:.1f}, 95% covers {wide:.1f}"


def line(name, rows):
    narrow, wide, msis = rows.mean(axis=0)
    return f"{coverage_line(name, len(rows), narrow, wide)}, MSIS {msis:.2f}"


def lines_of_auto(cases):
    cases, fits, paths = forecasts(Auto(), cases)
    rows, groups = scores(Auto(), cases, fits, paths), np.array([case.group for case in cases])
    for group in dict.fromkeys(groups.tolist()):
        yield line(group, rows[groups == group])


def intervals_of_auto():
    """auto's intervals in each group (targets: 80% covers 75 to 86, and 95% covers 92 to 97.5)"""
    yield from lines_of_auto(all_cases())


def intervals_of_steps():
    """auto's intervals on policy rates (targets: 95% covers 88 or more, MSIS 174 or less)"""
    yield from lines_of_auto(step_cases())


def intervals_of_shapes():
    """auto's intervals on simulated shapes (target: 95% covers 88 or more in each)"""
    # The design was checked on the draws of seed 1.
    yield from lines_of_auto(shape_cases(seed=0, count=300))


def places_of_sums(cases, common_shares):
    """For each case and share: how many of auto's sums of a year lie under the actual one."""
    cases, fits, paths = forecasts(Auto(), cases)
    paths = [path[:12] for path in paths]
    margins = Intervals().margins(Auto(), fits, paths, TUNING, Bounds())
    places = []
    for case, *made in zip(cases, fits, paths, margins, strict=True):
        actual_sum = case.actual[:12].sum()
        sums_by_share = [draw_paths(*made, 1000, 0, share).sum(axis=1) for share in common_shares]
        places.append([(sums < actual_sum).mean() for sums in sums_by_share])
    return np.array([case.group for case in cases]), np.array(places)


def coverage_of_sums(places):
    """Shaped (levels, shares), in percent."""
    return np.array([100 * (np.abs(places - 0.5) <= 0.5 - tail).mean(axis=0) for tail in TAILS])


def intervals_of_sums():
    """auto's intervals for 12-month sums (targets: 80% covers 75 to 86, 95% covers 92 to 97.5)"""
    cases = [case for case in m3_training_cases() + development_cases() if case.group in MONTHLY]
    groups, places = places_of_sums(cases, [fitted_constants.COMMON_SHARE])
    for group in MONTHLY:
        narrow, wide = coverage_of_sums(places[groups == group])[:, 0]
        yield coverage_line(group, (groups == group).sum(), narrow, wide)


def intervals_of_other_models():
    """Other models' intervals, each on its own share of the series of all groups"""
    for name, *made in other_models(all_cases()):
        yield line(name, scores(*made))


def auto_points():
    cases, fits, _ = forecasts(Auto(), all_cases(earlier_origins=2))
    parts = []
    for alike in positions_by(cases, lambda case: len(case.actual)):
        horizon = len(cases[alike[0]].actual)
        for group, paths, inputs in auto_uncertainty.auto_width_inputs(
            [fits[position] for position in alike], horizon, TAILS
        ):
            parts.append(points_of([cases[alike[member]] for member in group], paths, inputs))
    return joined(parts)


def other_models_points():
    parts = []
    for _, model, cases, fits, paths in other_models(all_cases()):
        sources = [
            known.spread if known.is_sound else None
            for known in own_distributions(fits, paths, TAILS)
        ]
        without_errors = [
            position for position, source in enumerate(sources) if not isinstance(source, Spread)
        ]
        refits = refit(
            model, [fits[position] for position in without_errors], Intervals().origins, TUNING
        )
        for position, past in zip(without_errors, refits, strict=True):
            sources[position] = past
        for group, inputs, _ in width_inputs_by_group(fits, paths, sources, TAILS, Bounds()):
            parts.append(points_of([cases[i] for i in group], [paths[i] for i in group], inputs))
    return joined(parts)


def fit_all_weights(of_auto, of_others):
    return {
        "FOR_AUTO": fit_weights(of_auto, RANGES),
        "FOR_AUTO_WITHOUT_SEASON": fit_weights(
            of_groups(of_auto, WITHOUT_SEASON), NO_SEASON_RANGES
        ),
        "FOR_OTHER_MODELS": fit_weights(of_others, OTHER_MODELS_RANGES),
    }


def fit_common_share():
    """The share that brings the sums' intervals nearest to their levels, in all groups alike."""
    cases = [
        case for case in m3_training_cases()[::4] + development_cases(2) if case.group in MONTHLY
    ]
    shares = np.arange(0, 0.21, 0.02).round(2)
    groups, places = places_of_sums(cases, shares)
    misses = np.array([1 - coverage_of_sums(places[groups == group]) / 100 for group in MONTHLY])
    allowed = 2 * TAILS[:, None]
    return float(shares[(np.square(misses - allowed) / allowed).sum(axis=(0, 1)).argmin()])


def write_constants(sets, common_share):
    lines = [
        '"""The fitted constants, as `python -m tests.benchmarks.intervals --fit` writes them."""',
        "",
        "from greyexp.models.uncertainty.blend import Weights",
        "",
    ]
    for name, weights in sets.items():
        used = {
            key: value
            for key, value in weights._asdict().items()
            if value != weights._field_defaults.get(key)
        }
        lines += [
            f"{name} = Weights(",
            *(f"    {key}={value}," for key, value in used.items()),
            ")",
        ]
    lines += [
        "# Of each step's variance, the part that all the steps of a path share.",
        f"COMMON_SHARE = {common_share}",
    ]
    Path(fitted_constants.__file__).write_text("\n".join(lines) + "\n")


def fit_constants():
    sets = fit_all_weights(auto_points(), other_models_points())
    # The sums rest on auto's new intervals, and its module has imported the old constants by name.
    for name in ("FOR_AUTO", "FOR_AUTO_WITHOUT_SEASON"):
        setattr(auto_uncertainty, name, sets[name])
    write_constants(sets, fit_common_share())


ALL = (
    intervals_of_auto,
    intervals_of_steps,
    intervals_of_shapes,
    intervals_of_sums,
    intervals_of_other_models,
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--fit", action="store_true", help="fit the constants, instead of scoring them"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.fit:
        fit_constants()
    else:
        for benchmark in ALL:
            print(*benchmark(), sep="\n", flush=True)
