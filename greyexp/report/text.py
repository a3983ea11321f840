"""Numbers and names as text. Whatever a user wrote stays plain text in every format."""

import math
import re
from collections.abc import Sequence

from greyexp.models.base.evidence import Cell
from greyexp.numerics.metrics import METRICS

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def plain(text: object, longest: int | None = None) -> str:
    """One line without control characters, cut in the middle if it is too long."""
    line = _CONTROL.sub(" ", str(text))
    if longest is None or len(line) <= longest:
        return line
    return f"{line[: longest // 2]}…{line[-(longest // 2 - 1) :]}"


def show(value: Cell, digits: int = 5) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if not isinstance(value, float):
        return plain(value)
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"


def metric_label(name: str) -> str:
    if name in METRICS:
        return METRICS[name].label
    kind, _, level = name.partition("_")
    return {
        "coverage": f"{level}% coverage",
        "msis": f"MSIS {level}%",
        "pinball": f"pinball loss {level}%",
    }.get(kind, name)


def scored(name: str, value: float | None, digits: int = 4) -> str:
    """A metric and its value in running text: MAPE 2.46%."""
    label = metric_label(name)
    return (
        f"{label.removesuffix(' %')} "
        f"{show(value, digits)}{'%' * (label.endswith(' %') and value is not None)}"
    )


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 or noun.endswith('series') else 's'}"


def listed(words: Sequence[str], most: int = 12) -> str:
    """Words in running text. Semicolons part those that hold commas themselves."""
    shown = [*words[:most], *([f"{len(words) - most:,} more"] if len(words) > most else [])]
    joint = "; " if any(", " in word for word in shown) else ", "
    return f"{joint.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)
