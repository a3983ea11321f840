"""Projects that are moved or copied, and stores in awkward places. tests/release has 0.1.0's."""

import shutil
from pathlib import Path

import pytest

from greyexp.tracking import address, upload
from greyexp.tracking.store import StoreUnavailableError
from tests.support import strict_json, trending


@pytest.fixture
def enter(work, monkeypatch):
    """Go to a new project folder, which has a copy of the empty database."""

    def enter(name):
        folder = work.path / name
        folder.mkdir()
        shutil.copy(work.path / "mlflow.db", folder)
        monkeypatch.chdir(folder)
        return folder

    return enter


def go_away(*arguments):
    raise StoreUnavailableError("gone")


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("relocate", "store"),
    [
        (shutil.move, "mlflow.db"),
        (shutil.copytree, "mlflow.db"),
        (shutil.copytree, "mlruns"),
    ],
)
def test_a_project_goes_on_in_its_new_place(work, enter, monkeypatch, relocate, store):
    old, new = enter("old"), work.path / "new name"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store)
    work.series(trending(12), "old/sales.csv")
    work.run("sales.csv", "model=gm", "plots=0", "hydra.run.dir=first")
    with monkeypatch.context() as patch:
        patch.setattr(upload, "finish", go_away)
        work.run("sales.csv", "model=drift", "plots=0")
    relocate(old, new)
    left_behind = files_in(old)
    monkeypatch.chdir(new)
    assert work.run("sync").out == "1 uploaded\n"
    said = work.run("rerun", strict_json(new / "first/result.json")["run_id"])
    assert "Numbers: identical" in said.out and said.err == ""
    assert "is reused" in work.run("sales.csv", "model=drift", "plots=0", "resume=true").out
    work.run("report", "--out", "out")
    assert not list((new / "out").glob("failures*"))
    uri = address.resolve(store, new)
    runs = work.runs(uri=uri)
    assert len(runs) == 3 and all(run.info.artifact_uri.startswith(new.as_uri()) for run in runs)
    assert all(work.client(uri).list_artifacts(run.info.run_id) for run in runs)
    assert files_in(old) == left_behind and old.exists() == bool(left_behind)


def test_a_database_that_left_its_artifacts_behind_still_finds_them(work, enter):
    work.job("model=gm")
    folder = enter("database only")
    work.run("report", "--out", "out")
    assert not list((folder / "out").glob("failures*"))


def test_sync_makes_no_store_where_one_has_vanished(work, enter, monkeypatch):
    store = enter("disk") / "mlflow.db"
    monkeypatch.chdir(work.path)
    with monkeypatch.context() as patch:
        patch.setattr(upload, "finish", go_away)
        work.job("model=naive", f"tracking.uri={store}")
    shutil.rmtree(store.parent)
    assert "is not there" in work.refusal("sync") and not store.parent.exists()


@pytest.mark.parametrize(
    ("name", "uri"),
    [
        ("My%20Project", "sqlite:///mlflow.db"),
        ("a?b=c #1", "sqlite:///mlflow.db"),
        ("100%20?", "file:mlruns"),
    ],
)
def test_the_store_lies_in_the_project_whatever_its_name(work, enter, name, uri):
    folder = enter(name)
    words = "model=naive", "plots=0", f"tracking.uri={uri}"
    assert work.run(*words, "hydra.run.dir=job", "hydra.job.chdir=true").err == ""
    assert work.run("sync", "job").out == "1 already there\n"
    assert {path.name for path in work.path.iterdir()} == {name, "mlflow.db"}
    assert (
        len(list(folder.rglob("artifacts/result.json"))) == 1
        and not (folder / "job/mlruns").exists()
    )


@pytest.mark.parametrize(
    ("uri", "resolved"),
    [
        ("file:runs", "file:///home/runs"),
        ("file:./runs", "file:///home/runs"),
        ("file://./runs", "file:///home/runs"),
        ("file://localhost/data/my%20runs", "file:///data/my%20runs"),
        ("sqlite:///a%20b.db?timeout=30", "sqlite:////home/a b.db?timeout=30"),
        ("sqlite:///what?/runs.db", "sqlite:////home/what%3F/runs.db"),
    ],
)
def test_a_local_uri_is_made_absolute_once_and_for_all(uri, resolved):
    assert (
        address.resolve(uri, Path("/home"))
        == resolved
        == address.resolve(resolved, Path("/elsewhere"))
    )
