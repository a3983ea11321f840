"""A panel as `reconcile=true` needs it: with the sums that it lacks, and with periods that line up."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from greyexp.data.calendar import FileCalendar
from greyexp.data.ends import early_end_words, ending_early, last_period
from greyexp.data.names import SEPARATOR
from greyexp.data.observations import counted, quoted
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


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The series of a data set, then the sums that were added, and which of them add up to which."""

    given: Dataset
    series: tuple[Series, ...]
    sums: tuple[Sum, ...]
    unusable_parts: tuple[str, ...] = ()  # series that could not be read, and may belong to a sum

    @classmethod
    def of(cls, dataset: Dataset) -> "Hierarchy":
        """Find the data's own sums and add the others. Nothing is added while a part is unusable."""
        panel = with_headings_as_ids(dataset.series)
        series, sums = list(panel), sums_in(panel)
        # A grand total that holds without the unusable series shows that they are no parts of it.
        if dataset.failures and not any(
            len(each.parts) + len(sums) == len(series) for each in sums
        ):
            return cls(
                dataset, dataset.series, tuple(sums), tuple(name for name, _ in dataset.failures)
            )
        found, taken = list(sums), {each.name for each in series}
        measures = positions_by(panel, lambda each: each.measure)
        for rows in measures:
            for name, parts in _lacking(panel, rows, found).items():
                name = (
                    SEPARATOR.join([name, series[rows[0]].measure]) if len(measures) > 1 else name
                )
                if name in taken:
                    raise _not_a_sum(
                        next(each for each in series if each.name == name), series, parts
                    )
                sums.append(Sum(len(series), parts))
                series.append(_added_up(name, [series[part] for part in parts]))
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
        return [each.name for each in self.series[len(self.given.series) :]]

    @property
    def members(self) -> list[int]:
        """The positions of the series that are a sum or a part."""
        return sorted({row for each in self.sums for row in (each.whole, *each.parts)})

    def pairs(self) -> Iterator[tuple[str, str]]:
        """The name of each sum with that of each of its parts."""
        for whole, parts in self.sums:
            yield from ((self.series[whole].name, self.series[part].name) for part in parts)


def _lacking(
    panel: Sequence[Series], rows: list[int], found: Sequence[Sum]
) -> dict[str, tuple[int, ...]]:
    """The names and the parts of the sums to add over these rows, which share their column of values."""
    wholes = {each.whole for each in found}
    parts = tuple(row for row in rows if row not in wholes)
    labels = [labels_of(panel[part]) for part in parts]
    # Taken for a part, a total or a subtotal that does not add up would be counted twice.
    for row in parts if len(parts) > 1 else ():
        if is_called_total(panel[row]):
            raise _not_a_sum(panel[row], panel, [part for part in parts if part != row])
    for whole, own in named_sums(labels):
        if len(own) > 1 or any(map(stands_for_all, labels[whole])):
            raise _not_a_sum(panel[parts[whole]], panel, [parts[at] for at in own])
    wanted = _sums_by_label(parts, labels)
    # A Total that leaves out some series, such as a price, is still the data's total.
    if len(parts) > 1 and not any(is_called_total(panel[row]) for row in rows if row in wholes):
        wanted[TOTAL] = parts
    present = {each.parts for each in found}
    return {name: own for name, own in wanted.items() if own not in present}


def _sums_by_label(parts: Sequence[int], labels: Sequence[Labels]) -> dict[str, tuple[int, ...]]:
    """With several id columns, the parts that have each value of each column."""
    depths = set(map(len, labels))
    if len(depths) != 1 or depths == {1}:
        return {}
    columns = list(zip(*labels, strict=True))
    uses = Counter(label for column in columns for label in set(column))
    sums = {}
    for number, column in enumerate(columns):
        groups = positions_by(column, str)
        # Such a column would only repeat the total, or the parts.
        if len(groups) in (1, len(parts)):
            continue
        is_ambiguous = any(uses[label] > 1 or label == TOTAL for label in set(column))
        for group in groups:
            label = column[group[0]]
            in_place = SEPARATOR.join(
                label if at == number else TOTAL for at in range(len(columns))
            )
            sums[in_place if is_ambiguous else label] = tuple(parts[at] for at in group)
    return sums


