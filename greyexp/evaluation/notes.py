"""Notes for the user on unusual points, and on metrics that have no value."""

from collections.abc import Mapping, Sequence

from greyexp.data.series import Series
from greyexp.models.base.evidence import Mark
from greyexp.notes import Note, remedy
from greyexp.numerics.metrics import METRICS

_MOST_PERIODS = 5
_RECENT_POINTS = 3

_MARKS = {
    "outlier": (
        Note(
            "The model found outliers ({}) and gave them little weight. ",
            remedy("To leave out a period that you know to be unusual, use {dataset.exclude}."),
        )
    ),
    "last point": (
        Note(
            "The last value ({}) is far from the earlier ones. It is too early to tell an outlier from a "
            "lasting change, so the forecast is very uncertain. ",
            remedy("If it will not recur, leave it out with {dataset.exclude}."),
        )
    ),
    "level shift": "The series moved to a new level ({}), and the forecast goes on from there.",
    "recent shift": Note(
        "The series has just moved to a new level ({}), and the forecast goes on from there. It is too "
        "early to tell whether that will last, so the forecast is very uncertain. ",
        remedy("If it will not, leave those periods out with {dataset.exclude}."),
    ),
    "launch": "The series starts late ({}), so the model left out the zeros before that.",
}
# A metric that fails for the same reason as another is named with that one.
_SAME_CAUSE = {"theil_u": "mape", "smape": "mape", "squared_correlation": "r2"}


def mark_notes(series: Series, marks: Sequence[Mark]) -> list[str]:
    """One note for each kind of mark, which names its periods."""
    if not marks:
        return []
    labels = series.calendar.labels(len(series.values))
    prefix = "" if series.calendar.is_dated else "point "
    periods: dict[str, list[str]] = {}
    for mark in marks:
        periods.setdefault(_kind_of(mark, len(labels)), []).append(prefix + labels[mark.position])
    notes: list[str] = []
    for kind, names in periods.items():
        more = [f"{len(names) - _MOST_PERIODS} earlier"] if len(names) > _MOST_PERIODS else []
        template = Note(_MARKS[kind], kind=kind.replace(" ", "_"))
        notes.append(template.reworded(template.format(_listed([*names[-_MOST_PERIODS:], *more]))))
    return notes


def _kind_of(mark: Mark, length: int) -> str:
    age = length - mark.position
    if age == 1 and mark.kind != "launch":
        return "last point"
    return "recent shift" if mark.kind == "level shift" and age <= _RECENT_POINTS else mark.kind


def undefined_note(metrics: Mapping[str, float | None]) -> str | None:
    """One note that says which metrics are None, and why."""
    undefined: dict[str, None] = {}
    empty_segments = []
    for key, value in metrics.items():
        segment, name = key.split(".", 1)
        if value is not None or name == "model_error":
            continue
        if metrics[f"{segment}.mae"] is None:
            empty_segments.append(segment)
        elif name in METRICS:
            undefined[name] = None
    if list(undefined) == ["squared_correlation"] and not empty_segments:
        return None  # every flat forecast has no correlation, which is not worth a note
    nouns: dict[str, list[str]] = {}
    for name in undefined:
        blamed = _SAME_CAUSE[name] if _SAME_CAUSE.get(name) in undefined else name
        nouns.setdefault(METRICS[blamed].undefined, []).append(METRICS[name].noun)
    parts = [f"{_listed(names)}, because {cause}" for cause, names in nouns.items()]
    if empty_segments:
        parts.append(f"all {empty_segments[0]} errors, because no point has a prediction to score")
    return f"Undefined, and so null: {'; '.join(parts or ['some errors, because they overflow'])}."


def _listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]
