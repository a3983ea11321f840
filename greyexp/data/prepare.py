"""From the observations of one series to the finished `Series`.

The steps are: put in order, cut to `start` and `end`, hide `exclude`, clean, and transform.
"""

import functools

import numpy as np

from greyexp.config import limits
from greyexp.data import transforms
from greyexp.data.calendar import FileCalendar, Frequency, Ticks, Timeline
from greyexp.data.categories import driver_of
from greyexp.data.cleaning import Notes, clean, fill_excluded, without_hindsight
from greyexp.data.config import DatasetConfig
from greyexp.data.dates import dates_of
from greyexp.data.events import Event
from greyexp.data.frequency import BY_NAME, align_series
from greyexp.data.observations import Observations, Points, counted
from greyexp.data.ranges import excluded_ticks, in_range, with_exclusions
from greyexp.data.series import Series
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array

# Series with the same periods get the same object, by which a large panel is grouped quickly.
_shared_timeline = functools.lru_cache(maxsize=1024)(Timeline)


def prepare(
    source: Observations,
    driver_names: tuple[str, ...],
    config: DatasetConfig,
    notes: Notes,
    in_panel: bool = False,
    events: tuple[Event, ...] = (),
) -> Series:
    """The finished series. What was done to it is added to `notes`.

    A single series with a gap is refused. In a panel, it is cut to its last unbroken stretch.
    """
    cleaned = _clean_range(
        source, config, notes, in_panel, keys=("start", "end"), lead_in=config.percent_change
    )
    base = _base_period(source, config, in_panel) if config.rebase else None
    indicator_columns = [
        column for column, name in enumerate(driver_names, start=1) if driver_of(name) != name
    ]
    points = transforms.transformed(cleaned, base, config, notes, indicator_columns)

    provisional = None
    if points.interpolated.any():
        as_known_then = without_hindsight(cleaned)
        as_known_then = transforms.transformed(as_known_then, base, config, {}, indicator_columns)
        provisional = np.where(points.interpolated, as_known_then.values[:, 0], np.nan)

    rebased_until = 0
    # A percent change is the same whatever the base.
    if base is not None and not config.percent_change:
        rebased_until = int(np.searchsorted(points.ticks, base.ticks[-1], side="right"))
    return _series(source, points, driver_names, config, provisional, rebased_until, events)


def _clean_range(
    source: Observations,
    config: DatasetConfig,
    notes: Notes,
    in_panel: bool,
    keys: tuple[str, str],
    lead_in: bool,
) -> Points:
    """The clean points between the periods that two keys name. Faults elsewhere do not count.

    With `lead_in`, they begin one period earlier.
    """
    frequency, all_ticks, positions = align_series(source.periods, config)
    left_out = len(source.periods) - len(positions)
    if left_out:
        notes["units"] = Note(
            f"Left out the periods that are not {frequency.name} ({left_out}); ",
            remedy("see {dataset.frequency}."),
        )

    ticks = all_ticks
    first_key, last_key = keys
    if getattr(config, first_key) or getattr(config, last_key):
        # The keys name periods of the series as it will be after resampling.
        target = transforms.target_frequency(frequency, config)
        target_ticks = transforms.convert(ticks, frequency, target)
        keep = in_range(target, target_ticks, config, keys, lead_in)
        ticks, positions = ticks[keep], positions[keep]
    points = Points.observed(frequency, ticks, source.values[positions], source.rows[positions])

    excluded = ticks[:0]
    if config.exclude:
        excluded = excluded_ticks(frequency, all_ticks, config, in_panel)
    if source.faults:
        for index, position in enumerate(positions.tolist()):
            if position in source.faults and ticks[index] not in excluded:
                raise GreyexpError(f"{points.place(index)} ", source.faults[position])
    if not len(excluded):
        return clean(points, config, notes, in_panel)

    points = with_exclusions(points, excluded)
    if points.excluded.any():
        hidden = counted(int(points.excluded.sum()), "period")
        notes["excluded"] = f"dataset.exclude hides {hidden} from fitting and from the scores."
    return fill_excluded(clean(points, config, notes, in_panel))


