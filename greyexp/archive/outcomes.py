"""The table and the sentences with which the rerun of a study ends."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from greyexp.archive.repeating import Outcome, Verdict
from greyexp.models.base.evidence import Table
from greyexp.report.text import count, listed, plain, show
from greyexp.tracking.files import write_csv

_WORDS: dict[Verdict, str] = {
    "different": "DIFFERENT",
    "not repeated": "NOT REPEATED",
    "rounding": "the same but for rounding",
    "identical": "identical",
    "no result": "without a result to repeat",
}
_FAULTS = ("different", "not repeated")
_MOST_ROWS = 40


def outcome_words(outcome: Outcome) -> str:
    """The verdict, for reading."""
    return _WORDS[outcome.verdict]


def outcomes_table(outcomes: Sequence[Outcome]) -> Table:
    """A row for each job. Where there are too many, those that differ come first."""
    shown, title = list(outcomes), "The rerun against the original"
    if len(shown) > _MOST_ROWS:
        shown = sorted(shown, key=lambda each: list(_WORDS).index(each.verdict))[:_MOST_ROWS]
        title += f" ({_MOST_ROWS} of {len(outcomes):,} jobs; rerun.csv has all)"
    rows = tuple(
        (plain(each.earlier.name, 60), outcome_words(each), _share(each), _details(each))
        for each in shown
    )
    return Table("rerun", title, ("job", "result", "by up to", "details"), rows)


def write_outcomes(outcomes: Sequence[Outcome], folder: Path) -> None:
    """rerun.csv has a row for each job, and differences.csv one for each column that differs."""
    jobs = (
        (
            number,
            each.earlier.name,
            each.verdict,
            each.later and each.differences.largest,
            _details(each),
        )
        for number, each in enumerate(outcomes)
    )
    write_csv(
        folder / "rerun.csv", ("job", "name", "result", "largest_difference", "details"), jobs
    )
    columns = [
        (number, *found) for number, each in enumerate(outcomes) for found in each.differences.found
    ]
    write_csv(folder / "differences.csv", ("job", "file", "column", "largest_difference"), columns)


def tally(outcomes: Sequence[Outcome]) -> str:
    """How many jobs got each verdict."""
    counts = Counter(each.verdict for each in outcomes)
    parts = [f"{counts[verdict]:,} {words}" for verdict, words in _WORDS.items() if counts[verdict]]
    return f"{count(len(outcomes), 'job')}: {listed(parts)}."


def fault(outcomes: Sequence[Outcome]) -> str | None:
    """Why the study counts as not reproduced, if it does."""
    faulty = [each for each in outcomes if each.verdict in _FAULTS]
    if not faulty:
        return None if any(each.later for each in outcomes) else "no job has a result to repeat."
    first = min(faulty, key=lambda each: each.obstacle is None)
    cause = (
        f"was not repeated: {first.obstacle}" if first.obstacle else f"differs: {_details(first)}."
    )
    return plain(
        f"{len(faulty):,} of {count(len(outcomes), 'job')} did not reproduce. {first.earlier.name} {cause}"
    )


def _share(outcome: Outcome) -> str:
    largest = outcome.differences.largest
    return f"{show(100 * largest, 2)}%" if largest and math.isfinite(largest) else ""


def _details(outcome: Outcome) -> str:
    if outcome.later is None:
        return plain(outcome.obstacle or "it failed before it had data")
    differences, parts = outcome.differences, []
    if not outcome.has_same_data:
        parts.append("other data")
    if outcome.later.failed:
        cause = outcome.later.result["failures"][0]["error"].rstrip(".")
        parts.append(
            "it failed both times" if outcome.earlier.failed else f"it fails now: {plain(cause)}"
        )
    elif outcome.earlier.failed:
        parts.append("it failed then, and runs now")
    elif differences.real:
        parts += ["the same point forecasts"] * differences.keeps_point_forecasts + [
            differences.places()
        ]
    return "; ".join(parts)
