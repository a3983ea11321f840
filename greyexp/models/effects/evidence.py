"""The table of effects, and the chart of a series' parts."""

from typing import NamedTuple

import numpy as np

from greyexp.models.base.evidence import Cell, Chart, Panel, Table
from greyexp.models.base.sample import Sample
from greyexp.models.effects.columns import Column, Periods
from greyexp.models.effects.estimates import Estimates
from greyexp.numerics.arrays import Array
from greyexp.numerics.seasons import seasonal_patterns

_Z_95 = 1.96
_BEND_POINTS = (10, 50, 90)  # the percentiles of a driver between which a bent effect is stated
_MOST_LINES = 6


class Size(NamedTuple):
    """One statement of an effect: by how much the series changes, and with what."""

    name: str
    cause: str
    size: float | None = None
    low: float | None = None
    high: float | None = None
    chance: float | None = None


def sizes_of(estimates: Estimates, sample: Sample) -> list[Size]:
    """In the series' unit, or in percent where the effects multiply."""
    rows = [Size(column.effect, "each time: closed, so zero") for column in estimates.closures]
    for name, chance in estimates.chances:
        own = np.array([column.effect == name for column in estimates.columns], dtype=bool)
        columns = [column for column in estimates.columns if column.effect == name]
        if not columns:
            rows.append(Size(name, "no clear effect", chance=chance))
        for suffix, cause, change in _changes(columns, sample) if columns else ():
            size = change @ estimates.coefficients[own]
            margin = _Z_95 * np.sqrt(max(change @ estimates.covariance[own][:, own] @ change, 0))
            ends = np.array([size, size - margin, size + margin])
            shown = 100 * np.expm1(ends) if estimates.multiplies else ends
            rows.append(Size(name + suffix, cause, *shown.tolist(), chance))  # type: ignore[call-arg]
    return rows


def _changes(columns: list[Column], sample: Sample) -> list[tuple[str, str, Array]]:
    """The changes of an effect's columns that are worth stating, with a suffix and words for each."""
    first = columns[0]
    if first.driver is None or sample.drivers is None:
        days = f"{first.numbers[0]:g} day{'s' * (first.numbers[0] != 1)}"
        windows = {
            "before": f"the {days} before",
            "from": f"the {days} from it",
            "after": f"the {days} after",
        }
        cause = (
            "each time, on average over the day"
            if first.phases
            else windows.get(first.shape, "each time")
        )
        return [("", cause, np.full(len(columns), 1 / len(columns)))]
    x = sample.drivers[: len(sample.y), first.driver]
    if columns[-1].shape != "bend":
        cause = "each time" if np.isin(x, (0, 1)).all() else "a rise of 1"
        cause, step = ("a rise of 1%", np.log(1.01)) if first.shape == "log" else (cause, 1.0)
        suffixes = [", a period later" * column.is_delayed for column in columns]
        return [
            (suffix, cause, row)
            for suffix, row in zip(suffixes, step * np.eye(len(columns)), strict=True)
        ]
    points = np.percentile(x, _BEND_POINTS)
    changes = np.diff([column.of_driver(points) for column in columns]).T
    return [
        (suffix, f"a rise from {start:.4g} to {stop:.4g}", change)
        for suffix, start, stop, change in zip(
            (", low", ", high"), points, points[1:], changes, strict=False
        )
    ]


def effects_table(estimates: Estimates, sample: Sample) -> Table:
    unit = "change %" if estimates.multiplies else "change"
    rows: list[tuple[Cell, ...]] = [
        (*row[:-1], None if row.chance is None else round(100 * row.chance))
        for row in sizes_of(estimates, sample)
    ]
    title = "Effects, which " + (
        "multiply the series" if estimates.multiplies else "add to the series"
    )
    return Table(
        "effects",
        title if estimates.columns else "Effects",
        ("effect", "for", unit, "95% low", "95% high", "chance %"),
        tuple(rows) or (("none was found", "", None, None, None, None),),
        most_on_screen=15,
        of_final_fit=True,
    )


def parts_chart(estimates: Estimates, sample: Sample, rest: Sample) -> Chart:
    """The trend, the seasons and the effects, in the series' unit."""
    periods = Periods(len(sample.y), sample.drivers, sample.dates)
    seasons = [season for season in sample.seasons if len(sample.y) >= 2 * season]
    patterns = {
        f"season of {season}": pattern.past
        for season, pattern in zip(
            seasons, seasonal_patterns(rest.y, seasons) if seasons else (), strict=True
        )
    }
    trend = _smoothed(rest.y - sum(patterns.values()), seasons[0] if seasons else 3)
    parts = (periods.table(estimates.columns) - estimates.centres) * estimates.coefficients
    effects: dict[str, Array] = {}
    for column, part in zip(estimates.columns, parts.T, strict=True):
        name = column.effect if column.driver is not None else "holidays, events and dates"
        effects[name] = effects.get(name, 0) + part
    lines = {name: estimates.put_back(trend, effect) - trend for name, effect in effects.items()}
    if estimates.closures:
        lines["closures"] = -estimates.closed(periods) * rest.y
    largest = dict(sorted(lines.items(), key=lambda line: -np.ptp(line[1]))[:_MOST_LINES])
    panels = [
        Panel("The series and its trend", {"series": sample.y, "trend": trend}),
        Panel("Seasons", patterns),
        Panel("Effects" + (f": {next(iter(largest))}" if len(largest) == 1 else ""), largest),
    ]
    return Chart("parts", tuple(panel for panel in panels if panel.lines))


def _smoothed(x: Array, width: int) -> Array:
    """A centred moving average, which narrows towards the ends."""
    time, sums = np.arange(len(x)), np.concatenate([[0], np.cumsum(x)])
    reach = np.minimum(width // 2, np.minimum(time, time[::-1]))
    return (sums[time + reach + 1] - sums[time - reach]) / (2 * reach + 1)
