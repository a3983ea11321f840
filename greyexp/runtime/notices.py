"""Python warnings that point at the user's own line."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType

from greyexp.errors import GreyexpWarning
from greyexp.notes import advice_of, kind_of
from greyexp.runtime.advice import Caller, for_python


def warn(message: str, caller: Caller | None = None) -> None:
    """Issue a note. With a `caller`, it also says how that call takes its advice."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(
        ("greyexp.", "contextlib")
    ):
        frame, level = frame.f_back, level + 1
    warning = GreyexpWarning(for_python(message, caller) if caller else message)
    warning.kind, warning.advice = kind_of(message), advice_of(message)
    warnings.warn(warning, stacklevel=level)


def warn_each(messages: Iterable[str], caller: Caller) -> None:
    for message in dict.fromkeys(messages):
        warn(message, caller)
