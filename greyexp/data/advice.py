"""Tries the keys that a message advises, so that the user is given only commands that work."""

import dataclasses
import shlex
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from greyexp.data.config import DatasetConfig
from greyexp.data.observations import Observations, counted, few, quoted
from greyexp.data.series import Dataset
from greyexp.errors import GreyexpError
from greyexp.notes import Advice, Note, Remedy, as_overrides, remedy

# Gives the selected observations, and the data set that they become.
Load = Callable[[DatasetConfig], tuple[list[Observations], Dataset]]

_MOST_TRIALS = 12  # for one message; each reads the file again
_MOST_STEPS = 3  # remedies in one command, where one refusal leads to the next
_MOST_COMMANDS = 2
_CHECKED_AT_ONCE = (
    "gap",
    "no_value",
)  # `cleaning.py` counts the gaps before it advises filling them


@dataclass(frozen=True)
class _Success:
    keys: Advice
    dataset: Dataset


def with_tried_advice(message: Note, load: Load, config: DatasetConfig) -> Note:
    """The message without the remedies that fail, and with a command for each suggestion that works."""
    trials, tried = _Trials(load, config, message.kind), message.without(Remedy("", ()))
    is_settled = False
    found: list[_Success] = []
    for each in _with_values(message):
        if not each.text and (is_settled or len(found) >= _MOST_COMMANDS):
            continue
        successes = [success for keys in each.advice if (success := trials.follow(keys))]
        if each.text and [success.keys for success in successes] == list(each.advice):
            is_settled = True
        else:
            found += successes
            tried = tried.without(each)
    if tried.advice != message.advice and not (found or is_settled):
        return Note(tried, trials.obstacle)
    return Note(tried, *(_command(success, config) for success in found[:_MOST_COMMANDS]))


def with_tried_causes(dataset: Dataset, load: Load, config: DatasetConfig) -> Dataset:
    """The data set with the advice tried for its unusable series. The first of a kind stands for the rest."""
    works: dict[str | None, bool] = {}
    failures = []
    for name, cause in dataset.failures:
        note = Note(cause).without(Remedy("", ()))
        remedies = [] if note.kind in _CHECKED_AT_ONCE else _with_values(note)
        if remedies and note.kind not in works:
            only = dataclasses.replace(config, select=name)
            works[note.kind] = with_tried_advice(note, load, only).advice == note.advice
        for each in () if works.get(note.kind) else remedies:
            note = note.without(each)
        failures.append((name, note))
    return dataclasses.replace(dataset, failures=tuple(failures))


def _with_values(message: Note) -> list[Remedy]:
    """The remedies that can be tried: they give each of their keys a value, and are keys of the data set."""

    def is_whole(advice: Advice) -> bool:
        return all(key.startswith("dataset.") and value is not ... for key, value in advice.items())

    remedies = [
        Remedy(each.text, tuple(filter(is_whole, each.advice))) for each in message.remedies
    ]
    return sorted((each for each in remedies if each.advice), key=lambda each: not each.text)


class _Trials:
    """Loads the data with further keys, a limited number of times."""

    def __init__(self, load: Load, config: DatasetConfig, kind: str | None) -> None:
        self._load, self._config, self._kind = load, config, kind
        self._seen = {config}
        self.obstacle = Note()  # why the first advice failed

    def follow(self, keys: Advice, steps: int = _MOST_STEPS) -> _Success | None:
        """Try the keys. If they lead to another refusal, add what that one advises."""
        names = " and ".join(keys)
        try:
            changes: dict[str, Any] = {
                key.removeprefix("dataset."): value for key, value in keys.items()
            }
            config = dataclasses.replace(self._config, **changes)
            if config in self._seen or len(self._seen) > _MOST_TRIALS:
                return None
            self._seen.add(config)
            sources, dataset = self._load(config)
        except GreyexpError as error:
            refusal = Note(error)
            remedies = _with_values(refusal)
            for each in remedies:
                refusal = refusal.without(each)
            if error.kind != self._kind:
                self.obstacle = self.obstacle or Note(
                    f" Setting {names} meets another fault: {refusal}"
                )
            # Only a stated remedy is added: suggestions are guesses, and two guesses make nonsense.
            further = [
                more
                for each in remedies
                if each.text or error.kind == "ledger"
                for more in each.advice
            ]
            successes = (self.follow({**keys, **more}, steps - 1) for more in further if steps > 1)
            return next(filter(None, successes), None)
        if _is_faithful(sources, dataset, config):
            return _Success(keys, dataset)
        self.obstacle = self.obstacle or Note(
            f" Setting {names} would lose or invent most of the values."
        )
        return None


def _is_faithful(sources: list[Observations], dataset: Dataset, config: DatasetConfig) -> bool:
    """Whether most of the file's values reach the series, and make up most of them."""
    given = {
        each.name: int((~np.isnan(each.values[:, 0])).sum()) + len(each.faults) for each in sources
    }
    total = sum(given.values())
    points = sum(len(series.values) for series in dataset.series)
    if points == len(dataset.series):
        return False
    if config.start or config.end or config.resample:
        # These keys shorten a series on purpose.
        return 2 * sum(given.get(series.name, 0) for series in dataset.series) > total
    return total / 2 < points < 2 * total


def _command(success: _Success, config: DatasetConfig) -> Note:
    """What the keys give, and the whole command that asks for it."""
    series = success.dataset.series
    points = counted(max(len(each.values) for each in series), "point")
    names = few([quoted(each.name) for each in series], 2)
    gives = f" For {len(series):,} series of {points}, {series[0].calendar.frequency} ({names}), "
    if not config.path or config.source != "file":
        return Note(gives, remedy("set {}.", success.keys))
    plain = DatasetConfig(path=config.path)
    names_of_keys = [
        field.name for field in dataclasses.fields(config) if field.name != "on_download"
    ]
    given = {
        f"dataset.{name}": getattr(config, name)
        for name in names_of_keys
        if getattr(config, name) != getattr(plain, name) and f"dataset.{name}" not in success.keys
    }
    start = " ".join(filter(None, ["greyexp", shlex.quote(config.path), as_overrides(given)]))
    return Note(gives, f"run `{start} ", remedy("{}", success.keys), "`.")
