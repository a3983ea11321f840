"""A job's steps around parts and sums: before its series are forecast, and after."""

from collections.abc import Sequence
from dataclasses import replace

from greyexp.data.hierarchy import Hierarchy
from greyexp.data.observations import counted, few
from greyexp.data.series import Dataset, Series
from greyexp.data.sums import described, sums_in, with_headings_as_ids
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.forecasting import Failure, SeriesResult
from greyexp.evaluation.protocols import default_horizon
from greyexp.evaluation.reconciliation import reconcile
from greyexp.evaluation.scenarios import listed_periods
from greyexp.evaluation.scoring import score
from greyexp.experiments.job_config import JobConfig
from greyexp.experiments.result import Result
from greyexp.notes import Note, remedy
from greyexp.numerics.arrays import positions_by
from greyexp.numerics.mint import Sum

_SCORED_AT_ONCE = 256  # series; it bounds the memory


def planned(job: JobConfig, dataset: Dataset) -> Result:
    """A result without forecasts yet. Under `reconcile`, its data hold the added sums too."""
    failures = [Failure(*failure) for failure in dataset.failures]
    if not job.reconcile:
        return Result(job, dataset, failures=failures, notes=_notes_on_sums(job, dataset))
    hierarchy = Hierarchy.of(dataset)
    job, notes = _with_one_origin(job, [hierarchy.series[row] for row in hierarchy.members])
    extended = replace(dataset, series=hierarchy.series) if hierarchy.added else dataset
    notes = [*_notes_on_added_sums(hierarchy), *notes]
    return Result(job, extended, failures=failures, notes=notes, hierarchy=hierarchy)


def by_bounds(result: Result) -> list[tuple[JobConfig, Sequence[Series]]]:
    """The series to forecast, in groups that share their bounds, each with its job."""
    assert result.dataset is not None
    job, series = result.job, result.dataset.series
    bounds = _bounds_of_each(result)
    return [
        (
            job if bounds[rows[0]] == job.bounds else replace(job, bounds=bounds[rows[0]]),
            [series[row] for row in rows],
        )
        for rows in positions_by(bounds, lambda each: each)
    ]


def reconcile_and_score(result: Result) -> None:
    """Reconcile the forecasts unless a part has none, say which it was, and score them."""
    assert result.hierarchy is not None
    hierarchy, job = result.hierarchy, result.job
    names = [each.name for each in hierarchy.series]
    rows = {name: row for row, name in enumerate(names)}
    result.series.sort(key=lambda each: rows[each.series.name])
    forecast = result.forecast
    place = {rows[each.series.name]: at for at, each in enumerate(forecast)}
    parts = sorted({part for each in hierarchy.sums for part in each.parts})
    unusable = hierarchy.unusable_parts
    failed_parts = [*unusable, *(names[part] for part in parts if part not in place)]
    failed_sums = [names[each.whole] for each in hierarchy.sums if each.whole not in place]
    if failed_parts or len(failed_sums) == len(hierarchy.sums):
        can_fall_back = not unusable and job.fallback is None
        result.notes.append(_not_reconciled(failed_parts or failed_sums, can_fall_back))
    else:
        sums = [
            Sum(place[whole], tuple(place[part] for part in own))
            for whole, own in hierarchy.sums
            if whole in place
        ]
        result.notes += _keep_shared_folds(
            [forecast[place[row]] for row in hierarchy.members if row in place]
        )
        bounds = _bounds_of_each(result)
        result.reconciler = reconcile(forecast, sums, [bounds[row] for row in place])
        result.is_reconciled = True
        left_out = f" {few(failed_sums)} failed, and had no part in that." if failed_sums else ""
        told = described(sums, [each.series for each in forecast])
        result.notes.append(
            Note(
                f"The forecasts are reconciled, so that they add up. {told}{left_out}",
                kind="reconciled",
            )
        )
    for first in range(0, len(forecast), _SCORED_AT_ONCE):
        score(forecast[first : first + _SCORED_AT_ONCE], job.evaluation, job.intervals.levels)


def _notes_on_sums(job: JobConfig, dataset: Dataset) -> list[str]:
    sums = [] if job.dataset.key_that_breaks_sums else sums_in(with_headings_as_ids(dataset.series))
    if not sums:
        return []
    advice = remedy(
        " Each series is forecast on its own; {reconcile=true} makes the forecasts add up."
    )
    return [Note(described(sums, dataset.series), advice, kind="sums")]


def _notes_on_added_sums(hierarchy: Hierarchy) -> list[str]:
    if not hierarchy.added:
        return []
    told = f"Added {counted(len(hierarchy.added), 'sum')} to the series: {few(hierarchy.added)}."
    panel = [hierarchy.series[row] for row in hierarchy.members]
    latest = min(panel, key=lambda each: len(each.values))
    if any(len(each.values) > len(latest.values) for each in panel):
        start = latest.calendar.labels(1)[0]
        told += f" A sum starts when all its parts have, and {latest.name} starts in {start}."
    return [Note(told, kind="sums_added")]


def _with_one_origin(job: JobConfig, panel: Sequence[Series]) -> tuple[JobConfig, list[str]]:
    """The job with one test size and one horizon for all. By default they depend on a series' length."""
    sizes = {job.plan.test_size_of(each) for each in panel}
    horizons = {default_horizon(each.season) for each in panel}
    if len(horizons) > 1 and job.plan.horizon is None and not listed_periods(job.plan.scenarios):
        job = replace(job, horizon=max(horizons))
    if len(sizes) < 2:
        return job, []
    told = f"Parts and sums are tested on the same periods, so the shortest series sets test_size={min(sizes)}."
    notes: list[str] = [] if job.evaluation.kind == "none" else [Note(told, kind="one_test_size")]
    return replace(job, test_size=min(sizes)), notes


def _bounds_of_each(result: Result) -> list[Bounds]:
    """The job's bounds for each series. One that a sum's own values break was meant for the parts alone."""
    assert result.dataset is not None
    given, series = result.job.bounds, result.dataset.series
    bounds = [given] * len(series)
    for whole, _ in result.hierarchy.sums if result.hierarchy else ():
        values = series[whole].values
        lower = None if given.lower is None or values.min() < given.lower else given.lower
        upper = None if given.upper is None or values.max() > given.upper else given.upper
        bounds[whole] = Bounds(lower=lower, upper=upper)
    return bounds


def _not_reconciled(failed: Sequence[str], can_fall_back: bool) -> Note:
    verb = "has" if len(failed) == 1 else "have"
    fallback = remedy(" A model such as {fallback=naive} can stand in.")
    return Note(
        f"No sum is reconciled, because {few(failed)} {verb} no forecast.",
        fallback
        if can_fall_back
        else remedy(" Mend the data, or choose series with {dataset.select}."),
        kind="not_reconciled",
    )


def _keep_shared_folds(members: Sequence[SeriesResult]) -> list[str]:
    """Drop the early folds that a short series has no room for, since they cannot be reconciled."""
    shortest = min(members, key=lambda each: len(each.folds))
    count = len(shortest.folds)
    if all(len(each.folds) == count for each in members):
        return []
    for each in members:
        each.folds = each.folds[-count:]
    told = f"Only the last {counted(count, 'fold')} can be reconciled, since {shortest.series.name} has no more."
    return [Note(told, " The earlier ones are left out.", kind="shared_folds")]
