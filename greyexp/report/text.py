"""Numbers, counts and lists as text."""

import math
import re
from collections.abc import Sequence

from greyexp.models.base.evidence import Cell
from greyexp.numerics.metrics import METRICS

# Control characters, and the code points that XML does not allow.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
LARGEST_WITHOUT_EXPONENT = 1e12
USUAL_METRICS = ("mape", "smape", "mase", "mae", "rmse")  # that the summary of one run shows


def plain(text: object, longest: int | None = None) -> str:
    """One line without control characters, cut in the middle if it is longer than `longest`."""
    line = _UNPRINTABLE.sub(" ", str(text))
    if longest is None or len(line) <= longest:
        return line
    half = longest // 2
    return f"{line[:half]}…{line[-(half - 1) :]}"


def show(value: Cell, digits: int = 5) -> str:
    """A cell as text: a float to so many significant digits, and a dash for a missing value."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if not isinstance(value, float):
        return plain(value)
    if 10**digits <= abs(value) < LARGEST_WITHOUT_EXPONENT:
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def metric_label(name: str) -> str:
    """A metric's heading: "MAPE %" for mape, and "95% coverage" for coverage_95."""
    if name in METRICS:
        return METRICS[name].label
    kind, _, level = name.partition("_")
    interval_labels = {
        "coverage": f"{level}% coverage",
        "msis": f"MSIS {level}%",
        "pinball": f"pinball loss {level}%",
    }
    return interval_labels.get(kind, name)


def scored(name: str, value: float | None, digits: int = 4) -> str:
    """A metric and its value in running text: "MAPE 2.46%"."""
    label = metric_label(name)
    unit = "%" if label.endswith(" %") and value is not None else ""
    return f"{label.removesuffix(' %')} {show(value, digits)}{unit}"


def count(number: int, noun: str) -> str:
    """A number with its noun: "1 run", "1,200 runs" or "3 series"."""
    ending = "" if number == 1 or noun.endswith("series") else "s"
    return f"{number:,} {noun}{ending}"


def listed(words: Sequence[str], most: int = 12) -> str:
    """Words in running text: "a, b and c". Those after the first `most` are only counted."""
    shown = list(words[:most])
    if len(words) > most:
        shown.append(f"{len(words) - most:,} more")
    if len(shown) < 2:
        return "".join(shown)
    separator = "; " if any(", " in word for word in shown) else ", "
    return f"{separator.join(shown[:-1])} and {shown[-1]}"
