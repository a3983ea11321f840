"""`run` and `compare`: the command line's jobs, from Python."""

import dataclasses
import datetime
import os
import warnings
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from greyexp.api.comparison import Comparison
from greyexp.api.keys import InputKeys
from greyexp.api.memory_run import MemoryRun
from greyexp.api.reading import Folder, dataset_section, loaded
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
    config_dir: Folder | None = None,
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
        if model is None and config is None:
            model = "auto"
        job = request.job(model)
        dataset = loaded(data, job.dataset, job.data_dir)
        name = default_name(job)
        folder = _new_folder("outputs") if request.tracked else None
        finished = _run_job(job, dataset, name, folder)
        if finished.failed:
            lead = "" if len(dataset.series) == 1 else "every series failed. "
            raise GreyexpError(lead, failure_lines(finished)[0])
    notes = [*failure_lines(finished), *finished.result["warnings"]][:_MOST_WARNINGS]
    notices.warn_each(notes, "run")
    return Result(finished, job, InputKeys.of(data, job.dataset, dataset), folder)


def compare(
    data: Any = None,
    models: Iterable[Any] | Mapping[str, Any] = (),
    *,
    config: Any = None,
    config_dir: Folder | None = None,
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
        dataset = loaded(data, first.dataset, first.data_dir)
        folder = _new_folder("multirun") if request.tracked else None
        runs = _run_tracked_grid(jobs, dataset, folder) if folder else _run_grid(jobs, dataset)
        input_keys = InputKeys.of(data, first.dataset, dataset)
        results = {}
        for number, (finished, job) in enumerate(zip(runs, jobs.values(), strict=True)):
            if not finished.failed:
                own_folder = _job_folder(folder, number)
                results[finished.name] = Result(finished, job, input_keys, own_folder)
        comparison = Comparison.of(runs, results)
    notices.warn_each(_grid_warnings(runs), "run")
    return comparison


def model_of(model: Any) -> Model:
    """The model that a name, a mapping or an object stands for."""
    request = _Request.of(data=[], config=None, config_dir=None, keys={})
    return request.job(model).model


@contextmanager
def _as_a_python_call() -> Iterator[None]:
    """Show progress, and spell advice as Python arguments."""
    with in_python_words("run"), progress_bars(), warnings.catch_warnings():
        # statsforecast imports tqdm, which asks notebooks for a widget that greyexp does not use.
        warnings.filterwarnings("ignore", "IProgress not found")
        yield


@dataclasses.dataclass(frozen=True)
class _Request:
    """What the jobs of one call share."""

    keys: dict[str, Any]
    config: Any
    config_dir: Folder | None
    tracked: bool

    @classmethod
    def of(
        cls, data: Any, config: Any, config_dir: Folder | None, keys: dict[str, Any]
    ) -> "_Request":
        check_nesting(keys)
        keys = {key: _plain(value) for key, value in keys.items()}
        if data is not None:
            keys["dataset"] = dataset_section(data, keys.get("dataset") or {}, config_dir)
        elif config is None and "dataset" not in keys:
            raise GreyexpError(
                "there are no data. Give a path, a data set's name, an array or a DataFrame."
            )
        # `tracking` is a switch, or the config's own mapping of keys.
        tracking = keys.pop("tracking", None)
        tracked = tracking is not None and tracking is not False
        if tracked and tracking is not True:
            keys["tracking"] = tracking
        if keys.get("resume") and not tracked:
            raise ConfigError("resume", "needs tracking=True, since nothing is kept without it.")
        return cls(keys, config, config_dir, tracked)

    def job(self, model: Any) -> JobConfig:
        """The checked config of one model's job. With None, the model is that of `config`."""
        check_nesting({"model": model})
        keys = dict(self.keys)
        if model is not None:
            keys["model"] = _plain(model)
        return job_from_keys(keys, config=self.config, config_dir=self.config_dir, home=Path.cwd())


def _plain(value: Any) -> Any:
    """Paths, dates and NumPy's values as the text, numbers and lists that a config holds."""
    if type(value) is dict:
        # Another library's class may insist on its tuples.
        keeps_tuples = "_target_" in value
        return {
            key: item if keeps_tuples and isinstance(item, tuple) else _plain(item)
            for key, item in value.items()
        }
    if type(value) in (list, tuple, range):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike | datetime.date | pd.Period):
        return str(value).removesuffix(" 00:00:00")
    return value


