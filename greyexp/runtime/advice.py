"""A message spells its advice for the command line. This adds how Python spells it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

from greyexp.errors import GreyexpError
from greyexp.notes import Advice, Note, advice_of

# The call that the user made: `greyexp.read`, `greyexp.run` and its like, or `Model.fit`.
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
    """The message, followed by those of its remedies that this call can take.

    >>> from greyexp.notes import remedy
    >>> print(for_python(remedy("Set {dataset.gaps=drop}."), "run"))
    Set dataset.gaps=drop. In Python: dataset={"gaps": "drop"}.
    >>> print(for_python(remedy("Set {dataset.gaps=drop}."), "read"))
    Set dataset.gaps=drop. In Python: gaps="drop".
    """
    spell = {"read": _for_read, "run": _for_run, "fit": _for_fit}[caller]
    spellings = [spell(advice) for advice in advice_of(message)]
    distinct = dict.fromkeys(spelling for spelling in spellings if spelling)
    if not distinct:
        return Note(message)
    return Note(message, f" In Python: {' or '.join(distinct)}.")


def _for_run(advice: Advice) -> str:
    """Keyword arguments, in which dotted keys have become mappings."""
    keywords: dict[str, Any] = {}
    for key, value in advice.items():
        group, _, name = key.partition(".")
        if not name:
            keywords[group] = value
            continue
        earlier = keywords.get(group, {})
        if not isinstance(earlier, dict):
            earlier = {"kind": earlier}  # `model=gm model.lam=0.5` is one mapping
        keywords[group] = {**earlier, name: value}
    return ", ".join(f"{key}={_literal(value)}" for key, value in keywords.items())


def _for_read(advice: Advice) -> str | None:
    """`read` takes the keys of `dataset`, and no others."""
    if not all(key.startswith("dataset.") for key in advice):
        return None
    return _for_run({key.removeprefix("dataset."): value for key, value in advice.items()})


def _for_fit(advice: Advice) -> str | None:
    if list(advice) == ["dataset.season"]:
        return f"model.fit(data, {_for_read(advice)})"
    if list(advice) == ["transform"]:
        return f"Transformed(base=model, {_for_run(advice)})"
    keywords = _for_read(advice)
    return f"model.fit(greyexp.read(data, {keywords}))" if keywords else None


def _literal(value: Any) -> str:
    """Like `repr`, with double quotation marks."""
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}": {_literal(item)}' for key, item in value.items()) + "}"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return "..." if value is ... else repr(value)
