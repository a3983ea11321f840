"""The tidy table from which every table and figure of a report is derived.

It has a row for each run, series and period, and a run's swept keys hold for all of its rows. It is
kept run by run and read on demand: as one frame, the rows of 10,000 series and a few runs would
fill the memory.
"""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np

from greyexp.numerics.arrays import Array, positions_by
from greyexp.report.names import Catalogue, Search, assignment, setting
from greyexp.report.words import joined
from greyexp.tracking.stored import StoredRun

_KEPT_SERIES = 50  # of a run: the rows of so many stay in memory
_ROWS_AT_ONCE = 2000
_NOT_SCORES = ("series", "status", "model", "error", "param.", "diagnostic.")
# These change no forecast, or they decide which runs share a leaderboard.
_NOT_SWEPT = (
    *("name", "resume", "workers", "plots", "data_dir", "code_dirs", "tracking", "report"),
    *("dataset", "evaluation", "test_size", "seed", "scenarios"),
)
_SWEPT_WITH_THE_SAME_DATA = ("dataset.holidays", "dataset.events")


@dataclass(frozen=True)
class Rows:
    """One series' rows of one of a run's files."""

    header: Mapping[str, int]
    lines: Sequence[Sequence[str]]

    def __len__(self) -> int:
        return len(self.lines)

    def texts(self, column: str) -> list[str]:
        return list(map(itemgetter(self.header[column]), self.lines))

    def numbers(self, column: str) -> Array:
        """NaN stands for an empty cell, and for a column that the file lacks."""
        if column not in self.header:
            return np.full(len(self), np.nan)
        return np.array([cell or "nan" for cell in self.texts(column)], dtype=float)

    @property
    def interval_ends(self) -> list[str]:
        """The columns such as lo_80 and hi_80."""
        return [column for column in self.header if column.startswith(("lo_", "hi_"))]

    def segment(self, *wanted: str) -> "Rows":
        position = self.header["segment"]
        return Rows(self.header, [line for line in self.lines if line[position] in wanted])


