"""`run` and `compare`: the command line's jobs, from Python."""

import dataclasses
import datetime
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from greyexp.api import sources
from greyexp.api.comparison import Comparison
from greyexp.api.keys import InputKeys
from greyexp.api.memory_run import MemoryRun
from greyexp.api.result import Result, failure_lines
from greyexp.config.registry import check_nesting
from greyexp.data.series import Dataset
from greyexp.errors import ConfigError, GreyexpError
from greyexp.experiments.job_config import JobConfig
from greyexp.experiments.runner import run_experiment
from greyexp.jobs.composing import default_name, job_from_keys
from greyexp.jobs.job import Job, Place
from greyexp.models.base.model import Model
from greyexp.notes import Note
from greyexp.report.progress_display import progress_bars
from greyexp.runtime import notices, progress
from greyexp.runtime.advice import in_python_words
from greyexp.runtime.workers import cores
from greyexp.tracking import outputs
from greyexp.tracking.stored import StoredRun

_MOST_WARNINGS = 12  # issued for one run; its result keeps them all


def run(
    data: Any = None,
    model: Any = None,
    *,
    config: Any = None,
    config_dir: sources.Folder | None = None,
    **keys: Any,
) -> Result:
    """Test one model on held-out points, then refit it on all the data and forecast.

    This is one job of the command line, and gives the same numbers. Nothing is written or logged
    unless `tracking` is given.

    Parameters
    ----------
    data : path, str, array-like, Series or DataFrame
        A file, a data set's name, or values. A DataFrame may be wide or long, and a 2-D array has a
        row for each series. It may be left out with `config`.
    model : str, mapping or object, default "auto"
        A name from `greyexp list`, a mapping as in YAML, a greyexp model, or a model of
        scikit-learn, statsforecast or sktime. With `config`, the default is that config's model.
    config : DictConfig, mapping or path, optional
        A config from Hydra's compose API, or a job's config.yaml. The other arguments override it.
    config_dir : path, optional
        A folder of your own YAML files, as for `--config-dir`.
    **keys
        The config's keys, with nested ones as mappings: `horizon=5`, `dataset={"value": "sales"}`,
        `evaluation={"kind": "backtest", "folds": 12}`. `tracking=True`, or a mapping of its keys,
        writes the job's files under outputs/ and logs it to MLflow.

    Returns
    -------
    Result

    Raises
    ------
    GreyexpError
        For bad input, or if no series could be forecast. A panel's other failures are warnings.

    Examples
    --------
    >>> import greyexp as gx
    >>> result = gx.run("opec_oil", "drift", test_size=3, horizon=2)
    >>> result.status, list(result.forecasts["segment"][-5:])
    ('ok', ['test', 'test', 'test', 'future', 'future'])
    """
    with _as_a_python_call():
        request = _Request.of(data, config, config_dir, keys)
        job = request.job("auto" if model is None and config is None else model)
        dataset = sources.loaded(data, job.dataset, job.data_dir)
        name = default_name(job)
        folder = _new_folder("outputs") if request.tracked else None
        finished = _run_job(job, dataset, name, folder)
        if finished.failed:
            lines = failure_lines(finished)
            raise GreyexpError(
                lines[0] if len(dataset.series) == 1 else Note("every series failed. ", lines[0])
            )
    notes = [*failure_lines(finished), *finished.result["warnings"]][:_MOST_WARNINGS]
    notices.warn_each(notes, "run")
    return Result(finished, job, InputKeys.of(data, job.dataset, dataset), folder)


def compare(
    data: Any = None,
    models: Iterable[Any] | Mapping[str, Any] = (),
    *,
    config: Any = None,
    config_dir: sources.Folder | None = None,
    **keys: Any,
) -> Comparison:
    """Run several models on the same data under the same test, and rank them.

    This is a grid of the command line, and gives the same numbers. A model that fails is reported
    in a warning and in `Comparison.failures`, and the others go on.

    Parameters
    ----------
    data, config, config_dir, **keys
        As for `run`. With `tracking`, the files go under multirun/.
    models : list, or mapping of run names to models
        Each model is given as for `run`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import greyexp as gx
    >>> models = {"no change": "naive", "straight line": gx.Drift()}
    >>> comparison = gx.compare([10, 12, 15, 16, 19, 20, 23, 24, 26, 29], models, test_size=2)
    >>> list(comparison.leaderboard["run"])
    ['straight line', 'no change']
    """
    with _as_a_python_call():
        if "model" in keys or "name" in keys:
            raise GreyexpError(
                'compare takes models and their names together: models={"my run": "gm", ...}.'
            )
        request = _Request.of(data, config, config_dir, keys)
        jobs = _named_jobs(request, models)
        first = next(iter(jobs.values()))
        dataset = sources.loaded(data, first.dataset, first.data_dir)
        runs, folders = (
            _run_tracked_grid(jobs, dataset) if request.tracked else _run_grid(jobs, dataset)
        )
        input_keys = InputKeys.of(data, first.dataset, dataset)
        results = {
            finished.name: Result(finished, job, input_keys, folder)
            for finished, job, folder in zip(runs, jobs.values(), folders, strict=True)
            if not finished.failed
        }
        comparison = Comparison.of(runs, results)
    notices.warn_each(_shared_once(runs), "run")
    return comparison


def model_of(model: Any) -> Model:
    """The model that a name, a mapping or an object stands for."""
    return _Request.of([], None, None, {}).job(model).model


@contextmanager
def _as_a_python_call() -> Iterator[None]:
    with in_python_words("run"), progress_bars(), warnings.catch_warnings():
        # statsforecast imports tqdm, which asks notebooks for a widget that greyexp does not use.
        warnings.filterwarnings("ignore", "IProgress not found")
        yield