def _named_jobs(request: _Request, models: Any) -> dict[str, JobConfig]:
    """Every job is checked before the first one runs. Runs of the same name are numbered."""
    is_one_model = isinstance(models, str) or hasattr(models, "fit")
    if is_one_model or not isinstance(models, Iterable):
        raise GreyexpError(
            'models must be a list, such as ["gm", "naive"], or a mapping of names to models.'
        )
    if isinstance(models, Mapping):
        wanted = list(models.items())
    else:
        wanted = [(None, model) for model in models]
    if not wanted:
        raise GreyexpError('there are no models to compare. Give a list, such as ["gm", "naive"].')
    jobs: dict[str, JobConfig] = {}
    for given_name, model in wanted:
        job = request.job(model)
        name = _unused_name(job.model.name if given_name is None else str(given_name), jobs)
        jobs[name] = dataclasses.replace(job, name=name)
    return jobs


def _unused_name(wanted: str, taken: Container[str]) -> str:
    name = wanted
    number = 1
    while name in taken:
        number += 1
        name = f"{wanted} ({number})"
    return name


def _run_job(
    job: JobConfig, dataset: Dataset, name: str, folder: Path | None, sweep: str | None = None
) -> StoredRun:
    """With a folder, the job is written there and logged."""
    workers = job.workers or cores()
    if folder is None:
        return MemoryRun.of(run_experiment(job, dataset, workers), name)
    place = Place(name, folder, Path.cwd(), notices.warn, sweep)
    outcome = Job(job, place, workers, dataset=dataset).run()
    stored = StoredRun.open(folder)
    if outcome is None:
        return stored  # it was resumed
    # The file holds only the words of the notes, and not their fields.
    summary = outputs.summary(outcome, name)
    notes = {"warnings": summary["warnings"], "failures": summary["failures"]}
    return MemoryRun(folder, stored.result | notes, outcome=outcome)


def _run_grid(
    jobs: Mapping[str, JobConfig],
    dataset: Dataset,
    folder: Path | None = None,
    sweep: str | None = None,
) -> list[StoredRun]:
    runs = []
    with progress.task("Models", len(jobs)) as task:
        for number, (name, job) in enumerate(jobs.items()):
            runs.append(_run_job(job, dataset, name, _job_folder(folder, number), sweep))
            task.done += 1
    return runs


def _run_tracked_grid(
    jobs: Mapping[str, JobConfig], dataset: Dataset, folder: Path
) -> list[StoredRun]:
    from greyexp.jobs.sweep import open_sweep

    first = next(iter(jobs.values()))
    overrides = [f"model={','.join(jobs)}"]
    with open_sweep(first, folder, Path.cwd(), notices.warn, overrides=overrides) as sweep:
        runs = _run_grid(jobs, dataset, folder, sweep.id)
        sweep.finish([StoredRun.open(finished.folder) for finished in runs])
    return runs


def _job_folder(grid_folder: Path | None, number: int) -> Path | None:
    return None if grid_folder is None else grid_folder / str(number)


def _new_folder(root: str) -> Path:
    """Where the command line would put it."""
    folder = Path.cwd() / root / datetime.datetime.now().strftime("%Y-%m-%d/%H-%M-%S-%f")
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        problem = f"cannot make {folder}: {error.strerror}. Work in a folder you can write to."
        raise GreyexpError(problem) from error
    return folder


def _grid_warnings(runs: Sequence[StoredRun]) -> list[str]:
    """The runs' failures and warnings. A warning that several share is given no run's name."""
    counts = Counter(warning for finished in runs for warning in set(finished.result["warnings"]))
    messages: list[str] = []
    for finished in runs:
        for line in failure_lines(finished)[:_MOST_WARNINGS]:
            messages.append(Note(f"{finished.name} failed: ", line))
        for warning in finished.result["warnings"][:_MOST_WARNINGS]:
            is_shared = counts[warning] > 1
            messages.append(warning if is_shared else Note(f"{finished.name}: ", warning))
    return messages
