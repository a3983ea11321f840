"""Add a saved sample of a new kind of fit.

Each argument holds the keys of one job that gives such a fit:

    python -m tests.tracking.add_stored_samples model=mstl "model=gm dataset.exclude=2012Q1"

Samples that exist are never changed, since they stand for what users have saved.
"""

import csv
import json
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from greyexp.cli import main
from greyexp.config.registry import registered
from greyexp.models.base.fit import stored_fits
from tests.support import trending

SAMPLES = Path(__file__).with_name("format1_added")
STEPS = 3


def kinds_in(text):
    registered("model")
    shipped = [name for name, cls in stored_fits.items() if cls.__module__.startswith("greyexp.")]
    return {name: f'"fit.{name}"' in text for name in shipped}


def kinds_without_a_sample():
    text = "".join(path.read_text() for path in SAMPLES.parent.glob("format*/fits.json"))
    return {name for name, found in kinds_in(text).items() if not found}


def add_if_new(keys):
    """Run a job, and keep its saved fit with the forecasts that the job itself wrote."""
    values = trending(24, season=4).round(1)
    rows = "".join(
        f"{2010 + t // 4}Q{t % 4 + 1},{y},{round(y / 3 + t % 3, 1)}\n" for t, y in enumerate(values)
    )
    Path("series.csv").write_text("period,value,driver\n" + rows)
    fixed = (
        "evaluation=none",
        f"horizon={STEPS}",
        "plots=0",
        "tracking.log_model=true",
        "hydra.run.dir=job",
    )
    saved = Path("job/model/data/fits.json")
    if main(["series.csv", "dataset.value=value", *fixed, *keys]) != 0 or not saved.exists():
        return
    if not any(kinds_in(saved.read_text())[name] for name in kinds_without_a_sample()):
        return
    name = " ".join(keys)
    (series,) = json.loads(saved.read_text())["series"]
    with Path("job/forecast.csv").open() as file:
        future = [
            float(row["forecast"]) for row in csv.DictReader(file) if row["segment"] == "future"
        ]
    entries = [*read("fits.json", {"series": []})["series"], {**series, "name": name}]
    forecasts = {**read("forecasts.json", {}), name: future}
    SAMPLES.mkdir(exist_ok=True)
    lines = ",\n".join(map(json.dumps, entries))
    (SAMPLES / "fits.json").write_text(f'{{"format": 1, "series": [\n{lines}\n]}}\n')
    (SAMPLES / "forecasts.json").write_text(json.dumps(forecasts, indent=1) + "\n")


def read(name, default):
    return json.loads((SAMPLES / name).read_text()) if (SAMPLES / name).exists() else default


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for job in sys.argv[1:]:
            add_if_new(job.split())
    print("Kinds without a sample:", ", ".join(sorted(kinds_without_a_sample())) or "none")
