"""The jobs of a sweep: every combination of the overrides' values, for each run of a study."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, Transformer

from greyexp.cli.app import shorthand
from greyexp.config import limits
from greyexp.config.overrides import key_of, quote, value_of
from greyexp.errors import GreyexpError
from greyexp.jobs.presets import Presets
from greyexp.jobs.study import Study

Grid = dict[str, list[str]]  # for each key, one override for each of its values
_RANGE_DIGITS = 12  # significant digits that are kept of a range's values


class PlannedJob(NamedTuple):
    """One job of a sweep."""

    overrides: list[str]
    variation: str  # the swept values that its name should show, such as "model.lam=0.4"
    study_run: str | None  # the name of the study's run that it comes from


class Planner:
    """Expands overrides into jobs.

    Parameters
    ----------
    presets : Presets
        What `glob` chooses from.
    """

    def __init__(self, presets: Presets) -> None:
        self._parser = OverridesParser.create()
        self._presets = presets

    def jobs(
        self, overrides: Sequence[str], study: Study | None, named: bool = False
    ) -> list[PlannedJob]:
        """All jobs, in the order of their numbers. `named` says that a YAML file may set `name`."""
        grids = self._study_grids(overrides, study) if study else {None: self.grid(overrides)}
        if sum(map(_job_count, grids.values())) > limits.JOBS:
            raise GreyexpError(
                f"this grid passes the limit of {limits.JOBS:,} jobs. "
                "Split it, or tune within a run."
            )
        jobs = []
        for study_run, grid in grids.items():
            jobs += _combinations(grid, study_run, named)
        if not jobs:
            raise GreyexpError("this grid has no jobs. Check its ranges.")
        return jobs

    def grid(self, overrides: Sequence[str]) -> Grid:
        """The values of each key. A later override replaces an earlier one."""
        grid = {}
        parsed_overrides = self._parser.parse_overrides(list(overrides))
        for text, parsed in zip(overrides, parsed_overrides, strict=True):
            key = parsed.get_key_element()
            if parsed.is_sweep_override():
                grid[key_of(key)] = [f"{key}={value}" for value in self._swept_values(parsed)]
            else:
                grid[key_of(key)] = [text]
        return grid

    def _swept_values(self, override: Override) -> list[str]:
        if not override.is_discrete_sweep() or override.is_hydra_override():
            raise GreyexpError(
                f"{override.input_line} cannot be swept. List values as a,b,c or range(1,5); "
                "hydra keys take one value. "
                "To search an interval, give a parameter a range: {low:0,high:1}."
            )
        value = override.value()
        if isinstance(value, Glob):
            return self._matching_presets(override, value)
        # One value past the limit is enough for an endless range to be refused.
        values = list(itertools.islice(override.sweep_iterator(), limits.JOBS + 1))
        if override.is_range_sweep():
            values = _rounded(values)
        return [_written(value) for value in values]

    def _matching_presets(self, override: Override, pattern: Glob) -> list[str]:
        # Hydra's own list would hold the _base files, and would miss hydra.searchpath.
        names = pattern.filter(self._presets.names(override.key_or_group))
        if not names:
            raise GreyexpError(
                f"{override.input_line} matches nothing. glob picks from the choices of a config "
                "group, which `greyexp list` shows. For several files, write: greyexp -m *.csv"
            )
        return names

    def _study_grids(self, overrides: Sequence[str], study: Study) -> dict[str | None, Grid]:
        """A grid for each of a study's runs. On the command line, `name` picks some of them."""
        wanted = []
        for override in self.grid(overrides).get("name", ()):
            wanted += _run_names(value_of(override), study)
        shared = [override for override in overrides if key_of(override) != "name"]
        grids: dict[str | None, Grid] = {}
        for name, words in study.overrides(wanted).items():
            own = shorthand.in_hydra_syntax(words, multirun=True)
            grids[name] = self.grid([*own, f"name={quote(name)}", *shared])
        return grids


def _job_count(grid: Grid) -> int:
    return math.prod(len(values) for values in grid.values())


def _run_names(text: str, study: Study) -> list[str]:
    """The names in a list of a study's runs. A run's own name may hold commas."""
    return [text] if text in study.overrides() else shorthand.split_names(text)


def _rounded(values: list[Any]) -> list[Any]:
    """A range's values without the binary rounding errors that its steps add up."""
    largest = max(map(abs, values), default=0)
    if not largest or not isinstance(values[0], float):
        return values
    decimals = _RANGE_DIGITS - math.ceil(math.log10(largest))
    return [round(value, decimals) + 0.0 for value in values]  # adding zero turns −0.0 into 0.0


def _written(value: Any) -> str:
    """A swept value in Hydra's syntax. Hydra's own way fails on quoted text inside a function."""
    if isinstance(value, list):
        return f"[{','.join(map(_written, value))}]"
    if isinstance(value, str):
        return quote(value, interpolate=True)
    return Transformer.str(value)


def _combinations(grid: Grid, study_run: str | None, named: bool) -> list[PlannedJob]:
    has_own_name = named or "name" in grid
    # A default name shows the data set and the model already.
    shown_by_name = ("name",) if has_own_name else ("dataset", "model", "dataset.path")
    varying = [key for key, values in grid.items() if len(values) > 1 and key not in shown_by_name]
    jobs = []
    for chosen in itertools.product(*grid.values()):
        shown = [f"{key_of(pair)}={value_of(pair)}" for pair in chosen if key_of(pair) in varying]
        overrides = shorthand.with_choices_replacing(chosen)
        jobs.append(PlannedJob(overrides, " ".join(shown), study_run))
    return jobs
