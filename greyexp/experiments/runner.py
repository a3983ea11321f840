"""Config and data in, result out. A large panel goes in batches, on several cores if that pays."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from greyexp.data.series import Dataset, Series
from greyexp.evaluation.forecasting import forecast_series
from greyexp.evaluation.results import Failure, SeriesResult
from greyexp.evaluation.scoring import score
from greyexp.experiments import reconciling
from greyexp.experiments.job_config import JobConfig
from greyexp.experiments.result import Result
from greyexp.numerics.arrays import positions_by
from greyexp.runtime import progress
from greyexp.runtime.workers import tied_to_this_process

_BATCHES = 16  # a panel goes in about this many, which the workers share and the progress bar shows
_LARGEST_BATCH = 256  # series; it bounds the memory
_SECONDS_WORTH_A_POOL = 5.0  # with less work left, starting processes costs more than it saves
_BUSY_SHARE = 0.6  # of the cores' time; a batch that uses less leaves cores idle

Outcomes = list[SeriesResult | Failure]


def run_experiment(job: JobConfig, dataset: Dataset, workers: int = 1) -> Result:
    """Forecast and score every series. Those that fail go to the job's fallback model, if any."""
    failures = [Failure(*failure) for failure in dataset.failures]
    result = Result(job, dataset, failures=failures)
    if job.reconcile:
        reconciling.prepare(result)
    else:
        result.notes += reconciling.notes_on_unreconciled_sums(job, dataset)

    for group_job, series in _groups_by_bounds(result):
        _forecast_into(result, series, group_job, workers)

    if job.reconcile:
        reconciling.reconcile_forecasts(result)
        forecast = result.forecast
        for first in range(0, len(forecast), _LARGEST_BATCH):
            score(forecast[first : first + _LARGEST_BATCH], job.evaluation, job.intervals.levels)
    return result


def _groups_by_bounds(result: Result) -> Iterator[tuple[JobConfig, list[Series]]]:
    """The series in groups that share their bounds, each with a job that has those bounds."""
    assert result.dataset is not None
    bounds = reconciling.bounds_of_each(result)
    for rows in positions_by(bounds, key=lambda own: own):
        job, own = result.job, bounds[rows[0]]
        if own != job.bounds:
            job = replace(job, bounds=own)
        yield job, [result.dataset.series[row] for row in rows]


def _forecast_into(result: Result, panel: Sequence[Series], job: JobConfig, workers: int) -> None:
    for outcome in _evaluate_all(panel, job, workers, fallback=False):
        if isinstance(outcome, Failure):
            result.failures.append(outcome)
        else:
            result.series.append(outcome)
    if job.fallback is None:
        return
    failed_names = {failure.series for failure in result.failures}
    failed = [series for series in panel if series.name in failed_names]
    outcomes = _evaluate_all(failed, job, workers, fallback=True)
    result.fallbacks += [outcome for outcome in outcomes if isinstance(outcome, SeriesResult)]


def _evaluate_all(
    panel: Sequence[Series], job: JobConfig, workers: int, fallback: bool
) -> Outcomes:
    # The batches depend on the data alone, so the number of workers changes no result.
    size = min(_LARGEST_BATCH, max(1, len(panel) // _BATCHES))
    batches = [panel[first : first + size] for first in range(0, len(panel), size)]
    outcomes: Outcomes = []
    with progress.task("Series", len(panel)) as task:
        for of_batch in _evaluate_batches(batches, job, workers, fallback):
            outcomes += of_batch
            task.done = len(outcomes)
    return outcomes


def _evaluate_batches(
    batches: Sequence[Sequence[Series]], job: JobConfig, workers: int, fallback: bool
) -> Iterator[Outcomes]:
    """Each batch's outcomes: from this process, until the timings show that a pool would pay."""
    for done, batch in enumerate(batches, 1):
        began, cpu_began = time.perf_counter(), time.process_time()
        yield _evaluate(batch, job, workers, fallback)
        seconds = time.perf_counter() - began
        cpu_seconds = time.process_time() - cpu_began

        # The first batch pays for imports, so its time says nothing about the others.
        if workers <= 1 or done == 1:
            continue
        remaining = batches[done:]
        # Compiled tuning keeps the cores busy with threads, at no cost in memory.
        has_idle_cores = cpu_seconds < _BUSY_SHARE * workers * seconds
        if has_idle_cores and seconds * len(remaining) > _SECONDS_WORTH_A_POOL:
            yield from _evaluate_in_pool(remaining, job, workers, fallback)
            return


def _evaluate_in_pool(
    batches: Sequence[Sequence[Series]], job: JobConfig, workers: int, fallback: bool
) -> Iterator[Outcomes]:
    from joblib import Parallel, delayed

    pool = Parallel(workers, return_as="generator", max_nbytes=None, **tied_to_this_process())
    return pool(delayed(_evaluate)(batch, job, 1, fallback) for batch in batches)


def _evaluate(batch: Sequence[Series], job: JobConfig, workers: int, fallback: bool) -> Outcomes:
    if fallback and job.fallback:
        model, label = job.fallback, job.fallback.name
    else:
        model, label = job.whole_model, job.model_label
    with np.errstate(all="ignore"):
        outcomes = forecast_series(batch, model, label, job.plan, job.tuning(workers))
    # Forecasts that are to be reconciled are scored after that.
    if not job.reconcile:
        results = [outcome for outcome in outcomes if isinstance(outcome, SeriesResult)]
        score(results, job.evaluation, job.intervals.levels)
    return outcomes
