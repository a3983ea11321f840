"""Which series of a panel are sums of others, by their labels and by their values.

Labels such as "North / Total" suggest sums, and `numerics/sum_search.py` checks those against the
values and looks for more. Start at `sums_in`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from greyexp.data import words
from greyexp.data.ends import with_equal_periods
from greyexp.data.names import SEPARATOR
from greyexp.data.observations import few
from greyexp.data.series import Series, observed
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.mint import Sum
from greyexp.numerics.sum_search import find_sums

Labels = tuple[str, ...]  # one for each id column

_LATEST_PERIODS = 256  # that are searched; a sum which holds for so many is no accident


def sums_in(panel: Sequence[Series]) -> list[Sum]:
    """The series that are sums of others with the same frequency and the same column of values."""
    sums = []
    for group in positions_by(panel, lambda series: (series.calendar.frequency, series.measure)):
        if len(group) < 2:
            continue
        alike = [panel[position] for position in group]
        labels = [labels_of(series) for series in alike]
        totals = [row for row, own in enumerate(labels) if words.mentions(" ".join(own), words.SUM)]
        for whole, parts in find_sums(latest_values(alike), named_sums(labels), totals):
            sums.append(Sum(group[whole], tuple(group[part] for part in parts)))
    return sorted(sums)


def with_headings_as_ids(panel: Sequence[Series]) -> Sequence[Series]:
    """The panel with its headings as one more id, if they are such as Men, Women and Total.

    That takes a Total which is the sum of the others. Otherwise the columns measure different
    things, as sales and units do, and the panel stays as it is.
    """
    measures = {series.measure for series in panel}
    has_total = any(measure and stands_for_all(measure) for measure in measures)
    if len(measures) < 3 or not has_total:
        return panel
    merged = [replace(series, ids=(*series.ids, series.measure), measure="") for series in panel]
    for _, parts in sums_in(merged):
        if len({panel[part].measure for part in parts}) > 1:
            return merged
    return panel


def described(sums: Sequence[Sum], panel: Sequence[Series]) -> str:
    """A sentence on the sum with the most parts, and one that names the other sums."""
    widest, *others = sorted(sums, key=lambda each: -len(each.parts))
    parts = few([panel[part].name for part in widest.parts])
    text = f"{panel[widest.whole].name} is the sum of {parts}."
    if others:
        names = few([panel[other.whole].name for other in others])
        text += f" There are further sums: {names}."
    return text


def labels_of(series: Series) -> Labels:
    """What the series is called in each id column, by name where it has a name and a code."""
    name = series.name
    if series.measure:
        name = name.removesuffix(SEPARATOR + series.measure)
    pieces = tuple(name.split(SEPARATOR))
    if len(series.ids) > 1 and len(series.ids) != len(pieces):
        return series.ids  # the name does not split into one piece a column
    return pieces


def stands_for_all(label: str) -> bool:
    """Whether a label is one such as Total or All. An empty cell means the same."""
    return not label.strip() or words.is_only(label, words.SUM)


def is_called_total(series: Series) -> bool:
    """Whether a series is called Total in every id column."""
    return all(map(stands_for_all, labels_of(series)))


def named_sums(labels: Sequence[Labels]) -> Iterator[Sum]:
    """The sums that labels suggest: "North / Total" and "North" may add up all "North / …"."""
    depth = max(map(len, labels))
    # A part has a label of its own in every column.
    is_part = [len(own) == depth and not any(map(stands_for_all, own)) for own in labels]
    if all(is_part):
        return
    parts = {row for row in range(len(labels)) if is_part[row]}
    parts_with: dict[tuple[int, str], set[int]] = {}  # by column and label
    for row in parts:
        for column, label in enumerate(labels[row]):
            parts_with.setdefault((column, label), set()).add(row)

    for row, own in enumerate(labels):
        if is_part[row]:
            continue
        wanted = [(column, label) for column, label in enumerate(own) if not stands_for_all(label)]
        # A name with fewer labels may have left out the first columns as well as the last.
        for skipped in range(depth - len(own) + 1):
            matches = [parts_with.get((column + skipped, label), set()) for column, label in wanted]
            found = set.intersection(*matches) if matches else parts
            if found:
                yield Sum(row, tuple(sorted(found)))


def latest_values(panel: Sequence[Series]) -> Array:
    """A row for each series and a column for each of the latest periods. NaN where not observed."""
    groups = with_equal_periods(panel)
    moments_by_group = []
    for group in groups:
        series = panel[group[0]]
        moments_by_group.append(series.calendar.positions(len(series.values))[-_LATEST_PERIODS:])
    latest = np.unique(np.concatenate(moments_by_group))[-_LATEST_PERIODS:]

    table = np.full((len(panel), len(latest)), np.nan)
    for group, moments in zip(groups, moments_by_group, strict=True):
        count = np.count_nonzero(moments >= latest[0])
        if count:
            columns = np.searchsorted(latest, moments[-count:])
            table[np.ix_(group, columns)] = [observed(panel[row])[-count:] for row in group]
    return table
