"""A panel as `reconcile=true` needs it: with the sums that it lacks, and with periods that line up.

`sums.py` finds the sums that the data have. This file adds a grand total, and with several id
columns a subtotal for each label. A `row` is a series' position in the panel.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from greyexp.data.calendar import FileCalendar
from greyexp.data.ends import early_end_words, ending_early, last_moment, last_period
from greyexp.data.names import SEPARATOR
from greyexp.data.observations import Mask, counted, quoted
from greyexp.data.series import Dataset, Series
from greyexp.data.sums import (
    Labels,
    is_called_total,
    labels_of,
    latest_values,
    named_sums,
    stands_for_all,
    sums_in,
    with_headings_as_ids,
)
from greyexp.errors import GreyexpError
from greyexp.notes import remedy
from greyexp.numerics.arrays import Array, positions_by
from greyexp.numerics.mint import Sum

TOTAL = "Total"

_PartsByName = dict[str, tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The series of a data set, then the sums that were added, and which add up to which."""

    given: Dataset
    series: tuple[Series, ...]
    sums: tuple[Sum, ...]
    unusable_parts: tuple[str, ...] = ()  # series that could not be read, and may belong to a sum

    @classmethod
    def of(cls, dataset: Dataset) -> "Hierarchy":
        """Find the data's own sums and add the others. None is added while a part is unusable."""
        panel = with_headings_as_ids(dataset.series)
        own_sums = sums_in(panel)
        # A grand total that holds without the unusable series shows that they are no parts of it.
        part_count = len(panel) - len(own_sums)
        has_grand_total = any(len(parts) == part_count for _, parts in own_sums)
        if dataset.failures and not has_grand_total:
            unusable = tuple(name for name, _ in dataset.failures)
            return cls(dataset, dataset.series, tuple(own_sums), unusable)

        series = list(panel)
        sums = list(own_sums)
        names = [each.name for each in panel]
        taken = set(names)
        for name, parts in _missing_sums(panel, own_sums):
            if name in taken:
                raise _not_a_sum(panel[names.index(name)], panel, parts)
            sums.append(Sum(len(series), parts))
            series.append(_added_up(name, [panel[part] for part in parts]))
        if not sums:
            raise GreyexpError(
                "reconcile=true needs several series to add up, and there is only one. ",
                remedy("Check {dataset.id} and {dataset.select}, or set {reconcile=false}."),
                kind="nothing_to_reconcile",
            )
        hierarchy = cls(dataset, tuple(series), tuple(sums))
        _check_periods([series[row] for row in hierarchy.members])
        return hierarchy

    @property
    def added(self) -> list[str]:
        """The names of the sums that the data did not have."""
        return [series.name for series in self.series[len(self.given.series) :]]

    @property
    def members(self) -> list[int]:
        """The positions of the series that are a sum or a part."""
        return sorted({row for whole, parts in self.sums for row in (whole, *parts)})

    def pairs(self) -> Iterator[tuple[str, str]]:
        """The name of each sum with that of each of its parts."""
        for whole, parts in self.sums:
            for part in parts:
                yield self.series[whole].name, self.series[part].name


def _missing_sums(
    panel: Sequence[Series], own_sums: Sequence[Sum]
) -> Iterator[tuple[str, tuple[int, ...]]]:
    """The name and the parts of each sum to add. Each column of values is added up by itself."""
    measures = positions_by(panel, lambda series: series.measure)
    for rows in measures:
        suffix = SEPARATOR + panel[rows[0]].measure if len(measures) > 1 else ""
        for name, parts in _missing_sums_of_measure(panel, rows, own_sums).items():
            yield name + suffix, parts


def _missing_sums_of_measure(
    panel: Sequence[Series], rows: list[int], own_sums: Sequence[Sum]
) -> _PartsByName:
    wholes = {whole for whole, _ in own_sums}
    parts = tuple(row for row in rows if row not in wholes)
    labels = [labels_of(panel[part]) for part in parts]
    _refuse_false_totals(panel, parts, labels)

    wanted = _subtotals(parts, labels)
    # A Total that leaves out some series, such as a price, is still the data's total.
    has_total = any(is_called_total(panel[row]) for row in rows if row in wholes)
    if len(parts) > 1 and not has_total:
        wanted[TOTAL] = parts
    already_summed = {own_parts for _, own_parts in own_sums}
    return {name: terms for name, terms in wanted.items() if terms not in already_summed}


def _refuse_false_totals(
    panel: Sequence[Series], parts: Sequence[int], labels: Sequence[Labels]
) -> None:
    """Taken for a part, a total or a subtotal that does not add up would be counted twice."""
    if len(parts) > 1:
        for row in parts:
            if is_called_total(panel[row]):
                raise _not_a_sum(panel[row], panel, [part for part in parts if part != row])
    # These sums count positions among the `parts`.
    for whole, terms in named_sums(labels):
        if len(terms) > 1 or any(map(stands_for_all, labels[whole])):
            raise _not_a_sum(panel[parts[whole]], panel, [parts[term] for term in terms])


