"""Making an MLflow client, and the database of a new store."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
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
    with environment(
        {name: value for name, value in _MLFLOW_DEFAULTS.items() if name not in os.environ}
    ):
        import mlflow  # noqa: F401 (it sets its loggers' levels, so it comes before they are silenced)

        with silenced(["mlflow", "alembic", "urllib3"]):
            yield


def connect(masked_uri: str) -> Any:
    """An MlflowClient. A SQLite store is created if need be, and one that was moved is mended."""
    from mlflow import MlflowClient

    uri = address.reveal(masked_uri)
    if ":***@" in uri:
        raise ConnectionError("its password is not saved: give tracking.uri again")
    if folder_or_file := address.local_path(uri):
        uri = address.with_path(uri, folder_or_file.absolute())
    database = address.sqlite_path(uri)
    if database:
        _ensure_database(database)
    moves.repoint_artifacts(uri)
    if not database and not address.is_database_server(uri):
        return MlflowClient(uri)
    _try_database(uri)
    # Processes that create the tables at the same moment would corrupt them.
    name = hashlib.sha256(f"{Path.home()} {masked_uri}".encode()).hexdigest()[:16]
    with (
        nullcontext()
        if database
        else FileLock(Path(tempfile.gettempdir()) / f"greyexp-{name}.lock")
    ):
        client = MlflowClient(uri)
    # MLflow keeps its connections for the life of the process, even those to a file that was
    # deleted.
    client._tracking_client.store.engine.dispose()
    return client


def _try_database(uri: str) -> None:
    """Fail at once on a database that MLflow would go on trying for minutes."""
    import sqlalchemy

    sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool).connect().close()


def _ensure_database(path: Path) -> None:
    if not (path.exists() and path.stat().st_size):
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = path.with_name(f".{path.name}.lock")
        with FileLock(lock):
            if not (path.exists() and path.stat().st_size):
                _create_database(path)
        # Once the database is there, nobody needs the lock to do anything.
        with suppress(OSError):
            lock.unlink()


def _create_database(path: Path) -> None:
    """Built aside and moved into place, so that a kill cannot leave half a schema."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as scratch:
        draft = Path(scratch) / path.name
        SqlAlchemyStore(
            address.sqlite_uri(draft), (path.parent / moves.ARTIFACTS).as_uri()
        ).engine.dispose()
        draft.replace(path)
