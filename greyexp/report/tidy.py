"""The tidy table from which every table and figure of a report is derived.

It has a row for each run, series and period, and a run's swept keys hold for all of its rows. It is
kept run by run and read on demand: as one frame, the rows of 10,000 series and a few runs would
fill the memory. `tidy` makes a `Run` of each stored run, and `Run.rows` reads from it.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from greyexp.numerics.arrays import Array
from greyexp.report.names import Catalogue, Search, assignment, setting
from greyexp.report.words import joined
from greyexp.tracking.stored import StoredRun

T = TypeVar("T")

_CACHED_SERIES = 50  # the rows of a run's first series stay in memory
_ROWS_AT_ONCE = 2000  # of series.csv, whose text takes far more memory than its numbers
_NOT_SCORES = ("series", "status", "model", "error", "param.", "diagnostic.")
_HOUSEKEEPING = ("name", "resume", "workers", "plots", "data_dir", "code_dirs", "tracking")
_DECIDE_THE_BOARD = ("dataset", "evaluation", "test_size")
# No run's label names these keys. Runs that differ only in their seeds are repeats of one model.
_NOT_SWEPT = (*_HOUSEKEEPING, *_DECIDE_THE_BOARD, "report", "scenarios", "seed")
_SWEPT_WITH_THE_SAME_DATA = ("dataset.holidays", "dataset.events")


@dataclass(frozen=True)
class Rows:
    """One series' rows in one of a run's CSV files. They are false if there are none."""

    header: Mapping[str, int]  # each column's position
    lines: Sequence[Sequence[str]]

    def __len__(self) -> int:
        return len(self.lines)

    def texts(self, column: str) -> list[str]:
        """A column as the file spells it."""
        position = self.header[column]
        return [line[position] for line in self.lines]

    def numbers(self, column: str) -> Array:
        """A column as floats. NaN stands for an empty cell, and for a column that is missing."""
        if column not in self.header:
            return np.full(len(self), np.nan)
        return np.array([cell or "nan" for cell in self.texts(column)], dtype=float)

    @property
    def interval_ends(self) -> list[str]:
        """The columns such as lo_80 and hi_80, the narrowest interval's first."""
        return [column for column in self.header if column.startswith(("lo_", "hi_"))]

    def segment(self, *wanted: str) -> "Rows":
        """The rows of some of the segments "train", "test" and "future"."""
        position = self.header["segment"]
        return Rows(self.header, [line for line in self.lines if line[position] in wanted])

    def split_by(self, column: str) -> dict[str, "Rows"]:
        """The rows for each value of a column."""
        position = self.header[column]
        groups = grouped(self.lines, itemgetter(position))
        return {lines[0][position]: Rows(self.header, lines) for lines in groups}


class _SeriesTable(NamedTuple):
    names: list[str]
    scores: dict[str, Array]


