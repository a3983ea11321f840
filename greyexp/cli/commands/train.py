"""`greyexp train`: new weights for the model `learned`, from panels of series."""

import math
import os
import re
import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from greyexp.cli.app.shorthand import dataset_keys
from greyexp.data.config import DatasetConfig
from greyexp.data.load import load
from greyexp.errors import ConfigError, GreyexpError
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
_CHECKED_STEPS = 6
_ENOUGH_POINTS = 20_000


def add_arguments(parser: ArgumentParser) -> None:
    parser.description = "Train the networks of model=learned on your own series."
    add = parser.add_argument
    add(
        "words",
        nargs="+",
        metavar="SOURCE [dataset.KEY=VALUE]",
        help=f"files of many series, or {', '.join(_M3_PARTS)}; the keys apply to every file",
    )
    add("--out", "-o", default="weights.npz", help="the file to write; by default weights.npz")
    add("--force", action="store_true", help="overwrite that file if it exists")
    add(
        "--shares",
        metavar="A,B",
        help="each source's share of the examples; by default as its points",
    )
    add(
        "--synthetic",
        type=float,
        default=0.36,
        help="the share of generated series; by default 0.36",
    )
    add(
        "--hold-out",
        metavar="PATTERN",
        help="keep series whose names match out of training, and score them",
    )
    add(
        "--backtest",
        action="store_true",
        help="also leave out as many points again before each test part",
    )
    add("--networks", type=int, default=3, help="how many networks are averaged; by default 3")
    add(
        "--steps",
        type=int,
        default=10_000,
        help="training steps for each network; by default 10000",
    )
    add("--seed", type=int, default=0, help="by default 0")


def run(arguments: Namespace) -> int:
    sources, keys = dataset_keys(arguments.words)
    target = Path(arguments.out)
    _check(arguments, sources, target)
    shares, pattern = _shares(arguments.shares, len(sources)), _pattern(arguments.hold_out)

    panels, held_out = [], []
    for source in sources:
        samples = _read(source, keys, arguments.backtest)
        kept = [
            sample for name, sample in samples.items() if not (pattern and pattern.search(name))
        ]
        held_out += [sample for name, sample in samples.items() if pattern and pattern.search(name)]
        panels.append(_teachable(kept, source))
    held_out = [sample for sample in held_out if _can_score(sample)]
    if pattern and not held_out:
        raise GreyexpError(
            f"--hold-out matches no series that varies and has {FEWEST_POINTS + _CHECKED_STEPS} points. "
            "`greyexp inspect FILE` lists their names."
        )
    points = [sum(len(sample.y) for sample in panel) for panel in panels]
    say(f"Training on {sum(map(len, panels)):,} series with {sum(points):,} points.")
    if sum(points) < _ENOUGH_POINTS:
        warn(
            "so few points are soon learned by heart. The shipped weights will probably forecast better."
        )

    try:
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
    for name, low, high in (
        ("networks", 1, 100),
        ("steps", 1, 10**7),
        ("seed", 0, 2**32),
        ("synthetic", 0, 0.99),
    ):
        if not low <= getattr(arguments, name) <= high:
            raise GreyexpError(
                f"--{name} must be from {low} to {high:,}, not {getattr(arguments, name)}."
            )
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


def _read(source: str, keys: dict[str, Any], backtest: bool) -> dict[str, Sample]:
    """Each series by name, without its test part."""
    is_m3 = source in _M3_PARTS
    settings = (
        {"name": source, "source": "m3", "series": _M3_PARTS[source]}
        if is_m3
        else {**keys, "path": source}
    )
    try:
        config = DatasetConfig.parse(settings)
    except ConfigError as error:
        raise error.under("dataset") from None
    dataset = load(config, Path())
    say(dataset.summary)
    for note in dataset.notes:
        warn(note)
    samples = {}
    for series in dataset.series:
        test_size = series.test_size or config.test_size or 0
        stop = max(0, len(series.values) - test_size * (2 if backtest else 1))
        samples[series.name] = Sample(known_values(series, 0, stop, stop), series.season)
    return samples


def _teachable(samples: Sequence[Sample], source: str) -> list[Sample]:
    if usable := list(filter(can_teach, samples)):
        return usable
    raise GreyexpError(
        f"{source} leaves no series that varies and has {FEWEST_POINTS + 1} points. "
        "Give longer series, or hold fewer out."
    )


def _can_score(sample: Sample) -> bool:
    return len(sample.y) >= FEWEST_POINTS + _CHECKED_STEPS and bool(
        np.ptp(sample.y[:-_CHECKED_STEPS])
    )


def _score(samples: Sequence[Sample], trained: Learned) -> None:
    """Forecast the last points of the held-out series, beside the shipped weights and two baselines."""
    pasts = [sample.window(0, -_CHECKED_STEPS) for sample in samples]
    actuals = np.array([sample.y[-_CHECKED_STEPS:] for sample in samples])
    scales = np.array([np.abs(np.diff(past.y)).mean() for past in pasts])
    models: dict[str, Model] = {
        "new weights": trained,
        "shipped": Learned(),
        "drift": Drift(),
        "naive": Naive(),
    }
    say(f"The last {_CHECKED_STEPS} points of {len(samples):,} held-out series:")
    say(f"  {'':12}{'mean MASE':>10}{'median':>8}{'in 95% interval':>17}")
    for name, model in models.items():
        fits = [unwrap(fit) for fit in model.fit_all(pasts, Tuning())]
        forecasts = np.array([unwrap(path) for path in forecast_all(fits, _CHECKED_STEPS)])
        errors = np.abs(forecasts - actuals).mean(axis=1) / scales
        coverage = f"{_coverage(fits, actuals):17.1%}" if isinstance(model, Learned) else ""
        say(f"  {name:12}{errors.mean():10.3f}{np.median(errors):8.3f}{coverage}")


def _coverage(fits: Sequence[Fit], actuals: Array) -> float:
    """The share of the actual values inside the 95% intervals. A fit without intervals covers none."""
    covered = 0
    for fit, actual in zip(fits, actuals, strict=True):
        bounds = fit.quantiles(_CHECKED_STEPS, np.array([0.025, 0.975]))
        if bounds is not None:
            covered += int(((bounds[0] <= actual) & (actual <= bounds[1])).sum())
    return covered / actuals.size