def _base_period(source: Observations, config: DatasetConfig, in_panel: bool) -> Points:
    """The points whose mean becomes 100. They may lie outside `start` and `end`."""
    unshown: Notes = {}
    keys = ("rebase", "rebase")
    base = _clean_range(source, config, unshown, in_panel, keys, lead_in=False)
    base = transforms.resampled(base, config, unshown)
    if np.nanmean(base.values[:, 0]) == 0:
        problem = f"the mean over {config.rebase} is zero. "
        raise GreyexpError(problem, remedy("Choose another {dataset.rebase}."))
    return base


def _series(
    source: Observations,
    points: Points,
    driver_names: tuple[str, ...],
    config: DatasetConfig,
    provisional: Array | None,
    rebased_until: int,
    events: tuple[Event, ...],
) -> Series:
    frequency, ticks = points.frequency, points.ticks
    # Only drivers go on past the last value.
    length = points.known if driver_names else len(ticks)
    values = _checked_values(points, length)
    if frequency.kind == "undated" and (config.holidays or events):
        raise GreyexpError(
            "has no dates, so holidays and events have no place in it. ",
            remedy(
                "Name its dates in {dataset.time}, "
                "or remove {dataset.holidays} and {dataset.events}."
            ),
        )

    even_ticks = range(int(ticks[0]), int(ticks[-1]) + 1, frequency.step)
    is_even = len(even_ticks) == len(ticks)
    timeline = _shared_timeline(frequency, even_ticks if is_even else tuple(ticks.tolist()))
    seasons = _seasons(source, frequency, length, config)
    any_filled = points.filled.any()
    return Series(
        name=source.name,
        values=values,
        calendar=FileCalendar(timeline, points.rows),
        season=seasons[0],
        other_seasons=seasons[1:],
        test_size=source.test_size,
        ids=source.ids,
        measure=" ".join(source.labels[len(source.ids) :]) if source.ids else "",
        drivers=points.values[:, 1:].copy() if driver_names else None,
        driver_names=driver_names,
        filled=points.filled[:length] if any_filled else None,
        excluded=points.excluded[:length] if any_filled and points.excluded.any() else None,
        provisional=None if provisional is None else provisional[:length],
        slots=_slots(frequency, ticks, is_even, seasons[0]),
        rebased_until=rebased_until,
        dates=dates_of(timeline, config.holidays, events),
    )


def _checked_values(points: Points, length: int) -> Array:
    if length > limits.SERIES_LENGTH:
        raise GreyexpError(
            f"has {length:,} points, past the limit of {limits.SERIES_LENGTH:,}. ",
            remedy("Set {dataset.start} or {dataset.resample}."),
        )
    values = points.values[:length, 0].copy()
    if not np.isfinite(values).all():
        first = int(np.flatnonzero(~np.isfinite(values))[0])
        raise GreyexpError(f"{points.place(first)} overflows. Use a larger unit.")
    return values


def _seasons(
    source: Observations, frequency: Frequency, length: int, config: DatasetConfig
) -> tuple[int, ...]:
    """The user's season lengths, or else the source's, or else those of the frequency."""
    if config.seasons:
        return config.seasons
    if source.season:
        return (source.season,)
    if frequency.unit == "index" and config.frequency:
        # Undated values cannot take on a frequency, but it still gives their season.
        frequency = BY_NAME[config.frequency]
    return frequency.seasons(length)


def _slots(frequency: Frequency, ticks: Ticks, is_even: bool, season: int) -> Ticks | None:
    """Each point's place on the calendar, where counting the points would lose the season."""
    if frequency.clocks and is_even:
        local = frequency.seconds(ticks)
        return np.rint((local - local[0]) / frequency.step).astype(np.int64)
    if is_even or frequency.unit not in ("business", "day", "timetable"):
        return None
    season_follows_calendar = season > 1 and season == frequency.season
    # With most days missing there would be more stand-ins than data.
    is_mostly_present = ticks[-1] - ticks[0] < 2 * len(ticks)
    if season_follows_calendar and is_mostly_present:
        return ticks - ticks[0]
    return None
