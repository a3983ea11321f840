"""The table and the sentences with which the rerun of a study ends."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from greyexp.archive.repeating import Outcome, Verdict
from greyexp.models.base.evidence import Table
from greyexp.report.text import count, listed, plain, show
from greyexp.tracking.files import write_csv

# The worst comes first.
_WORDS: dict[Verdict, str] = {
    "different": "DIFFERENT",
    "not repeated": "NOT REPEATED",
    "rounding": "the same but for rounding",
    "identical": "identical",
    "no result": "without a result to repeat",
}
_FAULTS = ("different", "not repeated")
_MOST_ROWS = 40
_LONGEST_NAME = 60


def outcome_words(outcome: Outcome) -> str:
    """The verdict, for reading."""
    return _WORDS[outcome.verdict]


def outcomes_table(outcomes: Sequence[Outcome]) -> Table:
    """A row for each job. Where there are too many, those that differ come first."""
    shown = list(outcomes)
    title = "The rerun against the original"
    if len(shown) > _MOST_ROWS:
        shown = sorted(shown, key=lambda each: list(_WORDS).index(each.verdict))[:_MOST_ROWS]
        title += f" ({_MOST_ROWS} of {len(outcomes):,} jobs; rerun.csv has all)"
    rows = tuple(
        (
            plain(each.earlier.name, _LONGEST_NAME),
            outcome_words(each),
            _percent(each),
            _details(each),
        )
        for each in shown
    )
    return Table("rerun", title, ("job", "result", "by up to", "details"), rows)


def write_outcomes(outcomes: Sequence[Outcome], folder: Path) -> None:
    """Write rerun.csv with a row for each job, and differences.csv with one for each difference."""
    jobs = []
    differences = []
    for number, outcome in enumerate(outcomes):
        largest = outcome.differences.largest if outcome.later else None
        jobs.append((number, outcome.earlier.name, outcome.verdict, largest, _details(outcome)))
        differences += [(number, *difference) for difference in outcome.differences.found]
    header = ["job", "name", "result", "largest_difference", "details"]
    write_csv(folder / "rerun.csv", header, jobs)
    header = ["job", "file", "column", "largest_difference"]
    write_csv(folder / "differences.csv", header, differences)


def tally(outcomes: Sequence[Outcome]) -> str:
    """How many jobs got each verdict."""
    counts = Counter(each.verdict for each in outcomes)
    parts = [f"{counts[verdict]:,} {words}" for verdict, words in _WORDS.items() if counts[verdict]]
    return f"{count(len(outcomes), 'job')}: {listed(parts)}."


def why_not_reproduced(outcomes: Sequence[Outcome]) -> str | None:
    """Why the study counts as not reproduced. None if it was reproduced."""
    faulty = [outcome for outcome in outcomes if outcome.verdict in _FAULTS]
    if not faulty:
        has_results = any(outcome.later for outcome in outcomes)
        return None if has_results else "no job has a result to repeat."
    # A job that could not run is named first, since the user can often mend that.
    if not_repeated := [outcome for outcome in faulty if outcome.obstacle]:
        first = not_repeated[0]
        cause = f"was not repeated: {first.obstacle}"
    else:
        first = faulty[0]
        cause = f"differs: {_details(first)}."
    total = count(len(outcomes), "job")
    return plain(f"{len(faulty):,} of {total} did not reproduce. {first.earlier.name} {cause}")


def _percent(outcome: Outcome) -> str:
    largest = outcome.differences.largest
    return f"{show(100 * largest, 2)}%" if largest and math.isfinite(largest) else ""


def _details(outcome: Outcome) -> str:
    earlier, later, differences = outcome.earlier, outcome.later, outcome.differences
    if later is None:
        return plain(outcome.obstacle or "it failed before it had data")
    parts = []
    if not outcome.has_same_data:
        parts.append("other data")
    if earlier.failed and later.failed:
        parts.append("it failed both times")
    elif later.failed:
        cause = later.result["failures"][0]["error"].rstrip(".")
        parts.append(f"it fails now: {plain(cause)}")
    elif earlier.failed:
        parts.append("it failed then, and runs now")
    elif differences.beyond_rounding:
        if differences.keeps_point_forecasts:
            parts.append("the same point forecasts")
        parts.append(differences.places())
    return "; ".join(parts)
