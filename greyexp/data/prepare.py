"""Observations to a series: cut, exclude, clean, resample, rebase, percent change, log, in that order."""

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
from greyexp.data.observations import Observations
from greyexp.data.points import Points
from greyexp.data.ranges import excluded_ticks, in_range, with_exclusions
from greyexp.data.series import Series
from greyexp.errors import GreyexpError
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import Array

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

    In a panel, a series with a gap is cut to its last unbroken stretch, where a single one is
    refused.
    """
    cleaned = _select(source, config, notes, ("start", "end"), config.percent_change, in_panel)
    base = _base_period(source, config, in_panel) if config.rebase else None
    shares = [column for column, name in enumerate(driver_names, 1) if driver_of(name) != name]
    points = _transformed(cleaned, base, config, notes, shares)
    provisional = None
    if points.open_ended.any():
        early = _transformed(without_hindsight(cleaned), base, config, {}, shares).values[:, 0]
        provisional = np.where(points.open_ended, early, np.nan)
    rebased_until = int(np.searchsorted(points.ticks, base.ticks[-1], side="right")) if base else 0
    # A percent change is the same whatever the base.
    rebased_until = 0 if config.percent_change else rebased_until
    return _series(source, points, driver_names, config, provisional, rebased_until, events)


def _select(
    source: Observations,
    config: DatasetConfig,
    notes: Notes,
    keys: tuple[str, str],
    lead_in: bool,
    in_panel: bool,
) -> Points:
    """The clean points between the periods that two keys name. Faults elsewhere do not count."""
    frequency, all_ticks, positions = align_series(source.periods, config)
    if left_out := len(source.periods) - len(positions):
        notes["units"] = Note(
            f"Left out the periods that are not {frequency.name} ({left_out}); ",
            remedy("see {dataset.frequency}."),
        )
    ticks = all_ticks
    if getattr(config, keys[0]) or getattr(config, keys[1]):
        target = transforms.target_frequency(frequency, config)
        keep = in_range(target, transforms.convert(ticks, frequency, target), config, keys, lead_in)
        ticks, positions = ticks[keep], positions[keep]
    points = Points.observed(frequency, ticks, source.values[positions], source.rows[positions])
    excluded = (
        excluded_ticks(frequency, all_ticks, config, in_panel) if config.exclude else ticks[:0]
    )
    if source.faults:
        for index, position in enumerate(positions.tolist()):
            if position in source.faults and ticks[index] not in excluded:
                raise GreyexpError(f"{points.place(index)} ", source.faults[position])
    if not len(excluded):
        return clean(points, config, notes, in_panel)
    points = with_exclusions(points, excluded)
    if count := int(points.excluded.sum()):
        notes["excluded"] = (
            f"dataset.exclude hides {count:,} period{'s' * (count > 1)} from fitting and from the scores."
        )
    return fill_excluded(clean(points, config, notes, in_panel))


def _resampled(points: Points, config: DatasetConfig, notes: Notes, shares: list[int]) -> Points:
    if not config.resample:
        return points
    target = transforms.target_frequency(points.frequency, config)
    if target == points.frequency:
        return points
    if config.aggregate == "count":
        counts = np.where(np.isnan(points.values[:, 0]), np.nan, ~points.filled)
        return transforms.resample(points.with_values(counts), target, "sum", notes, shares)
    return transforms.resample(points, target, config.aggregate, notes, shares)


def _base_period(source: Observations, config: DatasetConfig, in_panel: bool) -> Points:
    """The points whose mean becomes 100."""
    base = _resampled(
        _select(source, config, {}, ("rebase", "rebase"), False, in_panel), config, {}, []
    )
    if np.nanmean(base.values[:, 0]) == 0:
        raise GreyexpError(
            f"the mean over {config.rebase} is zero. ", remedy("Choose another {dataset.rebase}.")
        )
    return base


def _transformed(
    points: Points, base: Points | None, config: DatasetConfig, notes: Notes, shares: list[int]
) -> Points:
    points = _resampled(points, config, notes, shares)
    if base:
        points = points.with_values(points.values[:, 0] / np.nanmean(base.values[:, 0]) * 100)
    if config.percent_change:
        points = transforms.percent_change(points)
    return transforms.logarithm(points, config.log) if config.log else points


def _series(
    source: Observations,
    points: Points,
    drivers: tuple[str, ...],
    config: DatasetConfig,
    provisional: Array | None,
    rebased_until: int,
    events: tuple[Event, ...],
) -> Series:
    known, frequency, ticks = (
        points.known if drivers else len(points.ticks),
        points.frequency,
        points.ticks,
    )
    if known > limits.SERIES_LENGTH:
        raise GreyexpError(
            f"has {known:,} points, past the limit of {limits.SERIES_LENGTH:,}. ",
            remedy("Set {dataset.start} or {dataset.resample}."),
        )
    values = points.values[:known, 0].copy()
    if not np.isfinite(values).all():
        raise GreyexpError(
            f"{points.place(int(np.isfinite(values).argmin()))} overflows. Use a larger unit."
        )
    even = range(int(ticks[0]), int(ticks[-1]) + 1, frequency.step)
    is_even = len(even) == len(ticks)
    # Undated values have no calendar to show a frequency, but it still gives their season.
    seasonal = (
        BY_NAME[config.frequency] if frequency.unit == "index" and config.frequency else frequency
    )
    seasons = config.seasons or ((source.season,) if source.season else seasonal.seasons(known))
    any_filled = points.filled.any()
    timeline = _shared_timeline(frequency, even if is_even else tuple(ticks.tolist()))
    if frequency.kind == "undated" and (config.holidays or events):
        raise GreyexpError(
            "has no dates, so holidays and events have no place in it. ",
            remedy(
                "Name its dates in {dataset.time}, or remove {dataset.holidays} and {dataset.events}."
            ),
        )
    return Series(
        name=source.name,
        values=values,
        calendar=FileCalendar(timeline, points.rows),
        season=seasons[0],
        other_seasons=seasons[1:],
        test_size=source.test_size,
        ids=source.ids,
        measure=" ".join(source.labels[len(source.ids) :]) if source.ids else "",
        drivers=points.values[:, 1:].copy() if drivers else None,
        driver_names=drivers,
        filled=points.filled[:known] if any_filled else None,
        excluded=points.excluded[:known] if any_filled and points.excluded.any() else None,
        provisional=None if provisional is None else provisional[:known],
        slots=_slots(frequency, ticks, is_even, seasons[0]),
        rebased_until=rebased_until,
        dates=dates_of(timeline, config.holidays, events),
    )


def _slots(frequency: Frequency, ticks: Ticks, is_even: bool, season: int) -> Ticks | None:
    """Each point's place in a regular run of weekdays or of local times, where counting points loses it."""
    if frequency.clocks and is_even:
        local = frequency.seconds(ticks)
        return np.rint((local - local[0]) / frequency.step).astype(np.int64)
    skips_days = (
        frequency.unit in ("business", "day", "timetable")
        and not is_even
        and season == frequency.season > 1
    )
    # With most days missing there would be more stand-ins than data.
    return ticks - ticks[0] if skips_days and ticks[-1] - ticks[0] < 2 * len(ticks) else None
