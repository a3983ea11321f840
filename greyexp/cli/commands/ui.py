"""`greyexp ui`: open MLflow's own UI on the tracking store, for this machine only."""

import http.client
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from argparse import ArgumentParser, Namespace
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, Any

from greyexp.errors import GreyexpError
from greyexp.experiments.tracking_config import experiment_from_environment
from greyexp.tracking import address, ui_view
from greyexp.tracking.store import open_store

_HOST = "127.0.0.1"
_USUAL_PORTS = range(5000, 5100)
_SECONDS_BETWEEN_CHECKS = 0.2  # while the server starts
_SECONDS_TO_STOP = 10


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.description = "Open MLflow's UI on the experiment that was used last. Ctrl-C stops it."
    parser.add_argument(
        "--port", type=int, help="the port to serve on; by default the first free one from 5000"
    )
    parser.add_argument(
        "--no-browser", action="store_true", help="print the address, but do not open a browser"
    )


def run(arguments: Namespace) -> int:
    """Serve the UI until Ctrl-C."""
    uri = address.resolve(arguments.uri, Path.cwd())
    if uri.startswith("http"):
        print(f"That store is a server with its own UI: {uri}")
        return 0
    store = open_store(uri).must_exist()
    port = _free_port(arguments.port)
    experiment = store.experiment(arguments.experiment or experiment_from_environment())
    page = f"http://{_HOST}:{port}{ui_view.first_page(store, experiment.experiment_id)}"
    print("Starting MLflow's UI…", flush=True)
    with tempfile.TemporaryFile("w+") as log:
        server = _start_server(uri, port, log)
        try:
            while server.poll() is None and not _serves(port, experiment):
                time.sleep(_SECONDS_BETWEEN_CHECKS)
            if server.poll() is None:
                print(f"{page}\nPress Ctrl-C to stop.", flush=True)
                if _has_screen() and not arguments.no_browser:
                    webbrowser.open(page)
            server.wait()
        except KeyboardInterrupt:
            return 0
        finally:
            server.terminate()
            with suppress(subprocess.TimeoutExpired):
                server.wait(_SECONDS_TO_STOP)
        log.seek(0)
        last_line = log.read().strip().rpartition("\n")[2]
    raise GreyexpError(f"MLflow's server stopped: {last_line}")


def _has_screen() -> bool:
    return sys.platform != "linux" or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ


def _start_server(uri: str, port: int, log: IO[str]) -> subprocess.Popen[bytes]:
    settings = {
        "MLFLOW_ALLOW_FILE_STORE": os.environ.get("MLFLOW_ALLOW_FILE_STORE", "true"),
        # In the environment, other users cannot read its password.
        "MLFLOW_BACKEND_STORE_URI": address.reveal(uri),
        # A viewer has no use for MLflow's background jobs.
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    options = [f"--host={_HOST}", f"--port={port}", "--workers=1"]
    command = [sys.executable, "-m", "mlflow", "server", *options]
    return subprocess.Popen(command, env={**os.environ, **settings}, stdout=log, stderr=log)


def _free_port(wanted: int | None) -> int:
    candidates = list(_USUAL_PORTS) if wanted is None else [wanted]
    for port in candidates:
        if _is_free(port):
            return port
    raise GreyexpError(
        f"port {candidates[0]} is in use or not allowed. Choose another with --port."
    )


def _is_free(port: int) -> bool:
    try:
        socket.create_server((_HOST, port)).close()
    except (OSError, OverflowError):
        return False
    # Port 0 can always be bound, but stands for any port. And macOS lets us bind a port on
    # loopback while AirPlay listens to it on every address.
    return port != 0 and not _listening(port)


def _listening(port: int) -> bool:
    with suppress(OSError), socket.create_connection((_HOST, port), timeout=1):
        return True
    return False


def _serves(port: int, experiment: Any) -> bool:
    """Whether the port answers with our very experiment, and so is not another program's."""
    path = f"/api/2.0/mlflow/experiments/get?experiment_id={experiment.experiment_id}"
    try:
        with closing(http.client.HTTPConnection(_HOST, port, timeout=10)) as connection:
            connection.request("GET", path)
            served = json.load(connection.getresponse())["experiment"]
        return bool(served["artifact_location"] == experiment.artifact_location)
    except (OSError, http.client.HTTPException, ValueError, KeyError, TypeError):
        return False
