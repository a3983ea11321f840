"""greyexp inside a process that has its own use for MLflow, and lives on after a call."""

import base64
import errno
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import greyexp as gx
from tests.support import ROOT, free_port

QUICK = {"plots": 0, "intervals": {"levels": []}}
SCRIPT = """
import logging, os, sys
import greyexp as gx

environment = dict(os.environ)
gx.run("lynx", "naive", plots=0, tracking={"log_model": True, "uri": sys.argv[1]})
changed = {name for name, _ in set(os.environ.items()) ^ set(environment.items())}
assert not [name for name in changed if name.startswith(("MLFLOW", "GREYEXP", "PG"))], changed
levels = [logging.getLogger(name).level for name in ("mlflow", "alembic", "urllib3")]
assert levels == [logging.INFO, logging.WARNING, logging.NOTSET], levels
logging.getLogger("mlflow.mine").info("still heard")
"""


def test_a_tracked_call_leaves_loggers_and_variables_as_mlflow_sets_them(work, server):
    uri = server.replace("//", "//me:hunter2222@")
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, uri], capture_output=True, text=True, env=environment
    )
    assert done.returncode == 0 and "still heard" in done.stderr, done.stderr


def test_a_deleted_store_is_made_afresh_and_leaves_no_lock(work):
    gx.run("lynx", "naive", tracking=True, **QUICK)
    Path("mlflow.db").unlink()
    result = gx.run("lynx", "naive", tracking=True, **QUICK)
    assert [run.info.run_id for run in work.runs()] == [result.run_id]
    assert not list(work.path.glob(".mlflow.db*"))


def demand_passwords(gateway, *logins):
    accepted = [f"Basic {base64.b64encode(login.encode()).decode()}" for login in logins]
    gateway.fault = lambda number, path: None if gateway.logins[-1] in accepted else 401


def test_a_corrected_password_is_used(work, gateway):
    demand_passwords(gateway, "me:right")
    keys = [{"uri": gateway.uri.replace("//", f"//me:{word}@")} for word in ("wrong", "right")]
    with pytest.warns(gx.GreyexpWarning, match="Results stay on disk"):
        assert gx.run("lynx", "naive", tracking=keys[0], **QUICK).run_id is None
    assert gx.run("lynx", "naive", tracking=keys[1], **QUICK).run_id


def assert_no_secret(work, said):
    written = b"".join(path.read_bytes() for path in work.path.rglob("*") if path.is_file())
    names = " ".join(str(path) for path in work.path.rglob("*"))
    assert b"s3cr3t" not in written and "s3cr3t" not in said.out + said.err + names


@pytest.mark.parametrize(
    "launcher", ["basic", pytest.param("submitit_local", marks=pytest.mark.slow)]
)
def test_a_sweep_over_two_stores_knows_both_passwords(work, server, gateway, launcher):
    demand_passwords(gateway, "one:s3cr3t-1", "two:s3cr3t-2")
    stores = ",".join(
        f"'{gateway.uri.replace('//', f'//{login}@')}'"
        for login in ("one:s3cr3t-1", "two:s3cr3t-2")
    )
    words = [f"+store={stores}", "tracking.uri=${store}", f"tracking.experiment=two-{launcher}"]
    results = work.sweep("model=naive", *words, f"hydra/launcher={launcher}")
    assert work.last.err == "" and all(result["run_id"] for result in results.values())
    logged = work.all_runs(f"two-{launcher}", server)
    assert [run.info.status for run in logged] == ["FINISHED"] * 3 and "s3cr3t" not in repr(logged)
    assert_no_secret(work, work.last)


@pytest.mark.parametrize("mode", [[], ["-m", "seed=1,2"]], ids=["run", "sweep"])
@pytest.mark.parametrize(
    "words",
    [
        ["+store='http://me:s3cr3t@HOST'", "tracking.uri=${store}"],
        ["+word=s3cr3t", "tracking.uri=http://me:${word}@HOST"],
        ["+db={word:s3cr3t}", "+login='me:${db.word}'", "tracking.uri=http://${login}@HOST"],
        [
            "+word=s3cr3t",
            "+host=HOST",
            "tracking.uri=http://me:${word}@${${hydra:job.name}}",
            "hydra.job.name=host",
        ],
        ["+hydra.job.env_set.MLFLOW_TRACKING_URI='http://me:s3cr3t@HOST'"],
        ["experiment=own"],
        ["experiment=own", "db.word=s3cr3t"],
    ],
)
def test_a_password_from_a_helper_key_reaches_the_store_and_no_file(work, gateway, words, mode):
    demand_passwords(gateway, "me:s3cr3t")
    host = gateway.uri.removeprefix("http://")
    experiment = (
        "# @package _global_\ndb: {word: s3cr3t}\ntracking:\n  uri: http://me:${db.word}@HOST"
    )
    work.write(f"../{work.path.name}-conf/experiment/own.yaml", experiment.replace("HOST", host))
    typed = [word.replace("HOST", host) for word in words]
    said = work.run("-cd", f"../{work.path.name}-conf", "model=naive", "plots=0", *typed, *mode)
    assert said.err == ""
    assert_no_secret(work, said)


def test_a_name_that_is_part_of_the_password_stays(work, gateway):
    demand_passwords(gateway, "me:me-s3cr3t")
    uri = gateway.uri.replace("//", "//${db.user}:${db.word}@")
    said = work.run("model=naive", "plots=0", "+db={user:me,word:me-s3cr3t}", f"tracking.uri={uri}")
    assert said.err == ""
    assert_no_secret(work, said)


def test_a_short_password_masks_no_other_key(work):
    said = work.run(
        "model=gm",
        "+word=gm",
        "name=gm",
        f"tracking.uri=http://me:${{word}}@127.0.0.1:{free_port()}",
        "hydra.run.dir=job",
        "plots=0",
    )
    assert work.results(".").keys() == {"gm"} and "me:***@" in said.err


@pytest.mark.parametrize("words", ["hydra.run.dir=out", "-m seed=1,2 hydra.sweep.dir=out"])
def test_a_full_disk_leaves_no_empty_file_among_hydras(work, monkeypatch, words):
    def save_on_a_full_disk(config, name, folder):
        folder.mkdir(exist_ok=True)
        (folder / name).touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("hydra.core.utils._save_config", save_on_a_full_disk)
    assert "No space left" in work.refusal("model=naive", *words.split())
    assert not list(work.path.glob("out/**/.hydra"))


@pytest.fixture
def postgres():
    """A server of our own on loopback. PostgreSQL refuses to run as root."""
    pytest.importorskip("psycopg")
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
    if programs is None:
        pytest.skip("PostgreSQL is not installed")
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def call(program, *words):
            subprocess.run(
                [programs / program, "-D", folder, *words], user=user, cwd=folder, check=True
            )

        call("initdb", "-U", "me", "-A", "trust", "--no-sync")
        call("pg_ctl", "start", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
        try:
            yield f"postgresql+psycopg://me@127.0.0.1:{port}/postgres"
        finally:
            call("pg_ctl", "stop", "-m", "immediate")


@pytest.mark.slow
def test_artifacts_of_a_database_server_stay_out_of_a_jobs_folder(work, postgres):
    said = work.spawn(
        "model=naive", "hydra.job.chdir=true", "hydra.run.dir=job", f"tracking.uri={postgres}"
    )
    assert (said.code, said.err) == (0, "")
    assert list(work.path.glob("mlruns/**/forecast.png")) and not list(work.path.glob("job/ml*"))
