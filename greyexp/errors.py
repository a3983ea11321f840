"""Errors whose message is meant for the user: it names the cause and the remedy."""

import difflib
from collections.abc import Callable, Iterable
from typing import Any

from greyexp.notes import Advice, Note


class GreyexpError(ValueError):
    """Bad input, or a fit that cannot be made. It is a `ValueError`.

    The message names the cause and the remedy. The command line prints it without a traceback.

    Parameters
    ----------
    *parts
        The message, in one piece or several.
    kind : str, optional
        What happened, for code to decide on.

    Attributes
    ----------
    kind : str or None
        Such as "too_short", "domain" or "gap".
    advice : tuple of mappings
        The config keys that the message recommends, with their values. `...` leaves a value to you.

    Examples
    --------
    >>> from greyexp import GM, GreyexpError
    >>> try:
    ...     GM().fit([1, 2])
    ... except GreyexpError as error:
    ...     print(error)
    gm needs at least 4 points and got 2. Give it more data, or choose a simpler model.
    """

    kind: str | None = None

    def __init__(self, *parts: object, kind: str | None = None) -> None:
        message = Note(*parts, kind=kind or self.kind)
        super().__init__(message)
        self.kind, self.advice = message.kind, message.advice


class GreyexpWarning(UserWarning):
    """A result was made, but there is something that its user should know.

    It has a `kind` and `advice`, as `GreyexpError` has.

    Examples
    --------
    >>> import warnings
    >>> from greyexp.errors import GreyexpWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", GreyexpWarning)  # in here, every warning of greyexp's is an error
    """

    kind: str | None = None
    advice: tuple[Advice, ...] = ()


class ConfigError(GreyexpError):
    """A wrong key or value. `key` grows into the full dotted path as the error travels outwards."""

    kind = "config"

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: " if key else "", problem)
        self.key, self.problem = key, problem

    def under(self, parent: str) -> "ConfigError":
        return ConfigError(".".join(part for part in (parent, self.key) if part), self.problem)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.key, self.problem)


class PointError(GreyexpError):
    """A fault in one value. Models know its position only; `located` puts in the file's row."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(f"point {position + 1} ", problem)
        self.position, self.problem = position, problem

    def located(self, where: Callable[[int], str]) -> Note:
        return Note(f"{where(self.position)} ", self.problem)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.position, self.problem)


class TooShortError(GreyexpError):
    """The series has fewer points than the model needs."""

    kind = "too_short"


def suggest(word: object, valid: Iterable[object]) -> str:
    """A sentence that offers the nearest valid word, or all of them when none is near."""
    names = {str(name).lower(): str(name) for name in valid}
    near = difflib.get_close_matches(str(word).lower(), names, n=5, cutoff=0.5)
    if near:
        # difflib takes swapped letters for two faults, and would offer ngm for ngmb.
        swapped = [name for name in near if sorted(name) == sorted(str(word).lower())]
        return f"Did you mean '{names[(swapped or near)[0]]}'?"
    listed = list(names.values())
    return f"Choose from: {', '.join(listed[:50])}{', …' if len(listed) > 50 else ''}."


def one_line(error: BaseException) -> Note:
    """The message of one of our errors; for any other, what it was and how to learn more."""
    text = " ".join(str(error).split())
    if isinstance(error, GreyexpError):
        return Note(error).reworded(text)
    return Note(f"unexpected {type(error).__name__}: {text} (GREYEXP_DEBUG=1 shows the traceback)")
