"""Runs a list of checks and reports all that fail together."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

_LONGEST_CAUSE = 400  # in characters; NumPy's assertions print whole arrays


def require(condition: object, fault: str) -> None:
    """Like `assert`, but not switched off by `python -O`."""
    if not condition:
        raise AssertionError(fault)


def run_checks(name: str, checks: Sequence[Callable[[Any], None]], subject: object) -> list[str]:
    """The names of the checks, if all pass. Otherwise an AssertionError that lists each fault."""
    faults = []
    errors = []
    for check in checks:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                check(subject)
        except Exception as error:
            errors.append(error)
            faults.append(f"- {check.__name__.replace('_', ' ')}: {_cause(error)}")
    if faults:
        heading = f"{name} fails {len(faults)} of {len(checks)} checks:"
        raise AssertionError("\n".join([heading, *faults])) from errors[0]
    return [check.__name__ for check in checks]


def _cause(error: Exception) -> str:
    """The error on one short line."""
    text = str(error) if isinstance(error, AssertionError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())[:_LONGEST_CAUSE]
