import logging
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from tests.support import ROOT, Workspace, mlflow_server

# As the command line does, for the libraries that are still to load and for child processes.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
threadpool_limits(1)
for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME", "GREYEXP_DEBUG", "HYDRA_FULL_ERROR"):
    os.environ.pop(name, None)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    # A file's bytes may hold the time of writing, and parallel workers must agree on the tests'
    # names.
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def shared_data():
    """The folder with the series that may not be committed."""
    folder = Path(os.environ.get("GREYEXP_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "turkey_gdp.csv").exists():
        pytest.skip(
            "turkey_gdp.csv and its kin are not here: point GREYEXP_TEST_DATA at their folder"
        )
    return folder


@pytest.fixture(scope="session")
def published(shared_data):
    """The folder with tables and curves from papers, which may not be committed either."""
    folder = shared_data.parent / "grey" / "published"
    if not folder.is_dir():
        pytest.skip(
            "the published tables are not here: they belong in grey/published, beside the test data"
        )
    return folder


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """Creating MLflow's tables takes seconds, so tests start from a copy."""
    from greyexp.tracking.store import Store

    path = tmp_path_factory.mktemp("template") / "mlflow.db"
    with Store(f"sqlite:///{path}").client():
        return path


@pytest.fixture
def work(tmp_path, empty_database, monkeypatch, capsys):
    """An empty working folder in which to run the command line."""
    shutil.copy(empty_database, tmp_path / "mlflow.db")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("GREYEXP_TRACKING_URI", "")
    handler = signal.getsignal(signal.SIGTERM)
    # Hydra's logging adds handlers for this test's streams, which the next test would find closed.
    root = logging.getLogger()
    handlers, level = list(root.handlers), root.level
    yield Workspace(tmp_path, capsys)
    root.handlers[:] = handlers
    root.setLevel(level)
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture(scope="session")
def server(tmp_path_factory, empty_database):
    """The address of a real MLflow server on loopback."""
    with mlflow_server(tmp_path_factory.mktemp("server"), empty_database) as uri:
        yield uri


@pytest.fixture(scope="session")
def browser():
    path = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if path is None:
        pytest.skip("no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        # Nothing but this machine can be reached.
        rules = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=path, args=[rules, "--disable-quic"])
