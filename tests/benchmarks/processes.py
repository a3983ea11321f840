"""Benchmarks of whole commands, with their imports, logging and plots."""

import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from greyexp.runtime.workers import cores
from tests.benchmarks.measuring import (
    DATA,
    SWARM,
    process,
    scalar_seconds,
    seconds_until,
    series,
    tastan_windows,
)
from tests.support import COMMAND, ROOT, trending

EMPTY_APP = f"""
import hydra

@hydra.main({str(ROOT / "conf")!r}, "config", "1.3")
def main(config):
    pass

main()
"""

# As greyexp's run: 4 points held out and 3 forecast, both with intervals. It writes no fitted
# values, which greyexp does, because they would slow the script down.
STATSFORECAST_SCRIPT = """
import sys

import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import RandomWalkWithDrift

if __name__ == "__main__":
    data = pd.read_csv(sys.argv[1]).rename(columns={"id": "unique_id", "year": "ds", "value": "y"})
    forecaster = StatsForecast([RandomWalkWithDrift()], freq=1, n_jobs=int(sys.argv[2]))
    test = forecaster.cross_validation(df=data, h=4, n_windows=1, level=[80, 95])
    future = forecaster.forecast(df=data, h=3, level=[80, 95])
    pd.concat([test, future]).to_csv("peer-forecast.csv", index=False)
    error = (test["y"] - test["RWD"]).abs()
    errors = pd.DataFrame({"mae": error, "mape": 100 * error / test["y"].abs()})
    errors.groupby(test["unique_id"]).mean().to_csv("peer-series.csv")
"""
FIRST_RELEASE = "79657e6"  # the commit of 0.1.0


@contextmanager
def first_release():
    """The command of 0.1.0, taken from this repository's history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / "release.tar"
        subprocess.run(["git", "archive", "-o", archive, FIRST_RELEASE], cwd=ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
        yield [sys.executable, f"{folder}/run.py"]


def write_panel(path, count, length=20):
    rows = (
        f"s{i},{2000 + t},{value}\n"
        for i in range(count)
        for t, value in enumerate(trending(length, i))
    )
    path.write_text("id,year,value\n" + "".join(rows))


@contextmanager
def warm_folder():
    """A folder whose store exists, after a run has filled the compiler's and the font caches."""
    with tempfile.TemporaryDirectory() as folder:
        process(COMMAND, folder)
        yield Path(folder)


def medians(commands, folder, repeats):
    """Taken in turns, so that a drift in the machine's speed touches all alike."""
    return np.median(
        [[process(command, folder)[0] for command in commands] for _ in range(repeats)], axis=0
    )


def default_run():
    """A warm default run, against importing mlflow and matplotlib"""
    imports = [
        [sys.executable, "-c", f"import mlflow, {module}"]
        for module in ("matplotlib", "matplotlib.pyplot")
    ]
    with warm_folder() as folder:
        ours, bare, pyplot = medians([COMMAND, *imports], folder, 7)
    yield (
        f"{ours:.2f} s against {bare:.2f} s: {ours / bare:.2f}× (target 2×); with pyplot, "
        f"{ours / pyplot:.2f}×"
    )


def time_to_screen():
    """Until the forecast is on screen, against 0.1.0"""
    with warm_folder() as folder, first_release() as release:
        write_panel(folder / "short.csv", 1, length=18)
        for label, words in (
            ("auto on a file of 18 points", ["short.csv"]),
            ("the default run", []),
        ):
            commands = [[*COMMAND, *words], [*release, *words]]
            rounds = [
                [seconds_until("95% low", command, folder) for command in commands]
                for _ in range(6)
            ]
            # The first round fills the compiler's caches.
            ours, earlier = np.median(rounds[1:], axis=0)
            ratio = ours / earlier
            yield f"{label}: {ours:.2f} s against {earlier:.2f} s, {ratio:.2f}× (target 0.5×)"


def tastan_against_release():
    """The whole -m experiment=tastan2023, against 0.1.0"""
    series("turkey_gdp")
    words = ["-m", "experiment=tastan2023", f"data_dir={DATA}"]
    with warm_folder() as folder, first_release() as release:
        commands = [[*COMMAND, *words], [*release, *words]]
        medians(commands, folder, 1)  # fills the compiler's caches
        ours, earlier = medians(commands, folder, 5)
    yield f"{ours:.1f} s against {earlier:.1f} s: {ours / earlier:.2f}× (target 1×)"


