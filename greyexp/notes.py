"""What greyexp tells its user: text to read, with fields for code to decide on.

A `Note` is a string with a `kind` and with `advice`, the config keys that it recommends. It is
joined from parts. `remedy` makes the part that gives advice in words. `suggestion` makes one
without words, for advice that is shown only after it was tried and found to help.
"""

import re
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

# Config keys that are to be set together, with their values. `...` leaves a value to the user.
Advice = Mapping[str, Any]

# Text that Hydra reads without quotation marks, unless it is one of its constants.
_PLAIN_TEXT = re.compile(r"[A-Za-z][\w./:-]*|[1-9]\d*", re.ASCII)
_HYDRA_CONSTANTS = ("null", "true", "false", "inf", "nan")


class Remedy(NamedTuple):
    """Some advice, and the words of the note that give it. A suggestion's `text` is empty."""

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
        # A string cannot be changed, so its text is set here and not in __init__.
        note = super().__new__(cls, "".join(map(str, parts)))
        note.kind = kind or _first_kind(parts)
        note.advice = tuple(advice for part in parts for advice in advice_of(part))
        note.remedies = tuple(each for part in parts for each in _remedies_of(part))
        return note

    def reworded(self, text: str) -> "Note":
        """A note with other words and the same fields."""
        note = Note(text, kind=self.kind)
        note.advice = self.advice
        # A remedy that was the whole note is the whole of the new one too.
        note.remedies = tuple(
            each._replace(text=text) if each.text == self else each for each in self.remedies
        )
        return note

    def without(self, unwanted: Remedy) -> "Note":
        """The note without the words and the advice of one of its remedies."""
        around = self.split(unwanted.text, 1) if unwanted.text else [self]
        pieces = [piece.strip() for piece in around if piece.strip()]
        note = Note(" ".join(pieces), kind=self.kind)
        note.remedies = tuple(each for each in self.remedies if each.text != unwanted.text)
        in_words = [each for each in note.remedies if each.text]
        note.advice = tuple(advice for each in in_words for advice in each.advice)
        return note

    @property
    def has_suggestions(self) -> bool:
        """Whether it holds advice that is still to be tried, and so has no words yet."""
        return any(not each.text for each in self.remedies)


def kind_of(message: object) -> str | None:
    """The kind of a note or an error. Plain text, as from a file or a user's model, has none."""
    return getattr(message, "kind", None)


def advice_of(message: object) -> tuple[Advice, ...]:
    """The advice of a note or an error. Plain text has none."""
    return getattr(message, "advice", ())


def _first_kind(parts: tuple[object, ...]) -> str | None:
    for part in parts:
        if kind := kind_of(part):
            return kind
    return None


def _remedies_of(message: object) -> tuple[Remedy, ...]:
    if isinstance(message, Exception) and message.args:
        message = message.args[0]  # the note of a GreyexpError
    return getattr(message, "remedies", ())


def suggestion(*advice: Advice) -> Note:
    """A part without words, for keys that may help. `data/advice.py` tells of those that do."""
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
    unused = iter(filled_in)
    advice: list[Advice] = []

    def record_and_spell(braces: re.Match[str]) -> str:
        written = braces[1]
        if written:
            advice.append(dict(_key_and_value(pair) for pair in written.split()))
            return written
        keys = next(unused)
        advice.append(keys)
        return as_overrides(keys)

    note = Note(re.sub(r"\{(.*?)\}", record_and_spell, template))
    note.advice = tuple(advice)
    note.remedies = (Remedy(str(note), note.advice),)
    return note


def as_overrides(advice: Advice) -> str:
    """Advice as it is typed on the command line."""
    words = (key if value is ... else f"{key}={_for_hydra(value)}" for key, value in advice.items())
    return shlex.join(words)


def _key_and_value(pair: str) -> tuple[str, Any]:
    """The key and the Python value of `key=value`. A bare key gets `...`."""
    key, _, word = pair.partition("=")
    if word.isdecimal():
        return key, int(word)
    constants = {"": ..., "null": None, "true": True, "false": False}
    return key, constants.get(word, word)


def _for_hydra(value: Any) -> str:
    """A value in Hydra's syntax. A tuple of one item is written as that item."""
    if isinstance(value, tuple) and len(value) == 1:
        return _for_hydra(value[0])
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_for_hydra, value))}]"
    if value is None:
        return "null"
    if isinstance(value, bool):
        return "true" if value else "false"
    if not isinstance(value, str):
        return str(value)
    if _PLAIN_TEXT.fullmatch(value) and value.lower() not in _HYDRA_CONSTANTS:
        return str(value)
    escaped = value.replace('"', '\\"')
    return f'"{escaped}"'
