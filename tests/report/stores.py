"""Sweep folders made without Hydra's launcher and MLflow, which take most of a small job's time."""

import itertools
from pathlib import Path

import yaml

from greyexp.config.registry import describe
from greyexp.data.load import load
from greyexp.experiments.runner import run_experiment
from greyexp.jobs.composing import default_name, job_from_keys
from greyexp.tracking import outputs
from greyexp.tracking.files import write_json, write_text


def write_runs(folder, runs, **shared):
    """Each run is a mapping of keys, as `greyexp.run` takes them. Gives each result.json."""
    results, datasets = [], {}
    for number, keys in enumerate(runs):
        job = job_from_keys({"optimizer": "grid", **shared, **keys})
        if repr(job.dataset) not in datasets:
            datasets[repr(job.dataset)] = load(job.dataset, Path(job.data_dir))
        result = run_experiment(job, datasets[repr(job.dataset)])
        place = Path(folder) / str(number)
        results.append(outputs.summary(result, default_name(job)))
        outputs.write_tables(result, place)
        config = yaml.safe_dump(describe(job), allow_unicode=True, sort_keys=False)
        write_text(place / "config.yaml", config)
        write_json(place / "result.json", results[-1])
    return results


def grid(**values):
    """Every combination of the keys' values."""
    return [
        dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*values.values())
    ]
