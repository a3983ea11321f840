"""What greyexp tells its user: text to read, with fields for code to decide on."""

import re
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

# Config keys that are to be set together, with their values. `...` leaves a value to the user.
Advice = Mapping[str, Any]

_PLAIN_TEXT = re.compile(r"[A-Za-z][\w./:-]*|[1-9]\d*", re.ASCII)
_HYDRA_CONSTANTS = ("null", "true", "false", "inf", "nan")


class Remedy(NamedTuple):
    """The words of a note that give some advice. A suggestion has none until it has been tried."""

    text: str
    advice: tuple[Advice, ...]


class Note(str):
    """The text of a warning or an error, which also knows its kind and the keys that it advises.

    An f-string would drop those fields. So a longer note is joined from parts, and keeps what they
    carry.

    Parameters
    ----------
    *parts
        Text, notes and errors, which are joined without spaces.
    kind : str, optional
        What happened, such as "season_dropped". By default it is that of the first part that has
        one.

    Attributes
    ----------
    kind : str or None
    advice : tuple of mappings
        The remedies in the order of the text. Each holds config keys and their values.
    remedies : tuple of Remedy
        The same advice with its words, and any suggestions.

    Examples
    --------
    >>> gap = Note("2019 is missing. ", remedy("Set {dataset.gaps=drop}."), kind="gap")
    >>> titled = Note("sales.csv: ", gap)
    >>> titled
    'sales.csv: 2019 is missing. Set dataset.gaps=drop.'
    >>> titled.kind, titled.advice
    ('gap', ({'dataset.gaps': 'drop'},))
    """

    kind: str | None
    advice: tuple[Advice, ...]
    remedies: tuple[Remedy, ...]

    def __new__(cls, *parts: object, kind: str | None = None) -> Self:
        note = super().__new__(cls, "".join(map(str, parts)))
        note.kind = kind or next(filter(None, map(kind_of, parts)), None)
        note.advice = tuple(advice for part in parts for advice in advice_of(part))
        note.remedies = tuple(each for part in parts for each in _remedies_of(part))
        return note

    def reworded(self, text: str) -> "Note":
        """Other words with the same fields."""
        note = Note(text, kind=self.kind)
        note.advice = self.advice
        note.remedies = tuple(
            each._replace(text=text) if each.text == self else each for each in self.remedies
        )
        return note

    def without(self, unwanted: Remedy) -> "Note":
        """The note without the words and the advice of one of its remedies."""
        around = self.split(unwanted.text, 1) if unwanted.text else [self]
        note = Note(" ".join(filter(None, map(str.strip, around))), kind=self.kind)
        note.remedies = tuple(each for each in self.remedies if each.text != unwanted.text)
        note.advice = tuple(advice for each in note.remedies if each.text for advice in each.advice)
        return note

    @property
    def has_suggestions(self) -> bool:
        """Whether it holds advice that is still to be tried, and so has no words yet."""
        return any(not each.text for each in self.remedies)


def kind_of(message: object) -> str | None:
    """The kind of a note or an error. Plain text, as from a file or a user's model, has none."""
    return getattr(message, "kind", None)


def advice_of(message: object) -> tuple[Advice, ...]:
    """The remedies of a note or an error."""
    return getattr(message, "advice", ())


def _remedies_of(message: object) -> tuple[Remedy, ...]:
    if isinstance(message, Exception) and message.args:
        message = message.args[0]
    return getattr(message, "remedies", ())


def suggestion(*advice: Advice) -> Note:
    """A part without words, for keys that may help. `data/advice.py` tries them, and adds those that do."""
    note = Note()
    note.remedies = tuple(Remedy("", (keys,)) for keys in advice)
    return note


def remedy(template: str, *filled_in: Advice) -> Note:
    """The part of a note that says what to do. Braces mark the keys that it advises.

    Parameters
    ----------
    template : str
        Fixed text, never the user's. `{key}` advises a key, and `{key=value}` its value too. Keys
        that belong together share their braces. Each `{}` stands for the next of `filled_in`.
    *filled_in : mapping
        Keys with values that are only known now. They are quoted for the shell and for Hydra.

    Examples
    --------
    >>> remedy("Set {dataset.log=null}, or check {dataset.value}.").advice
    ({'dataset.log': None}, {'dataset.value': Ellipsis})
    >>> print(remedy("Add {}.", {"dataset.time": [1, 2], "dataset.value": "Net sales"}))
    Add 'dataset.time=[1,2]' 'dataset.value="Net sales"'.
    """
    later, advice = iter(filled_in), list[Advice]()

    def spelt(braces: re.Match[str]) -> str:
        advice.append(dict(map(_key_and_value, braces[1].split())) if braces[1] else next(later))
        return braces[1] or as_overrides(advice[-1])

    note = Note(re.sub(r"\{(.*?)\}", spelt, template))
    note.advice = tuple(advice)
    note.remedies = (Remedy(str(note), note.advice),)
    return note


def as_overrides(advice: Advice) -> str:
    """Advice as it is typed on the command line."""
    words = (key if value is ... else f"{key}={_for_hydra(value)}" for key, value in advice.items())
    return shlex.join(words)


def _key_and_value(pair: str) -> tuple[str, Any]:
    key, _, word = pair.partition("=")
    constants = {"": ..., "null": None, "true": True, "false": False}
    return key, int(word) if word.isdecimal() else constants.get(word, word)


def _for_hydra(value: Any) -> str:
    if isinstance(value, tuple) and len(value) == 1:
        return _for_hydra(value[0])
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_for_hydra, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if not isinstance(value, str) or (
        _PLAIN_TEXT.fullmatch(value) and value.lower() not in _HYDRA_CONSTANTS
    ):
        return str(value)
    escaped = value.replace('"', '\\"')
    return f'"{escaped}"'