@dataclass(eq=False)
class Run:
    """One run's part of the tidy table. `tidy` fills in what depends on the other runs."""

    stored: StoredRun
    model: str = ""  # its name in the literature
    optimizer: str = ""
    optimizer_source: str = ""
    facts: Mapping[str, str] = field(default_factory=dict)  # what the model's preset says of it
    swept: dict[str, Any] = field(
        default_factory=dict
    )  # what tells it from other runs of its model
    own_name: str | None = None  # a name that the user gave to this very run
    _kept: dict[str, dict[str, Rows]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.stored.name

    @property
    def result(self) -> dict[str, Any]:
        return self.stored.result

    @cached_property
    def keys(self) -> dict[str, Any]:
        """Its config under dotted keys. A range is one value, and a model with choices has its usual keys."""
        keys = flat(self.stored.config).items()
        return {
            key.replace(".template.", "."): value for key, value in keys if ".presets." not in key
        }

    @property
    def seed(self) -> int:
        return int(self.keys.get("seed", 0))

    @cached_property
    def is_tuned(self) -> bool:
        return bool(np.isfinite(self.scores.get("objective", np.nan)).any())

    @property
    def label(self) -> str:
        """Its name in print. Runs that differ only in their seeds have the same."""
        return self.own_name or self._model_and_keys

    @cached_property
    def _model_and_keys(self) -> str:
        return self.label_with(list(self.swept))

    def label_with(self, keys: Sequence[str]) -> str:
        """The model's name, followed by some of the swept keys."""
        return joined(self.model, *map(self.spelt, keys), joint=", ")

    def spelt(self, key: str) -> str:
        return self.optimizer if key == "optimizer.name" else assignment(key, self.swept[key])

    @cached_property
    def series(self) -> dict[str, int]:
        """The series that its own model forecast, each with its position in `scores`."""
        return {name: position for position, name in enumerate(self._summary[0])}

    @property
    def scores(self) -> dict[str, Array]:
        """The numbers of series.csv: the metrics, `points`, `season` and the tuning's `objective`."""
        return self._summary[1]

    def score(self, key: str, name: str) -> float:
        return float(self.scores[key][self.series[name]]) if key in self.scores else np.nan

    def rows(self, name: str, file: str = "forecast.csv") -> Rows:
        """A series' rows in a file. There are none if the run has no such file."""
        if file not in self._kept:
            self._kept[file] = dict(itertools.islice(self._read(file), _KEPT_SERIES))
        kept = self._kept[file]
        if name not in kept:
            later = self._read(file) if len(kept) >= _KEPT_SERIES else ()
            kept[name] = next((rows for found, rows in later if found == name), Rows({}, []))
        return kept[name]

    def each(self, names: Sequence[str], file: str = "forecast.csv") -> Iterator[Rows]:
        """`rows` for many series, which must be in the data's order, in one pass over the file."""
        if len(self.series) < _KEPT_SERIES:
            yield from (self.rows(name, file) for name in names)
            return
        read = self._read(file)
        for name in names:
            yield next((rows for found, rows in read if found == name), Rows({}, []))

    def _read(self, file: str) -> Iterator[tuple[str, Rows]]:
        lines = self.stored.lines(file)
        header = {column: position for position, column in enumerate(next(lines, ()))}
        for name, group in itertools.groupby(lines, itemgetter(0)):
            yield name, Rows(header, list(group))

    @cached_property
    def _summary(self) -> tuple[list[str], dict[str, Array]]:
        lines = self.stored.lines("series.csv")
        header = list(next(lines, ()))
        numeric = [
            position for position, column in enumerate(header) if not column.startswith(_NOT_SCORES)
        ]
        names, blocks = list[str](), [np.empty((0, len(numeric)))]
        while chunk := list(itertools.islice(lines, _ROWS_AT_ONCE)):
            own = [line for line in chunk if line[header.index("status")] == "ok"]
            names += [line[0] for line in own]
            cells = [[line[position] or "nan" for position in numeric] for line in own]
            blocks.append(np.array(cells, dtype=float).reshape(len(own), len(numeric)))
        columns = np.concatenate(blocks).T
        return names, {
            header[position]: column for position, column in zip(numeric, columns, strict=True)
        }


def flat(tree: Any, prefix: str = "") -> dict[str, Any]:
    """Nested config under dotted keys, with values that can be compared and hashed."""
    if isinstance(tree, list):
        if not any(isinstance(item, dict | list) for item in tree):
            return {prefix: tuple(tree)}
        tree = dict(enumerate(tree, 1))
    if not isinstance(tree, dict):
        return {prefix: tree}
    if {"low", "high"} <= tree.keys() <= set(Search._fields):
        return {prefix: Search(**tree)}
    branches = (
        flat(value, f"{prefix}.{key}" if prefix else str(key)) for key, value in tree.items()
    )
    return {key: value for branch in branches for key, value in branch.items()}


def is_searched(key: str, value: Any) -> bool:
    """Whether a key of the model holds a range, or a list of choices."""
    return key.startswith("model.") and (isinstance(value, Search) or key.endswith(".choices"))


def tidy(stored: Sequence[StoredRun]) -> list[Run]:
    """The runs that forecast anything, with their names in print and their swept keys."""
    runs, catalogue = [run for run in map(Run, stored) if run.series], Catalogue()
    for run in runs:
        _name(run, catalogue)
    for positions in positions_by(runs, lambda run: run.model):
        alike = [runs[position] for position in positions]
        # Keys that merely go with the data set tell no runs apart that are ever ranked together.
        keys = dict.fromkeys(
            key
            for rivals in by_comparison(alike)
            for key in telling_keys(list(map(_settings, rivals)))
        )
        for run in alike:
            run.swept = {key: value for key, value in _settings(run).items() if key in keys}
    for rivals in by_comparison(runs):
        _keep_own_names(rivals)
        _tell_apart(rivals)
    return runs


def by_comparison(runs: Sequence[Run]) -> list[list[Run]]:
    """The groups of runs that saw the same data under the same protocol."""
    groups = positions_by(runs, lambda run: run.result["comparison"])
    return [[runs[position] for position in group] for group in groups]


def telling_keys(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    """As few keys as tell these settings apart. A part's name comes first: it implies its other keys."""
    keys = dict.fromkeys(key for each in settings for key in each)
    varied = [key for key in keys if len({each.get(key) for each in settings}) > 1]
    kept: list[str] = []
    told = 1
    shared = set(keys).intersection(*settings)
    for key in sorted(
        varied, key=lambda key: (not key.endswith((".name", ".choices")), key not in shared)
    ):
        distinct = len({tuple(each.get(known) for known in [*kept, key]) for each in settings})
        if distinct > told:
            kept, told = [*kept, key], distinct
    return kept


def _name(run: Run, catalogue: Catalogue) -> None:
    config = run.stored.config
    if not isinstance(config.get("model"), dict):
        run.model = run.name
        return
    folders = config.get("code_dirs") or ()
    run.facts = catalogue.facts("model", config["model"], folders)
    run.model = catalogue.label("model", config["model"], folders)
    if config.get("transform"):
        run.model = joined(run.model, setting(config["transform"]).replace("_", " "), joint=", ")
    optimizer = config.get("optimizer") or {}
    run.optimizer = catalogue.label("optimizer", optimizer, folders)
    run.optimizer_source = catalogue.facts("optimizer", optimizer, folders).get("source", "")


def _settings(run: Run) -> dict[str, Any]:
    """The keys that may be swept. An optimizer makes no difference where there is nothing to tune."""
    may_tune = run.is_tuned or any(is_searched(*pair) for pair in run.keys.items())
    idle = () if may_tune else ("optimizer",)
    return {
        key: value
        for key, value in run.keys.items()
        if key.partition(".")[0] not in (*_NOT_SWEPT, *idle) or key in _SWEPT_WITH_THE_SAME_DATA
    }


def _keep_own_names(rivals: Sequence[Run]) -> None:
    """A given name is printed if it stands for one model with one setting, and is more than its default."""
    settings: dict[str, set[str]] = {}
    names: dict[str, dict[int, set[str]]] = {}
    for run in rivals:
        name, label = str(run.keys.get("name")), run.label_with(list(run.swept))
        settings.setdefault(name, set()).add(label)
        names.setdefault(label, {}).setdefault(run.seed, set()).add(name)
    for run in rivals:
        name = run.keys.get("name") or ""
        by_seed = names[run.label_with(list(run.swept))].values()
        if (
            name
            and len(settings[name]) == 1
            and all(name in each for each in by_seed)
            and not _is_default(run)
        ):
            run.own_name = name


def _tell_apart(rivals: Sequence[Run]) -> None:
    """Runs with equal configs but other errors, as of a user's class that was edited, go by their names."""
    for positions in positions_by(rivals, lambda run: (run.label, run.seed)):
        alike = [rivals[position] for position in positions]
        if (
            len(
                {
                    tuple(run.result["metrics"].get(f"{part}.mae") for part in ("train", "test"))
                    for run in alike
                }
            )
            > 1
        ):
            for run in alike:
                run.own_name = run.name


def _is_default(run: Run) -> bool:
    """Whether the run's name is its model's, perhaps after that of the data."""
    model = str(run.keys.get("model.name"))
    name = re.sub(
        r" \(\d+\)$", "", str(run.keys["name"])
    )  # `compare` numbers the runs of one model
    prefix = name.removesuffix(f"-{model}")
    return name == model or (prefix != name and prefix in str(run.result["dataset"]))
