"""`greyexp ui`."""

import json
import re
import signal
import socket

import pytest

from greyexp.cli.commands import ui
from greyexp.tracking import ui_view
from greyexp.tracking.store import Store
from tests.support import free_port, stop_group


@pytest.mark.slow
def test_the_ui_opens_on_each_jobs_model_and_error_and_shows_the_plots(work, browser):
    work.run("-m", "model=naive,gm", "hydra.sweep.dir=sweep")
    process = work.start("ui", "--no-browser", "--port", str(free_port()))
    try:
        process.stdout.readline()
        url = process.stdout.readline().strip()
        assert url.startswith("http://127.0.0.1:")
        page = browser.new_page(viewport={"width": 1500, "height": 900})
        page.route(re.compile("/assistant/"), lambda route: route.abort())
        page.goto(url)
        for place, name in enumerate(["gm", "naive"]):
            error = work.results("sweep")[f"taiwan_gdp-{name}"]["metrics"]["test.mape"]
            cells = {"attributes.`Run Name`": f"taiwan_gdp-{name}", "params.`model`": name}
            for column, text in {**cells, "metrics.`test.mape`": str(error)[:5]}.items():
                cell = page.locator(f"[row-index='{place}'] [col-id='{column}']", has_text=text)
                cell.wait_for(timeout=90_000)
                assert cell.bounding_box()["x"] < 900
        parent_id = work.runs()[0].data.tags["mlflow.parentRunId"]
        page.goto(f"{url.partition('?')[0]}/{parent_id}/artifacts/overlay-1.png")
        page.wait_for_function("[...document.images].some(image => image.naturalWidth > 1000)")
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    finally:
        stop_group(process)


def test_the_view_tells_holdout_runs_from_backtests(work):
    def view():
        store = Store(f"sqlite:///{work.path}/mlflow.db")
        ui_view.first_page(store, store.experiment("greyexp").experiment_id)
        return json.loads(
            json.loads(store.experiment("greyexp").tags["mlflow.sharedViewState.greyexp"])["state"]
        )

    work.job("model=naive")
    assert "params.`evaluation`" in view()["selectedColumns"] and "groupBy" not in view()
    work.job("model=naive", "evaluation=backtest")
    (tag,) = [key["groupByData"] for key in view()["groupBy"]["groupByKeys"]]
    assert sorted(run.data.tags[tag].partition(",")[0] for run in work.runs()) == [
        "backtest",
        "holdout",
    ]


def test_a_port_with_a_listener_is_not_free_even_where_it_can_be_bound(work, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        # As on macOS, where binding loopback succeeds beside a listener on every address.
        monkeypatch.setattr(socket, "create_server", lambda address: socket.socket())
        assert "is in use" in work.refusal("ui", "--port", listener.getsockname()[1])


def test_another_mlflow_server_is_not_taken_for_ours(work, server):
    port = int(server.rpartition(":")[2])
    work.job("model=naive")
    work.job("model=naive", f"tracking.uri={server}")
    assert ui._serves(port, Store(server).experiment("greyexp"))
    assert not ui._serves(port, Store(f"sqlite:///{work.path}/mlflow.db").experiment("greyexp"))
