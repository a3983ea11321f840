"""A message spells its advice for the command line. This adds how Python spells it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

from greyexp.errors import GreyexpError
from greyexp.notes import Advice, Note, advice_of

Caller = Literal["read", "run", "fit"]


@contextmanager
def in_python_words(caller: Caller) -> Iterator[None]:
    """Let the errors of a Python call say how that call takes their advice."""
    try:
        yield
    except GreyexpError as error:
        error.args = (for_python(Note(error), caller),)
        raise


def for_python(message: str, caller: Caller) -> Note:
    """The message, followed by the remedies that this call can take."""
    spell = {"read": _for_read, "run": _for_run, "fit": _for_fit}[caller]
    ways = dict.fromkeys(filter(None, map(spell, advice_of(message))))
    return Note(message, f" In Python: {' or '.join(ways)}." if ways else "")


def _for_run(advice: Advice) -> str:
    """Dotted keys become mappings, in which a part's name is its `kind`."""
    keywords: dict[str, Any] = {}
    for key, value in advice.items():
        group, _, name = key.partition(".")
        if not name:
            keywords[group] = value
        elif isinstance(keywords.setdefault(group, {}), dict):
            keywords[group][name] = value
        else:
            keywords[group] = {"kind": keywords[group], name: value}
    return ", ".join(f"{key}={_literal(value)}" for key, value in keywords.items())


def _for_read(advice: Advice) -> str | None:
    if not all(key.startswith("dataset.") for key in advice):
        return None
    return _for_run({key.removeprefix("dataset."): value for key, value in advice.items()})


def _for_fit(advice: Advice) -> str | None:
    if list(advice) == ["dataset.season"]:
        return f"model.fit(data, {_for_read(advice)})"
    if list(advice) == ["transform"]:
        return f"Transformed(base=model, {_for_run(advice)})"
    keywords = _for_read(advice)
    return keywords and f"model.fit(greyexp.read(data, {keywords}))"


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}": {_literal(item)}' for key, item in value.items()) + "}"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return "..." if value is ... else repr(value)
