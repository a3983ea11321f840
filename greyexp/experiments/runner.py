"""Config and data in, result out. Large panels go in batches, and on several cores where that pays."""

import time
from collections.abc import Sequence

import numpy as np

from greyexp.data.series import Dataset, Series
from greyexp.evaluation.forecasting import Failure, SeriesResult, forecast_series
from greyexp.evaluation.scoring import score
from greyexp.experiments.job_config import JobConfig
from greyexp.experiments.reconciling import by_bounds, planned, reconcile_and_score
from greyexp.experiments.result import Result
from greyexp.runtime import progress
from greyexp.runtime.workers import tied_to_this_process

_LARGEST_BATCH = 256
_BATCHES = 16
_SECONDS_WORTH_A_POOL = 5.0


def run_experiment(job: JobConfig, dataset: Dataset, workers: int = 1) -> Result:
    """Forecast and score every series. Those that fail are tried again with the job's fallback model."""
    result = planned(job, dataset)
    for batch_job, series in by_bounds(result):
        _forecast_into(result, series, batch_job, workers)
    if job.reconcile:
        reconcile_and_score(result)
    return result


def _forecast_into(result: Result, series: Sequence[Series], job: JobConfig, workers: int) -> None:
    for outcome in _evaluate_all(series, job, workers, fallback=False):
        if isinstance(outcome, Failure):
            result.failures.append(outcome)
        else:
            result.series.append(outcome)
    failed = {failure.series for failure in result.failures}
    if job.fallback is not None:
        again = _evaluate_all(
            [each for each in series if each.name in failed], job, workers, fallback=True
        )
        result.fallbacks += [outcome for outcome in again if isinstance(outcome, SeriesResult)]


def _evaluate(
    batch: Sequence[Series], job: JobConfig, workers: int, fallback: bool
) -> list[SeriesResult | Failure]:
    model, label = (
        (job.fallback, job.fallback.name)
        if fallback and job.fallback
        else (job.whole_model, job.model_label)
    )
    with np.errstate(all="ignore"):
        outcomes = forecast_series(batch, model, label, job.plan, job.tuning(workers))
    if not job.reconcile:  # or they are scored once they agree
        results = [outcome for outcome in outcomes if isinstance(outcome, SeriesResult)]
        score(results, job.evaluation, job.intervals.levels)
    return outcomes


def _evaluate_all(
    series: Sequence[Series], job: JobConfig, workers: int, fallback: bool
) -> list[SeriesResult | Failure]:
    """Batches depend on the data alone, so the number of workers changes no result."""
    size = min(_LARGEST_BATCH, max(1, len(series) // _BATCHES))
    batches = [series[first : first + size] for first in range(0, len(series), size)]
    outcomes: list[SeriesResult | Failure] = []
    with progress.task("Series", len(series)) as task:
        for number, batch in enumerate(batches, 1):
            began, cpu_began = time.perf_counter(), time.process_time()
            outcomes += _evaluate(batch, job, workers, fallback)
            task.done, rest, seconds = len(outcomes), batches[number:], time.perf_counter() - began
            # Compiled tuning keeps the cores busy with threads, at no cost in memory.
            idle_cores = time.process_time() - cpu_began < 0.6 * workers * seconds
            # The first batch pays for imports, so the later ones tell whether processes would pay.
            if (
                workers > 1
                and number > 1
                and idle_cores
                and seconds * len(rest) > _SECONDS_WORTH_A_POOL
            ):
                from joblib import Parallel, delayed

                pool = Parallel(
                    workers, return_as="generator", max_nbytes=None, **tied_to_this_process()
                )
                for done in pool(delayed(_evaluate)(later, job, 1, fallback) for later in rest):
                    outcomes += done
                    task.done = len(outcomes)
                break
    return outcomes