@dataclass(eq=False)
class Run:
    """One run's part of the tidy table. `tidy` fills in the fields after `stored`."""

    stored: StoredRun
    model: str = ""  # its name in the literature
    optimizer: str = ""  # likewise
    optimizer_source: str = ""  # the paper that the optimizer's preset cites
    facts: Mapping[str, str] = field(default_factory=dict)  # what the model's preset says of it
    swept: dict[str, Any] = field(default_factory=dict)  # what differs between its model's runs
    own_name: str | None = None  # a name that the user gave to this very run
    _kept: dict[str, dict[str, Rows]] = field(default_factory=dict)  # by file and series

    @property
    def name(self) -> str:
        """Its name in files and in MLflow, such as "lynx-gm"."""
        return self.stored.name

    @property
    def result(self) -> dict[str, Any]:
        """The content of its result.json."""
        return self.stored.result

    @property
    def evaluation(self) -> str:
        """The kind of its protocol, such as "holdout" or "backtest"."""
        return str(self.result["evaluation"])

    @cached_property
    def has_folds(self) -> bool:
        """Whether its protocol tests from several origins, which backtest.csv then holds."""
        # A user's own protocol has no kind, so only its file tells.
        return self.evaluation == "backtest" or any(self.stored.lines("backtest.csv"))

    @cached_property
    def keys(self) -> dict[str, Any]:
        """Its config under dotted keys, such as "model.lam"."""
        # A model with choices keeps its usual keys under `template`.
        return {
            key.replace(".template.", "."): value
            for key, value in flat(self.stored.config).items()
            if ".presets." not in key
        }

    @property
    def seed(self) -> int:
        """Its random seed."""
        return int(self.keys.get("seed", 0))

    @property
    def skipped_points(self) -> int:
        """How many leading points its training errors leave out."""
        return self.keys.get("evaluation.skip", 1)

    @cached_property
    def is_tuned(self) -> bool:
        """Whether an optimizer searched for any of its parameters."""
        return bool(np.isfinite(self.scores.get("objective", np.nan)).any())

    @property
    def label(self) -> str:
        """Its name in print, such as "GM(1,1), λ = 0.3". The seed is no part of it."""
        return self.own_name or self._model_and_keys

    @cached_property
    def _model_and_keys(self) -> str:
        return self.label_with(self.swept)

    def label_with(self, keys: Iterable[str]) -> str:
        """The model's name, followed by some of the swept keys."""
        return joined(self.model, *map(self.swept_text, keys), joint=", ")

    def swept_text(self, key: str) -> str:
        """A swept key with its value, as a label shows it."""
        return self.optimizer if key == "optimizer.name" else assignment(key, self.swept[key])

    @cached_property
    def series(self) -> dict[str, int]:
        """The series that its own model forecast, each with its position in `scores`."""
        return {name: position for position, name in enumerate(self._series_table.names)}

    @property
    def scores(self) -> dict[str, Array]:
        """The numeric columns of series.csv: the metrics, `points`, `season` and `objective`."""
        return self._series_table.scores

    def score(self, key: str, name: str) -> float:
        """One of the `scores` of one series, such as "test.mae"; NaN if there is none."""
        if key not in self.scores:
            return np.nan
        return float(self.scores[key][self.series[name]])

    def rows(self, name: str, file: str = "forecast.csv") -> Rows:
        """A series' rows in a file. There are none if the run has no such file."""
        if file not in self._kept:
            self._kept[file] = dict(itertools.islice(self._read(file), _CACHED_SERIES))
        cache = self._kept[file]
        if name not in cache:
            has_whole_file = len(cache) < _CACHED_SERIES
            cache[name] = Rows({}, []) if has_whole_file else _advance_to(name, self._read(file))
        return cache[name]

    def rows_of_each(self, names: Sequence[str], file: str = "forecast.csv") -> Iterator[Rows]:
        """`rows` for many series, which must be in the data's order, in one pass over the file."""
        if len(self.series) < _CACHED_SERIES:
            for name in names:
                yield self.rows(name, file)
        else:
            reader = self._read(file)
            for name in names:
                yield _advance_to(name, reader)

    def _read(self, file: str) -> Iterator[tuple[str, Rows]]:
        lines = self.stored.lines(file)
        header = {column: position for position, column in enumerate(next(lines, ()))}
        for name, group in itertools.groupby(lines, itemgetter(0)):
            yield name, Rows(header, list(group))

    @cached_property
    def _series_table(self) -> _SeriesTable:
        lines = self.stored.lines("series.csv")
        header = list(next(lines, ()))
        numeric = [at for at, column in enumerate(header) if not column.startswith(_NOT_SCORES)]
        names: list[str] = []
        blocks = [np.empty((0, len(numeric)))]
        while chunk := list(itertools.islice(lines, _ROWS_AT_ONCE)):
            status = header.index("status")
            succeeded = [line for line in chunk if line[status] == "ok"]
            names += [line[0] for line in succeeded]
            cells = [[line[at] or "nan" for at in numeric] for line in succeeded]
            blocks.append(np.array(cells, dtype=float).reshape(len(succeeded), len(numeric)))
        keys = [header[at] for at in numeric]
        return _SeriesTable(names, dict(zip(keys, np.concatenate(blocks).T, strict=True)))


def _advance_to(name: str, reader: Iterator[tuple[str, Rows]]) -> Rows:
    for found, rows in reader:
        if found == name:
            return rows
    return Rows({}, [])


def tidy(stored: Sequence[StoredRun]) -> list[Run]:
    """The runs that forecast anything, with their names in print and their swept keys."""
    runs = [run for run in map(Run, stored) if run.series]
    catalogue = Catalogue()
    for run in runs:
        _look_up_names(run, catalogue)
    for same_model in grouped(runs, lambda run: run.model):
        _find_swept_keys(same_model)
    for rivals in by_comparison(runs):
        _keep_own_names(rivals)
        _tell_apart(rivals)
    return runs


def by_comparison(runs: Sequence[Run]) -> list[list[Run]]:
    """The groups of runs that saw the same data under the same protocol."""
    return grouped(runs, lambda run: run.result["comparison"])


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    """The groups of items that share a key, in order of first appearance."""
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def unique(items: Iterable[T]) -> list[T]:
    """Each item once, in order of first appearance."""
    return list(dict.fromkeys(items))


