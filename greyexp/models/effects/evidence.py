"""The table of effects, and the chart of a series' parts."""

from typing import NamedTuple

import numpy as np

from greyexp.models.base.evidence import Cell, Chart, Panel, Table
from greyexp.models.base.sample import Sample
from greyexp.models.effects.columns import Column, Periods
from greyexp.models.effects.estimates import Estimates
from greyexp.numerics.arrays import Array
from greyexp.numerics.seasons import seasonal_patterns

Z_95 = 1.96  # standard deviations from the centre to an end of a normal 95% interval
_BEND_PERCENTILES = (10, 50, 90)  # of a driver; a bent effect is reported from each to the next
_MOST_ROWS_ON_SCREEN = 15
_MOST_LINES = 6  # in the chart's panel of effects
_TREND_WIDTH = 3  # of the moving average, for a series without a season


class Size(NamedTuple):
    """One row of the table: by how much the series changes for a cause, with a 95% interval."""

    name: str
    cause: str
    size: float | None = None
    low: float | None = None
    high: float | None = None
    chance: float | None = None  # that the effect exists


class _Contrast(NamedTuple):
    """A change in an effect's columns that is worth reporting."""

    suffix: str  # for the effect's name
    cause: str  # such as "a rise of 1%"
    change: Array  # in each column


def sizes_of(estimates: Estimates, sample: Sample) -> list[Size]:
    """The size of each effect: in the series' unit, or in percent where the effects multiply."""
    sizes = [Size(column.effect, "each time: closed, so zero") for column in estimates.closures]
    for name, chance in estimates.chances:
        columns = [column for column in estimates.columns if column.effect == name]
        if not columns:
            sizes.append(Size(name, "no clear effect", chance=chance))
            continue
        own = np.array([column.effect == name for column in estimates.columns], dtype=bool)
        coefficients, covariance = estimates.coefficients[own], estimates.covariance[own][:, own]
        for suffix, cause, change in _contrasts(columns, sample):
            centre = change @ coefficients
            margin = Z_95 * np.sqrt(max(change @ covariance @ change, 0))
            values = np.array([centre, centre - margin, centre + margin])
            if estimates.multiplies:
                values = 100 * np.expm1(values)
            size, low, high = values.tolist()
            sizes.append(Size(name + suffix, cause, size, low, high, chance))
    return sizes


def _contrasts(columns: list[Column], sample: Sample) -> list[_Contrast]:
    first = columns[0]
    if first.driver is None or sample.drivers is None:
        mean_of_columns = np.full(len(columns), 1 / len(columns))
        return [_Contrast("", _cause_in_calendar(first), mean_of_columns)]
    x = sample.drivers[: len(sample.y), first.driver]
    if columns[-1].shape == "bend":
        return _contrasts_of_bend(columns, x)

    if first.shape == "log":
        cause, step = "a rise of 1%", np.log(1.01)
    elif np.isin(x, (0, 1)).all():
        cause, step = "each time", 1.0
    else:
        cause, step = "a rise of 1", 1.0
    return [
        _Contrast(", a period later" if column.is_delayed else "", cause, change)
        for column, change in zip(columns, step * np.eye(len(columns)), strict=True)
    ]


def _cause_in_calendar(column: Column) -> str:
    if column.phases:
        return "each time, on average over the day"
    length = column.numbers[0]
    days = "1 day" if length == 1 else f"{length:g} days"
    windows = {
        "before": f"the {days} before",
        "from": f"the {days} from it",
        "after": f"the {days} after",
    }
    return windows.get(column.shape, "each time")


def _contrasts_of_bend(columns: list[Column], x: Array) -> list[_Contrast]:
    points = np.percentile(x, _BEND_PERCENTILES)
    low, middle, high = points
    lower_change, upper_change = np.diff([column.of_driver(points) for column in columns]).T
    return [
        _Contrast(", low", f"a rise from {low:.4g} to {middle:.4g}", lower_change),
        _Contrast(", high", f"a rise from {middle:.4g} to {high:.4g}", upper_change),
    ]


def effects_table(estimates: Estimates, sample: Sample) -> Table:
    """Each effect with its size, its interval and the chance that it exists."""
    rows: list[tuple[Cell, ...]] = []
    for name, cause, size, low, high, chance in sizes_of(estimates, sample):
        percent = None if chance is None else round(100 * chance)
        rows.append((name, cause, size, low, high, percent))
    if not rows:
        rows.append(("none was found", "", None, None, None, None))

    if not estimates.columns:
        title = "Effects"
    elif estimates.multiplies:
        title = "Effects, which multiply the series"
    else:
        title = "Effects, which add to the series"
    unit = "change %" if estimates.multiplies else "change"
    return Table(
        "effects",
        title,
        ("effect", "for", unit, "95% low", "95% high", "chance %"),
        tuple(rows),
        most_on_screen=_MOST_ROWS_ON_SCREEN,
        of_final_fit=True,
    )


def parts_chart(estimates: Estimates, sample: Sample, adjusted: Sample) -> Chart:
    """The trend, the seasons and the largest effects, in the series' unit."""
    seasons = [season for season in sample.seasons if len(sample.y) >= 2 * season]
    patterns = {}
    if seasons:
        for season, pattern in zip(seasons, seasonal_patterns(adjusted.y, seasons), strict=True):
            patterns[f"season of {season}"] = pattern.past
    width = seasons[0] if seasons else _TREND_WIDTH
    trend = _moving_average(adjusted.y - sum(patterns.values()), width)

    lines = _effect_lines(estimates, sample, adjusted, trend)
    largest = sorted(lines, key=lambda name: -np.ptp(lines[name]))[:_MOST_LINES]
    title = f"Effects: {largest[0]}" if len(largest) == 1 else "Effects"
    panels = [
        Panel("The series and its trend", {"series": sample.y, "trend": trend}),
        Panel("Seasons", patterns),
        Panel(title, {name: lines[name] for name in largest}),
    ]
    return Chart("parts", tuple(panel for panel in panels if panel.lines))


def _effect_lines(
    estimates: Estimates, sample: Sample, adjusted: Sample, trend: Array
) -> dict[str, Array]:
    """What each driver, the calendar and the closures add to the trend in each period."""
    periods = Periods(len(sample.y), sample.drivers, sample.dates)
    by_column = (periods.table(estimates.columns) - estimates.centres) * estimates.coefficients
    effects: dict[str, Array] = {}
    for column, effect in zip(estimates.columns, by_column.T, strict=True):
        name = "holidays, events and dates" if column.driver is None else column.effect
        effects[name] = effects.get(name, 0) + effect
    lines = {name: estimates.put_back(trend, effect) - trend for name, effect in effects.items()}
    if estimates.closures:
        lines["closures"] = -estimates.closed(periods) * adjusted.y
    return lines


def _moving_average(x: Array, width: int) -> Array:
    """A centred moving average, which narrows towards the ends."""
    time = np.arange(len(x))
    to_nearer_end = np.minimum(time, time[::-1])
    reach = np.minimum(width // 2, to_nearer_end)
    sums = np.concatenate([[0], np.cumsum(x)])
    return (sums[time + reach + 1] - sums[time - reach]) / (2 * reach + 1)