def _subtotals(parts: Sequence[int], labels: Sequence[Labels]) -> _PartsByName:
    """With several id columns, the parts that have each label of each column."""
    depths = set(map(len, labels))
    if len(depths) != 1 or depths == {1}:
        return {}
    columns = list(zip(*labels, strict=True))
    columns_with = Counter(label for column in columns for label in set(column))
    subtotals = {}
    for number, column in enumerate(columns):
        groups = positions_by(column, str)
        # Such a column would only repeat the total, or the parts.
        if len(groups) in (1, len(parts)):
            continue
        is_ambiguous = any(columns_with[label] > 1 or label == TOTAL for label in set(column))
        for group in groups:
            name = column[group[0]]
            if is_ambiguous:
                # "Total / North" says which column the label is from.
                pieces = [TOTAL] * len(columns)
                pieces[number] = name
                name = SEPARATOR.join(pieces)
            subtotals[name] = tuple(parts[position] for position in group)
    return subtotals


def _not_a_sum(total: Series, panel: Sequence[Series], parts: Sequence[int]) -> GreyexpError:
    """The error that shows the period in which `total` is furthest from the sum of the parts."""
    terms = [panel[part] for part in parts]
    _check_periods([total, *terms])
    table = latest_values([total, *terms])
    given = table[0]
    added = table[1:].sum(axis=0)
    worst = int(np.nan_to_num(np.abs(given - added), nan=-1).argmax())
    # The series end together, but the total may start later than the table.
    periods_from_the_end = min(len(added) - worst, len(total.values))
    period = _periods(total)[-periods_from_the_end]
    return GreyexpError(
        f"reconcile=true: {quoted(total.name)} is not the sum of its "
        f"{counted(len(terms), 'part')}. "
        f"In {period} it is {given[worst]:.8g}, and they add up to {added[worst]:.8g}. ",
        remedy(
            "Add the remainder as a series of its own, "
            "or choose only the parts with {dataset.select}."
        ),
        kind="not_a_sum",
    )


def _check_periods(panel: Sequence[Series]) -> None:
    """Series may start at different times. From there on, they must have the same periods."""
    _check_frequencies(panel)
    _check_ends(panel)
    longest = max(panel, key=lambda series: len(series.values))
    all_periods = _periods(longest)
    for series in panel:
        if _periods(series) != all_periods[-len(series.values) :]:
            raise GreyexpError(
                f"reconcile=true cannot add up {quoted(longest.name)} and {quoted(series.name)}, "
                "because one skips periods that the other has. ",
                remedy("Fill them with {dataset.gaps=zero} or {dataset.gaps=interpolate}."),
                kind="unlike_periods",
            )


def _check_frequencies(panel: Sequence[Series]) -> None:
    first = panel[0]
    frequency = first.calendar.frequency
    for other in panel:
        if other.calendar.frequency != frequency:
            raise GreyexpError(
                f"reconcile=true cannot add up {quoted(first.name)} ({frequency}) and "
                f"{quoted(other.name)} ({other.calendar.frequency}). ",
                remedy(
                    "Set {dataset.resample} or {dataset.frequency}, "
                    "or choose series with {dataset.select}."
                ),
                kind="unlike_periods",
            )


def _check_ends(panel: Sequence[Series]) -> None:
    early, latest = ending_early(panel)
    if not early:
        return
    earliest_end = last_period(min(early, key=last_moment))
    fill = remedy("If nothing happened after that, {dataset.ends=zero} fills in zeros. ")
    raise GreyexpError(
        f"reconcile=true needs series that end together, but {early_end_words(early, latest)}. ",
        fill if latest.calendar.is_dated else "",
        remedy("{} cuts them all to the earliest end.", {"dataset.end": earliest_end}),
        kind="ends_early",
    )


def _periods(series: Series) -> list[str]:
    return series.calendar.labels(len(series.values))


def _added_up(name: str, parts: Sequence[Series]) -> Series:
    """The sum over the periods that all the parts have. It is a stand-in where any of them is."""
    _check_periods(parts)
    shortest = min(parts, key=lambda part: len(part.values))
    length = len(shortest.values)
    calendar = cast(FileCalendar, shortest.calendar)
    values = np.array([part.values[-length:] for part in parts])
    return replace(
        shortest,
        name=name,
        ids=(),
        values=values.sum(axis=0),
        calendar=replace(calendar, rows=np.zeros_like(calendar.rows)),
        drivers=_mean_drivers(parts, length),
        filled=_marked_in_any([part.filled for part in parts], length),
        excluded=_marked_in_any([part.excluded for part in parts], length),
        provisional=_provisional_sum(parts, values),
    )


def _marked_in_any(masks: Sequence[Mask | None], length: int) -> Mask | None:
    marked = np.any([mask[-length:] for mask in masks if mask is not None], axis=0)
    return marked if marked.any() else None


def _mean_drivers(parts: Sequence[Series], length: int) -> Array | None:
    """The mean of the parts' drivers, so that one which they all share stays as it is."""
    tables = [
        part.drivers[len(part.values) - length :] for part in parts if part.drivers is not None
    ]
    if not tables:
        return None
    known = min(map(len, tables))
    return np.mean([table[:known] for table in tables], axis=0)


def _provisional_sum(parts: Sequence[Series], values: Array) -> Array | None:
    """Where a part's value draws on a later period, the sum as it was known before that period."""
    if all(part.provisional is None for part in parts):
        return None
    length = values.shape[1]
    provisional = np.full(values.shape, np.nan)
    for row, part in enumerate(parts):
        if part.provisional is not None:
            provisional[row] = part.provisional[-length:]
    is_final = np.isnan(provisional)
    as_known_then = np.where(is_final, values, provisional).sum(axis=0)
    return np.where(is_final.all(axis=0), np.nan, as_known_then)
