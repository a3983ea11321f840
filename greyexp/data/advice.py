"""Tries the keys that a message advises, so that the user is given only commands that work.

A message holds two sorts of advice (see `greyexp/notes.py`). A *remedy* is written in its text, as
in "Set dataset.gaps=drop", and is removed if it does not work. A *suggestion* is a guess that has
no text. It is added to the message, as a whole command, only if it works.
"""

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
_MOST_COMMANDS = 2  # that are added to one message
# These kinds of failure need no trial: `cleaning.py` counts gaps before it advises filling them.
_ALREADY_CHECKED = ("gap", "no_value")


@dataclass(frozen=True)
class _Success:
    """Keys that work, and the data set that they give."""

    keys: Advice
    dataset: Dataset


def with_tried_advice(message: Note, load: Load, config: DatasetConfig) -> Note:
    """The message without the remedies that fail, and with commands for suggestions that work."""
    trials = _Trials(load, config, message.kind)
    checked = _without_suggestions(message)
    a_remedy_works = False
    to_offer: list[_Success] = []
    for candidate in _testable_advice(message):
        is_suggestion = not candidate.text
        if is_suggestion and (a_remedy_works or len(to_offer) >= _MOST_COMMANDS):
            continue
        outcomes = [trials.attempt(keys) for keys in candidate.advice]
        successes = [outcome for outcome in outcomes if outcome is not None]
        works_as_written = [success.keys for success in successes] == list(candidate.advice)
        if works_as_written and not is_suggestion:
            a_remedy_works = True
        else:
            to_offer += successes
            checked = checked.without(candidate)

    lost_advice = checked.advice != message.advice
    if lost_advice and not (to_offer or a_remedy_works):
        return Note(checked, trials.first_obstacle)
    commands = [_command(success, config) for success in to_offer[:_MOST_COMMANDS]]
    return Note(checked, *commands)


def with_tried_failures(dataset: Dataset, load: Load, config: DatasetConfig) -> Dataset:
    """The data set with the advice on its unusable series checked.

    A panel may have thousands of them, so the first failure of each kind stands for the rest.
    """
    advice_works: dict[str | None, bool] = {}  # by the kind of failure
    failures = []
    for name, cause in dataset.failures:
        note = _without_suggestions(Note(cause))
        remedies = [] if note.kind in _ALREADY_CHECKED else _testable_advice(note)
        if remedies and note.kind not in advice_works:
            this_series_only = dataclasses.replace(config, select=name)
            checked = with_tried_advice(note, load, this_series_only)
            advice_works[note.kind] = checked.advice == note.advice
        if not advice_works.get(note.kind):
            note = _without(note, remedies)
        failures.append((name, note))
    return dataclasses.replace(dataset, failures=tuple(failures))


class _Trials:
    """Loads the data with further keys, a limited number of times."""

    def __init__(self, load: Load, config: DatasetConfig, original_kind: str | None) -> None:
        self._load = load
        self._config = config
        self._original_kind = original_kind
        self._seen = {config}
        self.first_obstacle = Note()  # why the first advice failed

    def attempt(self, keys: Advice, steps: int = _MOST_STEPS) -> _Success | None:
        """Try the keys. If they lead to another refusal, add what that one advises."""
        changes: dict[str, Any] = {
            key.removeprefix("dataset."): value for key, value in keys.items()
        }
        try:
            config = dataclasses.replace(self._config, **changes)
            if config in self._seen or len(self._seen) > _MOST_TRIALS:
                return None
            self._seen.add(config)
            sources, dataset = self._load(config)
        except GreyexpError as error:
            return self._after_refusal(keys, error, steps)
        if _keeps_most_values(sources, dataset, config):
            return _Success(keys, dataset)
        self._note_obstacle(keys, "would lose or invent most of the values.")
        return None

    def _after_refusal(self, keys: Advice, error: GreyexpError, steps: int) -> _Success | None:
        refusal = Note(error)
        candidates = _testable_advice(refusal)
        if error.kind != self._original_kind:
            self._note_obstacle(keys, f"meets another fault: {_without(refusal, candidates)}")
        if steps <= 1:
            return None
        for candidate in candidates:
            # Suggestions are guesses, and two guesses make nonsense. A ledger's is no guess.
            if not candidate.text and error.kind != "ledger":
                continue
            for more_keys in candidate.advice:
                if success := self.attempt({**keys, **more_keys}, steps - 1):
                    return success
        return None

    def _note_obstacle(self, keys: Advice, consequence: str) -> None:
        if not self.first_obstacle:
            self.first_obstacle = Note(f" Setting {' and '.join(keys)} {consequence}")


def _without_suggestions(note: Note) -> Note:
    return note.without(Remedy(text="", advice=()))


def _without(note: Note, remedies: list[Remedy]) -> Note:
    for unwanted in remedies:
        note = note.without(unwanted)
    return note


def _testable_advice(message: Note) -> list[Remedy]:
    """The remedies that can be tried, and after them the suggestions that can."""
    testable = []
    for candidate in message.remedies:
        advice = tuple(keys for keys in candidate.advice if _is_testable(keys))
        if advice:
            testable.append(Remedy(candidate.text, advice))
    return sorted(testable, key=lambda candidate: not candidate.text)


def _is_testable(keys: Advice) -> bool:
    """Whether all are keys of the data set, and no value is left to the user."""
    return all(key.startswith("dataset.") and value is not ... for key, value in keys.items())


def _keeps_most_values(
    sources: list[Observations], dataset: Dataset, config: DatasetConfig
) -> bool:
    """Whether the series neither lose most of the file's values nor are mostly filled gaps."""
    in_file = {source.name: _count_of_values(source) for source in sources}
    total = sum(in_file.values())
    points = sum(len(series.values) for series in dataset.series)
    if points == len(dataset.series):
        return False  # one point a series
    if config.start or config.end or config.resample:
        # These keys shorten a series on purpose, so only the loss of whole series counts.
        in_usable_series = sum(in_file.get(series.name, 0) for series in dataset.series)
        return 2 * in_usable_series > total
    return total / 2 < points < 2 * total


def _count_of_values(source: Observations) -> int:
    numbers = int((~np.isnan(source.values[:, 0])).sum())
    return numbers + len(source.faults)


def _command(success: _Success, config: DatasetConfig) -> Note:
    """What the keys give, and the whole command that asks for it."""
    panel = success.dataset.series
    points = counted(max(len(series.values) for series in panel), "point")
    names = few([quoted(series.name) for series in panel], 2)
    gives = f" For {len(panel):,} series of {points}, {panel[0].calendar.frequency} ({names}), "
    if not config.path or config.source != "file":
        return Note(gives, remedy("set {}.", success.keys))

    kept = {key: value for key, value in _users_keys(config).items() if key not in success.keys}
    command = f"greyexp {shlex.quote(config.path)}"
    if kept:
        command += f" {as_overrides(kept)}"
    return Note(gives, f"run `{command} ", remedy("{}", success.keys), "`.")


def _users_keys(config: DatasetConfig) -> dict[str, Any]:
    """The keys, other than the path, that do not have their defaults."""
    defaults = DatasetConfig(path=config.path)
    keys = {}
    for field in dataclasses.fields(config):
        value = getattr(config, field.name)
        if field.name != "on_download" and value != getattr(defaults, field.name):
            keys[f"dataset.{field.name}"] = value
    return keys