def tastan():
    """The whole -m experiment=tastan2023, against its swarm evaluations alone in a scalar loop"""
    windows = [*tastan_windows(), series("turkey_gdp")[:32]]
    one_of_each = sum(scalar_seconds(windows, corrected) for corrected in (False, True))
    scalar = one_of_each * len(windows) * SWARM
    command = [*COMMAND, "-m", "experiment=tastan2023", f"data_dir={DATA}"]
    with warm_folder() as folder:
        (ours,) = medians([command], folder, 3)
        _, memory = process([*command, "name=model-8"], folder)
    yield f"{ours:.1f} s against {scalar:.0f} s: {scalar / ours:.0f}× faster (target 40×)"
    yield f"the model-8 process peaks at {memory:.0f} MB (target 500 MB)"


def grid():
    """100-job grids of gm, against an empty Hydra application on the same config tree"""
    grids = {
        "equal jobs": "seed=range(100)",
        "jobs that all differ": "model.lam=range(0.005,1,0.01)",
    }
    with warm_folder() as folder:
        (folder / "empty.py").write_text(EMPTY_APP)
        for label, swept in grids.items():
            words = ["-m", "model=gm", swept]
            ours, empty = medians(
                [[*COMMAND, *words], [sys.executable, "empty.py", *words]], folder, 3
            )
            yield f"{label}: {ours:.1f} s against {empty:.1f} s: {ours / empty:.2f}× (target 1×)"


def stored_runs():
    """A 100-job grid on a store of 1,000 runs and more, against the same grid on a new store"""
    command = [*COMMAND, "-m", "model=gm", "seed=range(100)"]
    with warm_folder() as full:
        process([*COMMAND, "-m", "model=gm", "seed=range(1000)", "plots=0"], full)
        pairs = []
        for number in range(6):
            with warm_folder() as new:
                # Each goes first in half of the pairs.
                in_turn = [new, full] if number % 2 else [full, new]
                seconds = {folder: process(command, folder)[0] for folder in in_turn}
                pairs.append((seconds[full], seconds[new]))
    on_full, on_new = np.median(pairs, axis=0)
    ratios = np.divide(*np.transpose(pairs))
    yield f"{on_full:.1f} s against {on_new:.1f} s: {np.median(ratios):.2f}× (target: no growth)"
    yield f"the six pairs: {', '.join(f'{ratio:.2f}' for ratio in ratios)}"


def erturan():
    """The whole -m experiment=erturan2022"""
    series("gbpusd")
    with warm_folder() as folder:
        taken, _ = process([*COMMAND, "-m", "experiment=erturan2022", f"data_dir={DATA}"], folder)
    yield f"{taken:.0f} s (target 60 s)"


def panels():
    """Whole runs on 1,000 and on 10,000 series of 20 points, with test, future and intervals"""
    with warm_folder() as folder:
        for count in (1000, 10_000):
            write_panel(folder / f"{count}.csv", count)
        for model in ("gm", "ngbm"):
            small, large = (
                process([*COMMAND, f"{count}.csv", f"model={model}"], folder)
                for count in (1000, 10_000)
            )
            yield (
                f"{model}: {small[0]:.1f} s and {large[0]:.1f} s ({large[0] / small[0]:.1f}×); "
                f"memory {small[1]:.0f} MB and {large[1]:.0f} MB "
                f"({large[1] / small[1]:.1f}×; target 10× and 1 GB)"
            )


def panel_against_statsforecast():
    """gm on a file of 10,000 series of 20 points, against statsforecast's drift model"""
    with warm_folder() as folder:
        write_panel(folder / "panel.csv", 10_000)
        (folder / "peer.py").write_text(STATSFORECAST_SCRIPT)
        ours = [*COMMAND, "panel.csv", "model=gm", "test_size=4", "horizon=3"]
        peers = [[sys.executable, "peer.py", "panel.csv", jobs] for jobs in (cores(), 1)]
        taken, all_cores, one_core = medians([ours, *peers], folder, 3)
    ratio = taken / all_cores
    yield f"{taken:.1f} s against {all_cores:.1f} s on all cores: {ratio:.2f}× (target 0.6×)"
    yield f"the script takes {one_core:.1f} s on one core: {taken / one_core:.2f}×"


ALL = (
    default_run,
    time_to_screen,
    tastan,
    tastan_against_release,
    grid,
    stored_runs,
    erturan,
    panels,
    panel_against_statsforecast,
)
