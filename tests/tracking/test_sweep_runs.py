"""A sweep is a parent run, and its jobs are the children."""

from greyexp.jobs import job


def parents(work):
    """Oldest first, each with the names of its children."""
    runs = work.all_runs()[::-1]
    return [
        (
            run,
            [
                job.info.run_name
                for job in runs
                if job.data.tags.get("mlflow.parentRunId") == run.info.run_id
            ],
        )
        for run in runs
        if "greyexp.key" not in run.data.tags
    ]


def test_the_parent_holds_the_report_and_its_tables_and_is_no_job(work):
    work.run("-m", "model=gm,naive", "hydra.sweep.dir=sweep", "tracking.tags.team=energy")
    ((parent, children),) = parents(work)
    assert (parent.info.run_name, parent.info.status) == ("sweep model=gm,naive", "FINISHED")
    assert children == ["taiwan_gdp-gm", "taiwan_gdp-naive"]
    assert parent.data.tags["team"] == "energy" and not parent.data.metrics
    assert "taiwan\\_gdp-naive" in parent.data.tags["mlflow.note.content"]
    artifacts = {item.path for item in work.client().list_artifacts(parent.info.run_id)}
    assert {"leaderboard-1.csv", "leaderboard-1.md", "overlay-1.png"} <= artifacts
    assert {"report.html", "1-taiwan-gdp-values.csv", "1-taiwan-gdp-parameters.csv"} <= artifacts
    page = (work.path / "sweep/report.html").read_text(encoding="utf-8")
    assert "GM(1,1)" in page and page.count("<img") == 2
    work.run("report", "--out", "out")
    assert work.rows("out/1-taiwan-gdp-values.csv") == work.rows("sweep/1-taiwan-gdp-values.csv")
    assert "2 runs" in (work.path / "out/report.html").read_text(encoding="utf-8")
    assert "2 jobs: 2 identical" in work.run("rerun", parent.info.run_id).out


def test_resume_takes_over_the_jobs_of_an_interrupted_sweep_only(work, monkeypatch):
    run_experiment = job.run_experiment

    def interrupted_at_gm(config, *arguments):
        if config.model.name == "gm":
            raise KeyboardInterrupt
        return run_experiment(config, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(job, "run_experiment", interrupted_at_gm)
        work.sweep("model=naive,gm", code=130)
    work.sweep("model=naive,gm", "resume=true", folder="second")
    work.sweep("model=naive,gm,drift", "resume=true", folder="third")
    assert [(parent.info.status, children) for parent, children in parents(work)] == [
        ("KILLED", ["taiwan_gdp-gm"]),
        ("FINISHED", ["taiwan_gdp-naive", "taiwan_gdp-gm"]),
        ("FINISHED", ["taiwan_gdp-drift"]),
    ]


def test_a_job_in_another_experiment_is_not_hidden_below_the_parent(work):
    work.sweep("model=naive", "dataset=taiwan_gdp,opec_oil", "tracking.experiment=${dataset.name}")
    (beside_the_parent,), (elsewhere,) = work.runs("taiwan_gdp"), work.all_runs("opec_oil")
    assert "mlflow.parentRunId" in beside_the_parent.data.tags
    assert "mlflow.parentRunId" not in elsewhere.data.tags


def test_sync_needs_no_lock_files_and_leaves_deleted_runs_deleted(work):
    results = work.sweep("model=naive,drift")
    for lock in work.path.rglob("*.lock"):
        lock.unlink()
    work.client().delete_run(results["taiwan_gdp-naive"]["run_id"])
    assert work.run("sync", ".").out == "1 deleted in MLflow, 1 already there\n"
    assert len(work.runs()) == 1
    assert work.run("sync", "sweep", "tracking.experiment=copy").out == "2 uploaded\n"
    assert len(work.all_runs("copy")) == 3
    assert "there is no job in" in work.refusal("sync", "mlartifacts")
