"""`greyexp train`: train new weights for the model `learned` on panels of series."""

import math
import os
import re
import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from greyexp.cli.dataset_words import dataset_config, dataset_keys
from greyexp.data.load import load
from greyexp.errors import GreyexpError
from greyexp.evaluation.leak_guard import known_values
from greyexp.models.base.fit import Fit, forecast_all
from greyexp.models.base.model import Model
from greyexp.models.base.sample import Sample
from greyexp.models.base.tuning import Tuning
from greyexp.models.learned.examples import can_teach
from greyexp.models.learned.inputs import FEWEST_POINTS
from greyexp.models.learned.model import Learned
from greyexp.models.learned.training import train_networks
from greyexp.models.statistical.baselines import Drift, Naive
from greyexp.numerics.arrays import Array
from greyexp.numerics.batching import unwrap
from greyexp.report.progress_display import progress_bars
from greyexp.report.terminal import say, warn
from greyexp.runtime.atomic import drafted

USES_STORE = False

_M3_PARTS = {f"m3_{part}": part for part in ("yearly", "quarterly", "monthly", "other")}
_SCORED_STEPS = 6  # the last points of each held-out series are forecast
_ENOUGH_POINTS = 20_000  # with fewer, the user is warned of overfitting
_ALLOWED_RANGES = {
    "networks": (1, 100),
    "steps": (1, 10**7),
    "seed": (0, 2**32),
    "synthetic": (0, 0.99),
}


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.description = "Train the networks of model=learned on your own series."
    parser.add_argument(
        "words",
        nargs="+",
        metavar="SOURCE [dataset.KEY=VALUE]",
        help=f"files of many series, or {', '.join(_M3_PARTS)}; the keys apply to every file",
    )
    parser.add_argument(
        "--out", "-o", default="weights.npz", help="the file to write; by default weights.npz"
    )
    parser.add_argument(
        "--force", action="store_true", help="overwrite the file of --out if it exists"
    )
    parser.add_argument(
        "--shares",
        metavar="A,B",
        help="each source's share of the training examples; "
        "by default in proportion to its number of points",
    )
    parser.add_argument(
        "--synthetic",
        type=float,
        default=0.36,
        help="the share of the examples that come from generated series; by default 0.36",
    )
    parser.add_argument(
        "--hold-out",
        metavar="PATTERN",
        help="keep the series whose names match this regular expression out of training, "
        "and score the new weights on them",
    )
    parser.add_argument(
        "--backtest",
        action="store_true",
        help="leave out not only each series' test part, but also as many points before it",
    )
    parser.add_argument(
        "--networks", type=int, default=3, help="how many networks are averaged; by default 3"
    )
    parser.add_argument(
        "--steps",
        type=int,
        default=10_000,
        help="the number of training steps for each network; by default 10000",
    )
    parser.add_argument(
        "--seed", type=int, default=0, help="the seed of the random numbers; by default 0"
    )


def run(arguments: Namespace) -> int:
    """Train the networks, write their weights, and score them on any held-out series."""
    sources, keys = dataset_keys(arguments.words)
    target = Path(arguments.out)
    _check(arguments, sources, target)
    shares = _shares(arguments.shares, len(sources))
    hold_out = _pattern(arguments.hold_out)

    panels, held_out = _training_and_held_out(sources, keys, hold_out, arguments.backtest)
    points = [sum(len(sample.y) for sample in panel) for panel in panels]
    say(f"Training on {sum(map(len, panels)):,} series with {sum(points):,} points.")
    if sum(points) < _ENOUGH_POINTS:
        warn(
            "so few points are soon learned by heart. "
            "The shipped weights will probably forecast better."
        )

    try:
        # The file is opened first, so that a wrong path shows before the long training.
        with drafted(target) as draft, draft.open("wb") as file, progress_bars():
            networks = train_networks(
                panels,
                shares or points,
                arguments.synthetic,
                arguments.networks,
                arguments.steps,
                arguments.seed,
            )
            file.write(networks.to_bytes())
    except OSError as error:
        raise GreyexpError(
            f"{target} cannot be written: {error.strerror}. Choose another --out."
        ) from None
    if held_out:
        _score(held_out, Learned(weights=str(target.absolute())))
    say(f"Wrote {target}. Use it with: model=learned {shlex.quote(f'model.weights={target}')}")
    return 0


def _check(arguments: Namespace, sources: Sequence[str], target: Path) -> None:
    if not sources:
        raise GreyexpError("train needs a file of series, such as `greyexp train panel.csv`.")
    for name, (low, high) in _ALLOWED_RANGES.items():
        value = getattr(arguments, name)
        if not low <= value <= high:
            raise GreyexpError(f"--{name} must be from {low} to {high:,}, not {value}.")
    if target.is_dir() or target.resolve() in {Path(source).resolve() for source in sources}:
        raise GreyexpError(
            f"{target} is a folder or a source. Give --out a new name, such as weights.npz."
        )
    if os.path.lexists(target) and not arguments.force:
        raise GreyexpError(f"{target} exists. Choose another --out, or add --force.")


