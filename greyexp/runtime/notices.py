"""Python warnings that point at the user's own line."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType

from greyexp.errors import GreyexpWarning
from greyexp.notes import advice_of, kind_of
from greyexp.runtime.advice import Caller, for_python

# contextlib stands between the user and greyexp's context managers.
_NOT_THE_USERS = ("greyexp.", "contextlib")


def warn(message: str, caller: Caller | None = None) -> None:
    """Issue a note. With a `caller`, it also says how that call takes its advice."""
    warning = GreyexpWarning(for_python(message, caller) if caller else message)
    warning.kind = kind_of(message)
    warning.advice = advice_of(message)
    warnings.warn(warning, stacklevel=_users_stack_level())


def warn_each(messages: Iterable[str], caller: Caller) -> None:
    """Issue each distinct note once."""
    for message in dict.fromkeys(messages):
        warn(message, caller)


def _users_stack_level() -> int:
    """The `stacklevel` with which our caller reaches the first line outside greyexp."""
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_NOT_THE_USERS):
        frame = frame.f_back
        level += 1
    return level
