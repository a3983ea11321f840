"""Which series of a panel are sums of others, by their labels and by their values."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from greyexp.data import words
from greyexp.data.ends import with_equal_periods
from greyexp.data.names import SEPARATOR
from greyexp.data.observations import few
from greyexp.data.series import Series
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.mint import Sum
from greyexp.numerics.sum_search import find_sums

Labels = tuple[str, ...]

_LATEST_PERIODS = 256  # that are searched; a sum which holds for so many is no accident


def labels_of(series: Series) -> Labels:
    """What the series is called in each id column. Names come before the codes that they stand for."""
    pieces = tuple(
        series.name.removesuffix(SEPARATOR + series.measure if series.measure else "").split(
            SEPARATOR
        )
    )
    return pieces if len(series.ids) in (0, 1, len(pieces)) else series.ids


def stands_for_all(label: str) -> bool:
    """Whether a label is one such as Total or All. An empty cell means the same."""
    return not label.strip() or words.is_only(label, words.SUM)


def is_called_total(series: Series) -> bool:
    """Whether a series is called Total in every id column."""
    return all(map(stands_for_all, labels_of(series)))


def sums_in(panel: Sequence[Series]) -> list[Sum]:
    """The series that are sums of others with the same frequency and the same column of values."""
    sums = []
    for group in positions_by(panel, lambda series: (series.calendar.frequency, series.measure)):
        if len(group) < 2:
            continue
        alike = [panel[position] for position in group]
        labels = list(map(labels_of, alike))
        totals = [row for row, own in enumerate(labels) if words.mentions(" ".join(own), words.SUM)]
        for whole, parts in find_sums(latest_values(alike), named_sums(labels), totals):
            sums.append(Sum(group[whole], tuple(group[part] for part in parts)))
    return sorted(sums)


def with_headings_as_ids(panel: Sequence[Series]) -> Sequence[Series]:
    """Columns of values such as Men, Women and Total are one more id, if Total is the sum of the others.

    Otherwise they measure different things, as sales and units do, and the panel stays as it is.
    """
    measures = {series.measure for series in panel}
    if len(measures) < 3 or not any(measure and stands_for_all(measure) for measure in measures):
        return panel
    merged = [replace(series, ids=(*series.ids, series.measure), measure="") for series in panel]
    adds_up = any(len({panel[part].measure for part in each.parts}) > 1 for each in sums_in(merged))
    return merged if adds_up else panel


def latest_values(panel: Sequence[Series]) -> Array:
    """A row for each series and a column for each of the latest periods. What was not observed is NaN."""
    groups = with_equal_periods(panel)
    firsts = (panel[group[0]] for group in groups)
    moments = [each.calendar.positions(len(each.values))[-_LATEST_PERIODS:] for each in firsts]
    columns = np.unique(np.concatenate(moments))[-_LATEST_PERIODS:]
    table = np.full((len(panel), len(columns)), np.nan)
    for group, own in zip(groups, moments, strict=True):
        if count := np.count_nonzero(own >= columns[0]):
            values = [_observed(panel[row])[-count:] for row in group]
            table[np.ix_(group, np.searchsorted(columns, own[-count:]))] = values
    return table


def described(sums: Sequence[Sum], panel: Sequence[Series]) -> str:
    """A sentence on the widest sum, which names the others."""
    widest, *others = sorted(sums, key=lambda each: -len(each.parts))
    parts = few([panel[part].name for part in widest.parts])
    names = few([panel[other.whole].name for other in others])
    more = f" There are further sums: {names}." if others else ""
    return f"{panel[widest.whole].name} is the sum of {parts}.{more}"


def _observed(series: Series) -> Array:
    return (
        series.values if series.filled is None else np.where(series.filled, np.nan, series.values)
    )


def named_sums(labels: Sequence[Labels]) -> Iterator[Sum]:
    """What the names suggest: "North / Total" and "North" are each the sum of all the "North / …"."""
    depth = max(map(len, labels))
    is_part = [len(own) == depth and not any(map(stands_for_all, own)) for own in labels]
    if all(is_part):
        return
    parts = {row for row, verdict in enumerate(is_part) if verdict}
    having: dict[tuple[int, str], set[int]] = {}
    for row in parts:
        for column, label in enumerate(labels[row]):
            having.setdefault((column, label), set()).add(row)
    for row, own in enumerate(labels):
        if is_part[row]:
            continue
        wanted = [(column, label) for column, label in enumerate(own) if not stands_for_all(label)]
        # A name with fewer labels may have left out the first columns as well as the last.
        for skipped in range(depth - len(own) + 1):
            matches = [having.get((column + skipped, label), set()) for column, label in wanted]
            if found := set.intersection(*matches) if matches else parts:
                yield Sum(row, tuple(sorted(found)))
