"""Saved models, loaded and served by MLflow."""

import json
import os
import re
import shlex
import subprocess
import sys
import urllib.request
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from greyexp import GreyexpError
from tests.support import ROOT, free_port, listening, stop_group, strict_json, trending, wait_for

NUMBERS = ["forecast", "lo_80", "hi_80", "lo_95", "hi_95"]


def test_a_logged_model_forecasts_in_another_process(work):
    data = work.panel({"a": trending(14), "b": trending(12, 1)})
    result = work.job("dataset=file", data, "model=auto", "horizon=4", "tracking.log_model=true")
    code = (
        "import mlflow, pandas; mlflow.set_tracking_uri('sqlite:///mlflow.db');"
        f"model = mlflow.pyfunc.load_model('runs:/{result['run_id']}/model');"
        "assert model.predict(pandas.DataFrame({'horizon': [4]})).equals(model.predict(4));"
        "model.predict({'horizon': 4}).to_csv('loaded.csv')"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    np.testing.assert_allclose(
        work.column(name="loaded.csv"), work.column(segment="future"), rtol=1e-12
    )
    assert strict_json(work.path / "job/model/data/fits.json")["format"] == 1
    assert not list((work.path / "job/model").rglob("*.pkl"))


def test_every_input_row_gets_the_runs_own_periods_and_intervals(work):
    import mlflow.pyfunc

    months = pd.period_range("2020-01", periods=23, freq="M", name="month")
    pd.Series(trending(23), months, name="share").to_csv("share.csv")
    work.job("share.csv", "model=drift", "horizon=3", "bounds.upper=170", "tracking.log_model=true")
    model = mlflow.pyfunc.load_model("job/model")
    answer = model.predict(pd.DataFrame({"note": ["a", "b"], "horizon": [3, 14]}))
    assert list(answer.columns) == model.metadata.signature.outputs.input_names()
    assert "horizon" in model.metadata.signature.inputs.input_names()
    assert answer["row"].tolist() == [0] * 3 + [1] * 14
    assert answer["period"].tolist()[:3] == ["2021-12", "2022-01", "2022-02"]
    assert answer["period"].iloc[-1] == "2023-01" and answer["hi_95"].max() == 170
    for column in NUMBERS:
        assert_allclose(answer[column][:3], work.column(column, segment="future"), rtol=1e-12)
    assert model.predict([3, 14]).equals(answer)
    with pytest.raises(GreyexpError, match="no horizon"):
        model.predict({"steps": 3})


def test_a_model_that_cannot_be_saved_is_named_before_it_runs(work, monkeypatch):
    monkeypatch.setattr("greyexp.Model.saving_obstacle", lambda self: "It holds foreign objects.")
    said = work.run("model=gm", "plots=0", "hydra.run.dir=job", "tracking.log_model=true")
    assert (said.out + said.err).count("It holds foreign objects.") == 1
    assert "It holds foreign objects." in strict_json(work.path / "job/result.json")["warnings"]
    assert not (work.path / "job/model").exists()


@pytest.mark.slow
def test_the_manuals_command_serves_the_model(work):
    work.run("model=gm", "tracking.log_model=true", "hydra.run.dir=first", "plots=0")
    manual = (ROOT / "docs/tracking.md").read_text(encoding="utf-8")
    port = free_port()
    command = re.search(r"^mlflow models serve .*", manual, re.MULTILINE)[0].replace(
        "5001", str(port)
    )
    body = re.search(r"-d '(.*)'", manual)[1]
    # As in an activated environment: MLflow starts its server by name.
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    process = subprocess.Popen(
        shlex.split(command), env={**os.environ, "PATH": path}, start_new_session=True
    )
    try:
        wait_for(lambda: process.poll() is not None or listening(port))
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(
            f"http://127.0.0.1:{port}/invocations", body.encode(), headers
        )
        with urllib.request.urlopen(request, timeout=90) as reply:
            answer = pd.DataFrame(json.load(reply)["predictions"])
        request.data = body.replace("2", "2.7").encode()
        with pytest.raises(urllib.error.HTTPError) as refused:
            urllib.request.urlopen(request, timeout=90)
        assert b"must be a whole number" in refused.value.read()
    finally:
        stop_group(process)
    assert answer["period"].tolist() == ["2015", "2016"]
    for column in NUMBERS:
        assert_allclose(
            answer[column], work.column(column, "first/forecast.csv", segment="future")[:2]
        )
