"""What `reconcile=true` adds to a job: `prepare` before forecasting, `reconcile_forecasts` after.

data/hierarchy.py finds the sums, and evaluation/reconciliation.py moves the forecasts. This file
decides whether and on what they can work, and tells the user.
"""

from collections.abc import Sequence
from dataclasses import replace

from greyexp.data.hierarchy import Hierarchy
from greyexp.data.observations import counted, few
from greyexp.data.series import Dataset, Series
from greyexp.data.sums import described, sums_in, with_headings_as_ids
from greyexp.evaluation.bounds import Bounds
from greyexp.evaluation.protocols import default_horizon
from greyexp.evaluation.reconciliation import reconcile
from greyexp.evaluation.results import SeriesResult
from greyexp.evaluation.scenarios import listed_periods
from greyexp.experiments.job_config import JobConfig
from greyexp.experiments.result import Result
from greyexp.notes import Note, remedy
from greyexp.numerics.mint import Sum


def notes_on_unreconciled_sums(job: JobConfig, dataset: Dataset) -> list[str]:
    """For a job without `reconcile`: a note if some of its series are sums of others."""
    if job.dataset.key_that_breaks_sums:
        return []
    sums = sums_in(with_headings_as_ids(dataset.series))
    if not sums:
        return []
    advice = " Each series is forecast on its own; {reconcile=true} makes the forecasts add up."
    return [Note(described(sums, dataset.series), remedy(advice), kind="sums")]


def prepare(result: Result) -> None:
    """Add the missing sums to the result's data, and give its job one test size and one horizon."""
    assert result.dataset is not None
    hierarchy = Hierarchy.of(result.dataset)
    members = [hierarchy.series[row] for row in hierarchy.members]
    result.hierarchy = hierarchy
    if hierarchy.added:
        result.dataset = replace(result.dataset, series=hierarchy.series)
        result.notes.append(_note_on_added_sums(hierarchy.added, members))
    _share_horizon(result, members)
    _share_test_size(result, members)


def bounds_of_each(result: Result) -> list[Bounds]:
    """The job's bounds for each series of the data set.

    A bound that a sum's own values break was meant for the parts alone, so that sum does without.
    """
    assert result.dataset is not None
    given, panel = result.job.bounds, result.dataset.series
    bounds = [given] * len(panel)
    if result.hierarchy is None:
        return bounds
    for whole, _ in result.hierarchy.sums:
        values = panel[whole].values
        lower = None if given.lower is None or values.min() < given.lower else given.lower
        upper = None if given.upper is None or values.max() > given.upper else given.upper
        bounds[whole] = Bounds(lower=lower, upper=upper)
    return bounds


def reconcile_forecasts(result: Result) -> None:
    """Reconcile the forecasts in place unless a part has none, and add a note either way."""
    assert result.hierarchy is not None
    hierarchy = result.hierarchy
    # A row is a series' position in the hierarchy, and a place its position among the forecasts.
    names = [series.name for series in hierarchy.series]
    row_of = {name: row for row, name in enumerate(names)}
    result.series.sort(key=lambda own: row_of[own.series.name])
    forecast = result.forecast
    place_of = {row_of[own.series.name]: place for place, own in enumerate(forecast)}

    part_rows = sorted({row for _, parts in hierarchy.sums for row in parts})
    failed_parts = list(hierarchy.unusable_parts)
    failed_parts += [names[row] for row in part_rows if row not in place_of]
    failed_sums = [names[whole] for whole, _ in hierarchy.sums if whole not in place_of]
    if failed_parts or len(failed_sums) == len(hierarchy.sums):
        can_fall_back = not hierarchy.unusable_parts and result.job.fallback is None
        result.notes.append(_note_on_failure(failed_parts or failed_sums, can_fall_back))
        return

    sums = []
    for whole, parts in hierarchy.sums:
        if whole in place_of:
            sums.append(Sum(place_of[whole], tuple(place_of[row] for row in parts)))
    members = [forecast[place_of[row]] for row in hierarchy.members if row in place_of]
    result.notes += _keep_shared_folds(members)
    bounds = bounds_of_each(result)
    result.reconciler = reconcile(forecast, sums, [bounds[row] for row in place_of])
    result.is_reconciled = True
    result.notes.append(_note_on_success(sums, forecast, failed_sums))


def _share_horizon(result: Result, members: Sequence[Series]) -> None:
    """The default horizon depends on a series' season. Take the longest."""
    plan = result.job.plan
    if plan.horizon is not None or listed_periods(plan.scenarios):
        return
    horizons = {default_horizon(series.season) for series in members}
    if len(horizons) > 1:
        result.job = replace(result.job, horizon=max(horizons))


def _share_test_size(result: Result, members: Sequence[Series]) -> None:
    """The default test size depends on a series' length. Take the shortest."""
    sizes = {result.job.plan.test_size_of(series) for series in members}
    if len(sizes) < 2:
        return
    result.job = replace(result.job, test_size=min(sizes))
    if result.job.evaluation.holds_out:
        text = (
            "Parts and sums are tested on the same periods, so the shortest series sets "
            f"test_size={min(sizes)}."
        )
        result.notes.append(Note(text, kind="one_test_size"))


def _keep_shared_folds(members: Sequence[SeriesResult]) -> list[str]:
    """Drop the early folds that a short series lacks, since they cannot be reconciled."""
    shortest = min(members, key=lambda member: len(member.folds))
    count = len(shortest.folds)
    if all(len(member.folds) == count for member in members):
        return []
    for member in members:
        member.folds = member.folds[-count:]
    text = (
        f"Only the last {counted(count, 'fold')} can be reconciled, since {shortest.series.name} "
        "has no more. The earlier ones are left out."
    )
    return [Note(text, kind="shared_folds")]


def _note_on_added_sums(added: Sequence[str], members: Sequence[Series]) -> Note:
    text = f"Added {counted(len(added), 'sum')} to the series: {few(added)}."
    shortest = min(members, key=lambda series: len(series.values))
    if any(len(series.values) > len(shortest.values) for series in members):
        start = shortest.calendar.labels(1)[0]
        text += f" A sum starts when all its parts have, and {shortest.name} starts in {start}."
    return Note(text, kind="sums_added")


def _note_on_success(
    sums: Sequence[Sum], forecast: Sequence[SeriesResult], failed_sums: Sequence[str]
) -> Note:
    which = described(sums, [own.series for own in forecast])
    text = f"The forecasts are reconciled, so that they add up. {which}"
    if failed_sums:
        text += f" {few(failed_sums)} failed, and had no part in that."
    return Note(text, kind="reconciled")


def _note_on_failure(failed: Sequence[str], can_fall_back: bool) -> Note:
    if can_fall_back:
        advice = remedy(" A model such as {fallback=naive} can stand in.")
    else:
        advice = remedy(" Mend the data, or choose series with {dataset.select}.")
    verb = "has" if len(failed) == 1 else "have"
    text = f"No sum is reconciled, because {few(failed)} {verb} no forecast."
    return Note(text, advice, kind="not_reconciled")