def _not_a_sum(total: Series, panel: Sequence[Series], parts: Sequence[int]) -> GreyexpError:
    terms = [panel[part] for part in parts]
    _check_periods([total, *terms])
    table = latest_values([total, *terms])
    added = table[1:].sum(axis=0)
    worst = int(np.nan_to_num(np.abs(table[0] - added), nan=-1).argmax())
    period = total.calendar.labels(len(total.values))[max(worst - len(added), -len(total.values))]
    return GreyexpError(
        f"reconcile=true: {quoted(total.name)} is not the sum of its {counted(len(terms), 'part')}. "
        f"In {period} it is {table[0, worst]:.8g}, and they add up to {added[worst]:.8g}. ",
        remedy(
            "Add the remainder as a series of its own, or choose only the parts with {dataset.select}."
        ),
        kind="not_a_sum",
    )


def _check_periods(panel: Sequence[Series]) -> None:
    """Series may start at different times. From there on, they must have the same periods."""
    other = next(
        (each for each in panel if each.calendar.frequency != panel[0].calendar.frequency), None
    )
    if other:
        raise GreyexpError(
            f"reconcile=true cannot add up {quoted(panel[0].name)} ({panel[0].calendar.frequency}) and "
            f"{quoted(other.name)} ({other.calendar.frequency}). ",
            remedy(
                "Set {dataset.resample} or {dataset.frequency}, or choose series with {dataset.select}."
            ),
            kind="unlike_periods",
        )
    early, latest = ending_early(panel)
    if early:
        first = min(early, key=lambda each: each.calendar.positions(len(each.values))[-1])
        fill = remedy("If nothing happened after that, {dataset.ends=zero} fills in zeros. ")
        raise GreyexpError(
            f"reconcile=true needs series that end together, but {early_end_words(early, latest)}. ",
            fill if latest.calendar.is_dated else "",
            remedy("{} cuts them all to the earliest end.", {"dataset.end": last_period(first)}),
            kind="ends_early",
        )
    longest = max(panel, key=lambda each: len(each.values))
    periods = longest.calendar.labels(len(longest.values))
    for each in panel:
        if each.calendar.labels(len(each.values)) != periods[-len(each.values) :]:
            raise GreyexpError(
                f"reconcile=true cannot add up {quoted(longest.name)} and {quoted(each.name)}, because one "
                "skips periods that the other has. ",
                remedy("Fill them with {dataset.gaps=zero} or {dataset.gaps=interpolate}."),
                kind="unlike_periods",
            )


def _added_up(name: str, parts: Sequence[Series]) -> Series:
    """The sum over the periods that all the parts have. It is a stand-in wherever one of them is."""
    _check_periods(parts)
    shortest = min(parts, key=lambda each: len(each.values))
    length, calendar = len(shortest.values), cast(FileCalendar, shortest.calendar)
    values = np.array([each.values[-length:] for each in parts])
    return replace(
        shortest,
        name=name,
        ids=(),
        values=values.sum(axis=0),
        calendar=replace(calendar, rows=np.zeros_like(calendar.rows)),
        drivers=_mean_drivers(parts, length),
        filled=_any([each.filled for each in parts], length),
        excluded=_any([each.excluded for each in parts], length),
        provisional=_provisional_sum(parts, values),
    )


def _any(masks: Sequence[NDArray[np.bool_] | None], length: int) -> NDArray[np.bool_] | None:
    marked = np.any([mask[-length:] for mask in masks if mask is not None], axis=0)
    return marked if marked.any() else None


def _mean_drivers(parts: Sequence[Series], length: int) -> Array | None:
    """The mean leaves a shared driver as it is, and follows the sum of one that each part has for itself."""
    tables = [
        each.drivers[len(each.values) - length :] for each in parts if each.drivers is not None
    ]
    if not tables:
        return None
    known = min(map(len, tables))
    return np.mean([table[:known] for table in tables], axis=0)


def _provisional_sum(parts: Sequence[Series], values: Array) -> Array | None:
    """Where a part's value draws on a later period, the sum as it was known before that period."""
    if all(each.provisional is None for each in parts):
        return None
    length = values.shape[1]
    none = np.full(length, np.nan)
    early = np.array(
        [none if each.provisional is None else each.provisional[-length:] for each in parts]
    )
    is_closed = np.isnan(early)
    return np.where(is_closed.all(axis=0), np.nan, np.where(is_closed, values, early).sum(axis=0))
