"""A store that fails for a moment, for a while, or for good."""

import socket

import pytest

from tests.support import free_port


def assert_whole(work, experiment, server):
    """One finished run for each job, with each metric once, all below one finished parent."""
    jobs = work.runs(experiment, server)
    (parent,) = (
        run for run in work.all_runs(experiment, server) if "greyexp.key" not in run.data.tags
    )
    finished = {result["run_id"]: "FINISHED" for result in work.results("sweep").values()}
    assert {run.info.run_id: run.info.status for run in jobs} == finished
    assert {run.data.tags["mlflow.parentRunId"] for run in jobs} == {parent.info.run_id}
    client = work.client(server)
    assert all(len(client.get_metric_history(run.info.run_id, "test.mape")) == 1 for run in jobs)
    assert parent.info.status == "FINISHED"
    assert "leaderboard-1.csv" in [item.path for item in client.list_artifacts(parent.info.run_id)]


@pytest.mark.parametrize("fault", [503, "lose the reply"])
def test_every_request_may_fail_once(work, server, gateway, fault):
    """Faults come singly, so each is retried. A retry must not log anything twice."""
    failed = set()

    def first_time_only(number, path):
        if path in failed:
            return None
        failed.add(path)
        return fault

    gateway.fault = first_time_only
    store = f"tracking.uri={gateway.uri}", f"tracking.experiment=flaky {fault}"
    work.sweep("model=naive,drift", *store)
    assert work.last.err == ""
    assert_whole(work, f"flaky {fault}", server)
    failed.clear()
    assert work.run("sync", "sweep").out == "2 already there\n"
    failed.clear()
    work.run("report", *store, "--out", "out")
    assert not list((work.path / "out").glob("failures*"))


def test_a_sweep_catches_up_when_the_store_is_back_at_its_end(work, server, gateway):
    def down_until_the_leaderboard(number, path):
        return None if (work.path / "sweep/leaderboard-1.csv").exists() else 503

    gateway.fault = down_until_the_leaderboard
    work.sweep("model=naive,drift", f"tracking.uri={gateway.uri}", "tracking.experiment=back")
    went, came_back = work.last.err.splitlines()
    assert "status 503" in went and "the 2 jobs that waited" in came_back
    assert_whole(work, "back", server)
    assert work.run("sync").out == "Nothing was uploaded.\n"


@pytest.mark.parametrize("last", [0, 3, 5, 9, 20])
def test_an_outage_at_any_moment_loses_nothing_and_sync_makes_no_duplicates(
    work, server, gateway, last
):
    def going_away(number, path):
        return None if number < last else "lose the reply" if number == last else "hang up"

    gateway.fault = going_away
    work.sweep(
        "model=naive,drift,gm", f"tracking.uri={gateway.uri}", f"tracking.experiment=outage-{last}"
    )
    (warning,) = work.last.err.splitlines()
    assert "greyexp sync" in warning and "Leaderboard" in work.last.out
    assert "not uploaded" in work.refusal("sync")
    gateway.fault = lambda number, path: None
    work.run("sync")
    assert work.run("sync").out == "Nothing was uploaded.\n"
    assert work.run("sync", "sweep").out == "3 already there\n"
    assert_whole(work, f"outage-{last}", server)


def test_a_refusal_is_not_retried(work, gateway):
    gateway.fault = lambda number, path: 403
    assert "403" in work.run("model=naive", "plots=0", f"tracking.uri={gateway.uri}").err
    assert len(gateway.paths) == 1


def test_a_server_that_is_down_allows_resume_and_sync_to_another_store(work):
    words = "model=naive,drift", f"tracking.uri=http://127.0.0.1:{free_port()}"
    work.sweep(*words)
    assert "connection refused" in work.last.err
    work.sweep(*words, "resume=true", folder="again")
    assert work.last.out.count("skipped") == 2
    assert work.run("sync", "tracking.uri=sqlite:///mlflow.db").out == "2 uploaded\n"
    assert work.run("sync", "again", "tracking.uri=sqlite:///mlflow.db").out == "2 already there\n"


def test_an_offline_resume_takes_no_job_that_went_to_another_store(work):
    work.sweep("model=naive")
    work.sweep(
        "model=naive", f"tracking.uri=http://127.0.0.1:{free_port()}", "resume=true", folder="again"
    )
    assert "skipped" not in work.last.out


def test_jobs_in_other_processes_still_tell_of_an_outage(work):
    done = work.spawn(
        "-m",
        "model=naive",
        "hydra/launcher=submitit_local",
        f"tracking.uri=http://127.0.0.1:{free_port()}",
        "plots=0",
    )
    assert done.code == 0 and done.err.count("greyexp sync") == 1


def test_a_server_that_never_answers_is_given_up_once(work, monkeypatch):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "1")
    monkeypatch.setattr("greyexp.tracking.store._RETRY_SECONDS", 1)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        work.sweep("model=naive,drift,gm", f"tracking.uri=http://127.0.0.1:{mute.getsockname()[1]}")
    assert work.last.err.count("it does not answer") == 1
