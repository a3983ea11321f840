"""Whether a job's data can serve its model at all, for a study with `skip_unsuited`."""

import functools
from collections.abc import Mapping
from pathlib import Path

from greyexp.data.config import DatasetConfig
from greyexp.data.load import load
from greyexp.data.series import Series
from greyexp.errors import GreyexpError
from greyexp.experiments.job_config import JobConfig
from greyexp.models.base.composite import Composite
from greyexp.models.base.model import Model
from greyexp.models.grey.family import GreyModel


def unmet_need(job: JobConfig) -> str | None:
    """What the model needs and no series has, such as "needs a season". None if any will do."""
    file = Path(job.dataset.path or "")
    modified = file.stat().st_mtime_ns if file.is_file() else 0
    needs = [_unmet_by(series, job) for series in _series(job.dataset, job.data_dir, modified)]
    return needs[0] if needs and all(needs) else None


def left_out_notes(needs: Mapping[str, str]) -> list[str]:
    """One sentence for each unmet need, naming the runs that have it."""
    runs: dict[str, list[str]] = {}
    for name, need in needs.items():
        runs.setdefault(need, []).append(name)
    return [f"Left out, as the model {need}: {', '.join(names)}." for need, names in runs.items()]


def _unmet_by(series: Series, job: JobConfig) -> str | None:
    model = job.whole_model
    if model.needs_season and series.season < 2:
        return "needs a season (dataset.season)"
    if _needs_drivers(model) and series.drivers is None:
        return "needs drivers (dataset.drivers)"
    try:
        shortest = min(split.origin - split.start for split in job.plan.splits(series))
    except GreyexpError:
        return None  # the job itself reports this
    least = model.least_length(series.season)
    if isinstance(job.model, GreyModel) and model.uses_drivers and series.drivers is not None:
        least += series.drivers.shape[1] - 1  # the least length allows for one driver
    if shortest < least:
        return f"needs more training points than the {shortest} of the first fit"
    return None


def _needs_drivers(model: Model) -> bool:
    """Most models use drivers only if there are some. A grey equation with their terms must."""
    if isinstance(model, Composite):
        return any(map(_needs_drivers, model.inner))
    return isinstance(model, GreyModel) and model.uses_drivers


@functools.lru_cache(maxsize=1)
def _series(dataset: DatasetConfig, data_dir: str, modified: int) -> tuple[Series, ...]:
    """All jobs of a study share one reading. `modified` renews it if the file changes."""
    return load(dataset, Path(data_dir)).series
