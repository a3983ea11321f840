"""Runs a list of checks and reports all that fail together."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any


def require(condition: object, fault: str) -> None:
    """Like `assert`, but not switched off by `python -O`."""
    if not condition:
        raise AssertionError(fault)


def run_checks(name: str, checks: Sequence[Callable[[Any], None]], subject: object) -> list[str]:
    """The names of the checks, if all pass. Otherwise an AssertionError that lists each fault."""
    faults, first = [], None
    for check in checks:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                check(subject)
        except Exception as error:
            first = first or error
            cause = (
                str(error)
                if isinstance(error, AssertionError)
                else f"{type(error).__name__}: {error}"
            )
            faults.append(f"- {check.__name__.replace('_', ' ')}: {' '.join(cause.split())[:400]}")
    if faults:
        lines = "\n".join(faults)
        raise AssertionError(
            f"{name} fails {len(faults)} of {len(checks)} checks:\n{lines}"
        ) from first
    return [check.__name__ for check in checks]
