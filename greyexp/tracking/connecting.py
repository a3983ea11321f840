"""Making an MLflow client, and the database of a new store."""

import hashlib
import importlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from greyexp.runtime.environment import environment, silenced
from greyexp.tracking import address, moves

_MLFLOW_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ALLOW_FILE_STORE": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",  # that line would show a password
    # MLflow's own settings retry a dead server for minutes, and can create a run twice.
    # `Store.call` retries.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "8",
    "PGCONNECT_TIMEOUT": "8",
}


@contextmanager
def our_mlflow_settings() -> Iterator[None]:
    """Import MLflow, and make it quiet and impatient, unless the user's environment says otherwise.

    That holds inside the block only, since a notebook may use MLflow for other things.
    """
    unset = {name: value for name, value in _MLFLOW_DEFAULTS.items() if name not in os.environ}
    with environment(unset):
        # The import sets the levels of MLflow's loggers, so it comes before they are silenced.
        importlib.import_module("mlflow")
        with silenced(["mlflow", "alembic", "urllib3"]):
            yield


def connect(masked_uri: str) -> Any:
    """An MlflowClient. A SQLite store is created if need be, and a moved one is mended."""
    from mlflow import MlflowClient

    uri = address.reveal(masked_uri)
    if f":{address.MASK}@" in uri:
        raise ConnectionError("its password is not saved: give tracking.uri again")
    if folder_or_file := address.local_path(uri):
        uri = address.with_path(uri, folder_or_file.absolute())
    sqlite_file = address.sqlite_path(uri)
    if sqlite_file:
        _ensure_database(sqlite_file)
    moves.repoint_artifacts(uri)
    if not sqlite_file and not address.is_database_server(uri):
        return MlflowClient(uri)

    _try_database(uri)
    lock = nullcontext() if sqlite_file else _lock_for_server(masked_uri)
    with lock:
        client = MlflowClient(uri)
    # MLflow would keep its connections for the life of the process, even to a deleted file.
    # It has no public way to close them.
    client._tracking_client.store.engine.dispose()
    return client


def _lock_for_server(masked_uri: str) -> AbstractContextManager[object]:
    """The first client creates a server's tables. Two that do so at once would corrupt them."""
    name = hashlib.sha256(f"{Path.home()} {masked_uri}".encode()).hexdigest()[:16]
    return FileLock(Path(tempfile.gettempdir()) / f"greyexp-{name}.lock")


def _try_database(uri: str) -> None:
    """Fail at once on a database that MLflow would go on trying for minutes."""
    import sqlalchemy

    sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).connect().close()


def _ensure_database(path: Path) -> None:
    if _has_content(path):
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = path.with_name(f".{path.name}.lock")
    with FileLock(lock):
        # Another process may have created it while this one waited.
        if not _has_content(path):
            _create_database(path)
    with suppress(OSError):
        lock.unlink()


def _has_content(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def _create_database(path: Path) -> None:
    """Built aside and moved into place, so that a kill cannot leave half a schema."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as scratch:
        draft = Path(scratch) / path.name
        artifacts = path.parent / moves.ARTIFACTS
        store = SqlAlchemyStore(address.sqlite_uri(draft), artifacts.as_uri())
        store.engine.dispose()
        draft.replace(path)