def flat(tree: Any, prefix: str = "") -> dict[str, Any]:
    """A nested config under dotted keys. Ranges and lists of plain values become hashable values.

    >>> flat({"model": {"order": [1, 0], "lam": {"low": 0, "high": 1}}})
    {'model.order': (1, 0), 'model.lam': Search(low=0, high=1, step=None)}
    """
    if isinstance(tree, list):
        if not any(isinstance(item, dict | list) for item in tree):
            return {prefix: tuple(tree)}
        tree = dict(enumerate(tree, 1))
    if not isinstance(tree, dict):
        return {prefix: tree}
    if set(tree) in ({"low", "high"}, {"low", "high", "step"}):
        return {prefix: Search(**tree)}
    keys = {}
    for key, branch in tree.items():
        keys.update(flat(branch, f"{prefix}.{key}" if prefix else str(key)))
    return keys


def is_searched(key: str, value: Any) -> bool:
    """Whether a key of the model holds a range, or a list of choices."""
    return key.startswith("model.") and (isinstance(value, Search) or key.endswith(".choices"))


def distinguishing_keys(configs: Sequence[Mapping[str, Any]]) -> list[str]:
    """A few keys that are enough to tell these flat configs apart."""
    keys = unique(key for config in configs for key in config)
    shared = set(keys).intersection(*configs)

    def variants(chosen: Sequence[str]) -> int:
        return len({tuple(config.get(key) for key in chosen) for config in configs})

    def priority(key: str) -> tuple[bool, bool]:
        # A part's name implies its other keys, so it is tried first.
        return not key.endswith((".name", ".choices")), key not in shared

    varied = [key for key in keys if len({config.get(key) for config in configs}) > 1]
    kept: list[str] = []
    for key in sorted(varied, key=priority):
        if variants([*kept, key]) > variants(kept):
            kept.append(key)
    return kept


def _look_up_names(run: Run, catalogue: Catalogue) -> None:
    config = run.stored.config
    if not isinstance(config.get("model"), dict):  # its config is lost
        run.model = run.name
        return
    folders = config.get("code_dirs") or ()
    run.facts = catalogue.facts("model", config["model"], folders)
    run.model = catalogue.label("model", config["model"], folders)
    if config.get("transform"):
        transform = setting(config["transform"]).replace("_", " ")
        run.model = joined(run.model, transform, joint=", ")
    optimizer = config.get("optimizer") or {}
    run.optimizer = catalogue.label("optimizer", optimizer, folders)
    run.optimizer_source = catalogue.facts("optimizer", optimizer, folders).get("source", "")


def _find_swept_keys(same_model: Sequence[Run]) -> None:
    # Only runs that are ranked together need telling apart.
    swept: set[str] = set()
    for rivals in by_comparison(same_model):
        swept.update(distinguishing_keys([_sweepable_keys(run) for run in rivals]))
    for run in same_model:
        run.swept = {key: value for key, value in _sweepable_keys(run).items() if key in swept}


def _sweepable_keys(run: Run) -> dict[str, Any]:
    ignored = set(_NOT_SWEPT)
    has_ranges = any(is_searched(key, value) for key, value in run.keys.items())
    if not (run.is_tuned or has_ranges):
        ignored.add("optimizer")
    return {
        key: value
        for key, value in run.keys.items()
        if key.partition(".")[0] not in ignored or key in _SWEPT_WITH_THE_SAME_DATA
    }


def _keep_own_names(rivals: Sequence[Run]) -> None:
    """Print a name that the user gave, if it stands for one label under all of its seeds."""
    labels_by_name = defaultdict(set)
    seeds_by_label = defaultdict(set)
    seeds_by_label_and_name = defaultdict(set)
    labels = {run: run.label_with(run.swept) for run in rivals}
    for run, label in labels.items():
        name = str(run.keys.get("name"))
        labels_by_name[name].add(label)
        seeds_by_label[label].add(run.seed)
        seeds_by_label_and_name[label, name].add(run.seed)
    for run, label in labels.items():
        if not run.keys.get("name") or _has_default_name(run):
            continue
        name = run.keys["name"]
        under_all_seeds = seeds_by_label_and_name[label, name] == seeds_by_label[label]
        if len(labels_by_name[name]) == 1 and under_all_seeds:
            run.own_name = name


def _has_default_name(run: Run) -> bool:
    """Whether its name is MODEL or DATASET-MODEL."""
    model = str(run.keys.get("model.name"))
    # `compare` numbers the runs of one model, as in "gm (2)".
    name = re.sub(r" \(\d+\)$", "", str(run.keys["name"]))
    if name.endswith(f"-{model}"):
        return name.removesuffix(f"-{model}") in str(run.result["dataset"])
    return name == model


def _tell_apart(rivals: Sequence[Run]) -> None:
    """Print the names of runs with equal configs but other errors, as after an edit of a class."""
    for alike in grouped(rivals, lambda run: (run.label, run.seed)):
        metrics = [run.result["metrics"] for run in alike]
        errors = {(each.get("train.mae"), each.get("test.mae")) for each in metrics}
        if len(errors) > 1:
            for run in alike:
                run.own_name = run.name