@dataclasses.dataclass(frozen=True)
class _Request:
    """What the jobs of one call share."""

    keys: dict[str, Any]
    config: Any
    config_dir: sources.Folder | None
    tracked: bool

    @classmethod
    def of(
        cls, data: Any, config: Any, config_dir: sources.Folder | None, keys: dict[str, Any]
    ) -> "_Request":
        check_nesting(keys)
        keys = {key: _plain(value) for key, value in keys.items()}
        if data is not None:
            keys["dataset"] = sources.dataset_keys(data, keys.get("dataset") or {}, config_dir)
        elif config is None and "dataset" not in keys:
            raise GreyexpError(
                "there are no data. Give a path, a data set's name, an array or a DataFrame."
            )
        tracking = keys.pop("tracking", None)
        tracked = tracking is not None and tracking is not False
        if tracked and tracking is not True:
            keys["tracking"] = tracking
        if keys.get("resume") and not tracked:
            raise ConfigError("resume", "needs tracking=True, since nothing is kept without it.")
        return cls(keys, config, config_dir, tracked)

    def job(self, model: Any, **more: Any) -> JobConfig:
        check_nesting({"model": model})
        keys = {**self.keys, **more, **({} if model is None else {"model": _plain(model)})}
        return job_from_keys(keys, config=self.config, config_dir=self.config_dir, home=Path.cwd())


def _plain(value: Any) -> Any:
    """Paths, dates and NumPy's values as the text, numbers and lists that a config holds."""
    if type(value) is dict:
        # Another library's class may insist on its tuples.
        kept = (tuple,) if "_target_" in value else ()
        return {
            key: item if isinstance(item, kept) else _plain(item) for key, item in value.items()
        }
    if type(value) in (list, tuple, range):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    is_text = isinstance(value, os.PathLike | datetime.date) or type(value).__name__ == "Period"
    return str(value).removesuffix(" 00:00:00") if is_text else value


def _named_jobs(request: _Request, models: Any) -> dict[str, JobConfig]:
    """Every job is checked before the first one runs. Runs of the same name are numbered."""
    if isinstance(models, str) or not isinstance(models, Iterable) or hasattr(models, "fit"):
        raise GreyexpError(
            'models must be a list, such as ["gm", "naive"], or a mapping of names to models.'
        )
    wanted = (
        list(models.items()) if isinstance(models, Mapping) else [(None, model) for model in models]
    )
    if not wanted:
        raise GreyexpError('there are no models to compare. Give a list, such as ["gm", "naive"].')
    jobs: dict[str, JobConfig] = {}
    for given_name, model in wanted:
        job = request.job(model)
        stem = job.model.name if given_name is None else str(given_name)
        names = (
            stem if number == 1 else f"{stem} ({number})" for number in range(1, len(wanted) + 1)
        )
        name = next(name for name in names if name not in jobs)
        jobs[name] = dataclasses.replace(job, name=name)
    return jobs


def _run_job(
    job: JobConfig, dataset: Dataset, name: str, folder: Path | None, sweep: str | None = None
) -> StoredRun:
    """With a folder, the job is written there and logged."""
    workers = job.workers or cores()
    if folder is None:
        return MemoryRun.of(run_experiment(job, dataset, workers), name)
    outcome = Job(
        job, Place(name, folder, Path.cwd(), notices.warn, sweep), workers, dataset=dataset
    ).run()
    stored = StoredRun.open(folder)
    if outcome is None:
        return stored
    # The file holds only the words of the notes, and not their fields.
    notes = {key: outputs.summary(outcome, name)[key] for key in ("warnings", "failures")}
    return MemoryRun(folder, stored.result | notes, outcome=outcome)


def _run_grid(
    jobs: Mapping[str, JobConfig],
    dataset: Dataset,
    folder: Path | None = None,
    sweep: str | None = None,
) -> tuple[list[StoredRun], list[Path | None]]:
    folders = [folder and folder / str(number) for number in range(len(jobs))]
    runs = []
    with progress.task("Models", len(jobs)) as task:
        for (name, job), job_folder in zip(jobs.items(), folders, strict=True):
            runs.append(_run_job(job, dataset, name, job_folder, sweep))
            task.done += 1
    return runs, folders


def _run_tracked_grid(
    jobs: Mapping[str, JobConfig], dataset: Dataset
) -> tuple[list[StoredRun], list[Path | None]]:
    from greyexp.jobs.sweep import open_sweep

    folder, first = _new_folder("multirun"), next(iter(jobs.values()))
    with open_sweep(
        first, folder, Path.cwd(), notices.warn, overrides=[f"model={','.join(jobs)}"]
    ) as sweep:
        runs, folders = _run_grid(jobs, dataset, folder, sweep.id)
        sweep.finish([StoredRun.open(finished.folder) for finished in runs])
    return runs, folders


def _new_folder(root: str) -> Path:
    """Where the command line would put it."""
    folder = Path.cwd() / root / datetime.datetime.now().strftime("%Y-%m-%d/%H-%M-%S-%f")
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        raise GreyexpError(
            f"cannot make {folder}: {error.strerror}. Work in a folder you can write to."
        ) from error
    return folder


def _shared_once(runs: Sequence[StoredRun]) -> list[str]:
    """The runs' warnings and failures. One that several runs share, as those on the data do, comes once."""
    counts = Counter(warning for finished in runs for warning in set(finished.result["warnings"]))
    messages: list[str] = []
    for finished in runs:
        messages += [
            Note(f"{finished.name} failed: ", line)
            for line in failure_lines(finished)[:_MOST_WARNINGS]
        ]
        for warning in finished.result["warnings"][:_MOST_WARNINGS]:
            messages.append(warning if counts[warning] > 1 else Note(f"{finished.name}: ", warning))
    return messages
