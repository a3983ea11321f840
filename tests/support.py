"""Ways to run the product, shared by the tests."""

import csv
import functools
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, str(ROOT / "run.py")]


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    def __post_init__(self):
        # A slow machine adds these lines to any command.
        lines = self.err.splitlines(keepends=True)
        self.progress = [line for line in lines if line.startswith("progress after ")]
        self.err = "".join(line for line in lines if line not in self.progress)

    def refusal(self):
        """The one line of a clean failure."""
        assert self.code != 0
        assert "Traceback" not in self.out + self.err
        (line,) = self.err.splitlines()
        assert line.startswith("error: ") and "unexpected" not in line
        return line


class Workspace:
    def __init__(self, path, capsys):
        self.path, self._capsys = path, capsys

    def attempt(self, *words):
        """Run in this process, which spares each call the imports."""
        from greyexp.cli import main
        from greyexp.cli.app import task
        from greyexp.tracking import address, recovery, store

        for cached in (store.open_store, recovery._job_folders_by_key):
            cached.cache_clear()
        task._warned.clear()
        address._full_uris.clear()
        self._capsys.readouterr()
        code = main([str(word) for word in words])
        return Outcome(code, *self._capsys.readouterr())

    def run(self, *words):
        outcome = self.attempt(*words)
        assert outcome.code == 0, outcome.err
        return outcome

    def refusal(self, *words):
        return self.attempt(*words).refusal()

    def job(self, *words):
        """Run one job without plots, and give its result.json."""
        self.run(*words, "hydra.run.dir=job", "plots=0")
        return strict_json(self.path / "job" / "result.json")

    def sweep(self, *words, folder="sweep", code=0):
        """Run a grid without plots, and give each result.json by name."""
        self.last = self.attempt("-m", *words, f"hydra.sweep.dir={folder}", "plots=0")
        assert self.last.code == code, self.last.err
        return self.results(folder)

    def results(self, folder):
        found = (strict_json(path) for path in sorted((self.path / folder).glob("*/result.json")))
        return {result["name"]: result for result in found}

    def start(self, *words, **options):
        """Run as a process of its own, in its own process group."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        # A test run in the background ignores Ctrl-C, and its children would inherit that.
        options.setdefault(
            "preexec_fn", functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        )
        return subprocess.Popen(
            [*COMMAND, *words], cwd=self.path, start_new_session=True, **pipes, **options
        )

    def spawn(self, *words, **options):
        process = self.start(*words, **options)
        out, err = process.communicate(timeout=240)
        return Outcome(process.returncode, out, err)

    def write(self, name, text):
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return name

    def series(self, values, name="series.csv"):
        """A yearly file from 2001 on."""
        rows = "".join(f"{2001 + i},{float(value)!r}\n" for i, value in enumerate(values))
        self.write(name, "year,value\n" + rows)
        return f"dataset.path={name}"

    def panel(self, series, name="panel.csv"):
        with (self.path / name).open("w", newline="", encoding="utf-8") as file:
            rows = (
                (key, 2001 + i, value)
                for key, values in series.items()
                for i, value in enumerate(values)
            )
            csv.writer(file).writerows([("id", "year", "value"), *rows])
        return f"dataset.path={name}"

    def rows(self, name="job/forecast.csv", **wanted):
        with (self.path / name).open(newline="", encoding="utf-8") as file:
            return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]

    def column(self, column="forecast", name="job/forecast.csv", **wanted):
        return np.array([float(row[column] or "nan") for row in self.rows(name, **wanted)])

    def client(self, uri=None):
        from mlflow import MlflowClient

        return MlflowClient(uri or f"sqlite:///{self.path}/mlflow.db")

    def runs(self, experiment="greyexp", uri=None):
        """The jobs' runs, newest first, without the parent runs of sweeps."""
        return [
            run
            for run in self.all_runs(experiment, uri)
            if run.data.tags.get("greyexp.kind") != "sweep"
        ]

    def all_runs(self, experiment="greyexp", uri=None):
        client = self.client(uri)
        return client.search_runs([client.get_experiment_by_name(experiment).experiment_id])


def strict_json(path):
    def refuse(constant):
        raise AssertionError(f"{constant} in {path}")

    return json.loads(path.read_text(encoding="utf-8"), parse_constant=refuse)


@functools.cache
def preset(name, *overrides):
    """The model that a shipped YAML file gives."""
    import hydra
    from omegaconf import OmegaConf

    from greyexp import Model

    with hydra.initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        config = hydra.compose(overrides=[f"+model={name}", *overrides])
    return Model.parse({**OmegaConf.to_container(config.model), "name": name})


def trending(length, seed=0, season=1):
    """A positive series with growth, noise and, if asked, a season."""
    t = np.arange(length)
    noise = np.random.default_rng(seed).normal(0, 0.02, length)
    wave = 0.15 * np.sin(2 * np.pi * t / season + 0.5) if season > 1 else 0
    return (100 + 2 * t + 0.03 * t * t) * (1 + noise + wave)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
        return True
    return False


def stop_group(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@contextmanager
def mlflow_server(folder, database):
    shutil.copy(database, folder / "server.db")
    port = free_port()
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--backend-store-uri",
        "sqlite:///server.db",
    ]
    process = subprocess.Popen(
        [*command, "--host", "127.0.0.1", "--port", str(port), "--workers", "1"],
        cwd=folder,
        env={**os.environ, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        wait_for(lambda: listening(port))
        yield f"http://127.0.0.1:{port}"
    finally:
        stop_group(process)
