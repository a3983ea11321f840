import os
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from tests import reference
from tests.support import ROOT

DATA = Path(os.environ.get("GREYEXP_TEST_DATA", ROOT.parent / "shared" / "data")).absolute()
SWARM = 30 * 500


def series(name):
    return np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1, usecols=1)


def seconds(work, repeats=3):
    """The median of some calls."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def process(command, folder):
    """Seconds, and the peak megabytes of the process with its children, read every 0.1 s."""
    began, peak = time.perf_counter(), 0
    child = psutil.Popen(list(map(str, command)), cwd=folder, stdout=subprocess.DEVNULL)
    while True:
        with suppress(psutil.TimeoutExpired):
            assert child.wait(0.1) == 0, command
            return time.perf_counter() - began, peak / 2**20
        with suppress(psutil.Error):
            family = [child, *child.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))


def seconds_until(text, command, folder):
    """Seconds until a line with this text is printed. The process then runs to its end."""
    environment = {**os.environ, "PYTHONUNBUFFERED": "1"}
    began = time.perf_counter()
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True
    ) as child:
        times = [time.perf_counter() - began for line in child.stdout if text in line]
    assert child.returncode == 0 and times, command
    return times[0]


def scalar_seconds(windows, corrected):
    """Seconds for one evaluation with lstsq, over a sample of the windows, without the swarm."""
    random = np.random.default_rng(0)
    sample = [windows[i] for i in random.choice(len(windows), 40)]
    points = random.uniform([0, -1], [1, 0.999], (300, 2)).tolist()
    with np.errstate(all="ignore"):
        total = seconds(
            lambda: [reference.ngbm_mape(y, *point, corrected) for y in sample for point in points]
        )
    return total / len(sample) / len(points)


def tastan_windows():
    """The 435 training windows, and 20 of 16 points for the 21 forecasts but the first."""
    y = series("turkey_gdp")
    training = [y[start : start + size] for size in range(4, 33) for start in range(33 - size)]
    return training + [y[start : start + 16] for start in range(17, 37)]
