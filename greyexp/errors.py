"""Errors whose message is meant for the user: it names the cause and the remedy."""

import difflib
from collections.abc import Callable, Iterable
from typing import Any

from greyexp.notes import Advice, Note

_LEAST_SIMILARITY = 0.5  # of a suggested word to the wrong one, from 0 to 1
_NEAREST_WORDS = 5  # among which the suggestion is picked
_MOST_LISTED = 50  # of the valid words, where none is near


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
    >>> with warnings.catch_warnings():  # in here, every warning of greyexp's is an error
    ...     warnings.simplefilter("error", GreyexpWarning)
    """

    kind: str | None = None
    advice: tuple[Advice, ...] = ()


class ConfigError(GreyexpError):
    """A wrong key or value.

    A check may know only the last part of the key, or none. Each level of the config around it adds
    its own part with `under`.

    >>> print(ConfigError("lam", "must be at most 1.").under("base").under("model"))
    model.base.lam: must be at most 1.
    """

    kind = "config"

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: " if key else "", problem)
        self.key, self.problem = key, problem

    def under(self, parent: str) -> "ConfigError":
        """The same error, with its key nested under `parent`."""
        key = ".".join(part for part in (parent, self.key) if part)
        return ConfigError(key, self.problem)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.key, self.problem)


class PointError(GreyexpError):
    """A fault in one value of a series. A model knows only its position, counted from zero."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(f"point {position + 1} ", problem)
        self.position, self.problem = position, problem

    def located(self, where: Callable[[int], str]) -> Note:
        """The message with `where(position)`, such as a file's row, in place of "point 3"."""
        return Note(f"{where(self.position)} ", self.problem)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.position, self.problem)


class TooShortError(GreyexpError):
    """The series has fewer points than the model needs."""

    kind = "too_short"


def suggest(word: object, valid: Iterable[object]) -> str:
    """A sentence that offers the nearest valid word, or all of them when none is near."""
    typed = str(word).lower()
    names = {str(name).lower(): str(name) for name in valid}
    near = difflib.get_close_matches(typed, names, n=_NEAREST_WORDS, cutoff=_LEAST_SIMILARITY)
    if near:
        # difflib takes swapped letters for two faults, and would offer ngm for ngmb.
        same_letters = [name for name in near if sorted(name) == sorted(typed)]
        nearest = same_letters[0] if same_letters else near[0]
        return f"Did you mean '{names[nearest]}'?"
    listed = list(names.values())
    if len(listed) > _MOST_LISTED:
        listed = [*listed[:_MOST_LISTED], "…"]
    return f"Choose from: {', '.join(listed)}."


def one_line(error: BaseException) -> Note:
    """The message of one of our errors; for any other, what it was and how to learn more."""
    text = " ".join(str(error).split())
    if isinstance(error, GreyexpError):
        return Note(error).reworded(text)
    return Note(f"unexpected {type(error).__name__}: {text} (GREYEXP_DEBUG=1 shows the traceback)")