def _shares(text: str | None, count: int) -> list[float] | None:
    if text is None:
        return None
    try:
        shares = [float(word) for word in text.split(",")]
    except ValueError:
        shares = []
    if len(shares) != count or not all(0 < share < math.inf for share in shares):
        raise GreyexpError(
            f"--shares takes a positive number for each of the {count} sources, not {text}."
        )
    return shares


def _pattern(text: str | None) -> re.Pattern[str] | None:
    try:
        return re.compile(text) if text else None
    except re.error as error:
        raise GreyexpError(
            f"--hold-out takes a regular expression, such as 'oil|gas': {error}."
        ) from None


def _training_and_held_out(
    sources: Sequence[str], keys: dict[str, Any], hold_out: re.Pattern[str] | None, backtest: bool
) -> tuple[list[list[Sample]], list[Sample]]:
    """The series to train on, source by source, and those to score on."""
    panels = []
    held_out = []
    for source in sources:
        training = []
        for name, sample in _read(source, keys, backtest).items():
            if hold_out is None or not hold_out.search(name):
                training.append(sample)
            elif _can_score(sample):
                held_out.append(sample)
        panels.append(_usable_for_training(training, source))
    if hold_out and not held_out:
        raise GreyexpError(
            "--hold-out matches no series that varies and has "
            f"{FEWEST_POINTS + _SCORED_STEPS} points. `greyexp inspect FILE` lists their names."
        )
    return panels, held_out


def _read(source: str, keys: dict[str, Any], backtest: bool) -> dict[str, Sample]:
    """Each series by name, without its test part."""
    if source in _M3_PARTS:
        config = dataset_config({"name": source, "source": "m3", "series": _M3_PARTS[source]})
    else:
        config = dataset_config({**keys, "path": source})
    dataset = load(config, Path())
    say(dataset.summary)
    for note in dataset.notes:
        warn(note)
    samples = {}
    for series in dataset.series:
        test_size = series.test_size or config.test_size or 0
        left_out = 2 * test_size if backtest else test_size
        stop = max(0, len(series.values) - left_out)
        samples[series.name] = Sample(known_values(series, 0, stop, stop), series.season)
    return samples


def _usable_for_training(samples: Sequence[Sample], source: str) -> list[Sample]:
    if usable := list(filter(can_teach, samples)):
        return usable
    raise GreyexpError(
        f"{source} leaves no series that varies and has {FEWEST_POINTS + 1} points. "
        "Give longer series, or hold fewer out."
    )


def _can_score(sample: Sample) -> bool:
    """MASE needs a past that varies."""
    if len(sample.y) < FEWEST_POINTS + _SCORED_STEPS:
        return False
    return bool(np.ptp(sample.y[:-_SCORED_STEPS]))


def _score(samples: Sequence[Sample], trained: Learned) -> None:
    """Print the errors on the held-out series, beside the shipped weights and two baselines."""
    pasts = [sample.window(0, -_SCORED_STEPS) for sample in samples]
    actuals = np.array([sample.y[-_SCORED_STEPS:] for sample in samples])
    scales = np.array([np.abs(np.diff(past.y)).mean() for past in pasts])
    models: dict[str, Model] = {
        "new weights": trained,
        "shipped": Learned(),
        "drift": Drift(),
        "naive": Naive(),
    }
    say(f"The last {_SCORED_STEPS} points of {len(samples):,} held-out series:")
    say(f"  {'':12}{'mean MASE':>10}{'median':>8}{'in 95% interval':>17}")
    for name, model in models.items():
        fits = [unwrap(fit) for fit in model.fit_all(pasts, Tuning())]
        forecasts = np.array([unwrap(path) for path in forecast_all(fits, _SCORED_STEPS)])
        errors = np.abs(forecasts - actuals).mean(axis=1) / scales
        coverage = f"{_coverage(fits, actuals):17.1%}" if isinstance(model, Learned) else ""
        say(f"  {name:12}{errors.mean():10.3f}{np.median(errors):8.3f}{coverage}")


def _coverage(fits: Sequence[Fit], actuals: Array) -> float:
    """The share of the actual values inside the 95% intervals. A fit without any covers none."""
    covered = 0
    for fit, actual in zip(fits, actuals, strict=True):
        bounds = fit.quantiles(_SCORED_STEPS, np.array([0.025, 0.975]))
        if bounds is not None:
            lower, upper = bounds
            covered += int(((lower <= actual) & (actual <= upper)).sum())
    return covered / actuals.size
