"""Every request to MLflow goes through a `Store`, which retries it and explains its failure.

A store that cannot be used gives a StoreUnavailableError within seconds.
"""

import functools
import re
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from greyexp.errors import GreyexpError, suggest
from greyexp.notes import remedy
from greyexp.tracking import address, connecting, moves
from greyexp.tracking.files import copy_file_or_folder

T = TypeVar("T")

_PAUSES = (0.1, 0.3, 0.6, 1.0, 2.0, 3.0)  # seconds between the tries of one request
_RETRY_SECONDS = 8.0  # no try starts later than this after the first
_RETRY_SECONDS_WITHOUT_A_SERVER = 0.5  # for an address that has never answered
_OUTAGE_SECONDS = 60.0  # after a lasting failure, requests fail at once for this long
_EXPERIMENTS_PER_SEARCH = 500  # SQLite limits the number of values in a query
_ACTIVE, _ACTIVE_OR_DELETED = 1, 3  # mlflow.entities.ViewType, without the import
_DEFAULT_EXPERIMENT_ID = "0"
# Without this tag the UI opens on its pages for language models.
_CLASSIC_VIEW = {"mlflow.experimentKind": "custom_model_development"}

# MLflow and the database drivers tell most causes only in the text of their errors.
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504)  # those that MLflow's own client retries
_TRANSIENT_TEXTS = (
    "Max retries exceeded",  # urllib3's words for a connection that fails
    "Connection aborted",
    "Connection broken",
    "timed out",
    "Failed to download artifacts",  # we ask only for files that MLflow has listed
    "IntegrityError",  # two jobs logged a new data set at the same moment
)
_HTTP_STATUS = re.compile(r"(?:error code|too many) (\d{3})\b|\b(\d{3}) (?:Client|Server) Error")
_REFUSAL_CODES = ("INVALID_PARAMETER_VALUE", "INVALID_STATE", "RESOURCE_DOES_NOT_EXIST")
_PLAIN_CAUSES = {
    "Connection refused": "connection refused",
    "timed out": "it does not answer",
    "Failed to resolve": "unknown host",
    "Connection aborted": "the connection broke",
    "readonly database": "it is read-only",
    "No module named 'psycopg": "its driver is missing: pip install 'psycopg[binary]'",
    "password authentication failed": "its password was refused",
    "disk is full": "the disk is full",
}
_LONGEST_CAUSE = 400  # characters


class StoreUnavailableError(GreyexpError):
    """The store did not do what was asked. Results stay on disk."""


class RequestRefusedError(StoreUnavailableError):
    """The store works, but refuses this one request, such as logging to a deleted run."""


class _Outage(NamedTuple):
    until: float  # by `time.monotonic`
    error: GreyexpError


class Store:
    """A tracking store, with what this process has learned about it. `open_store` gives one.

    Runs and experiments come back as MLflow's own objects. They are typed `Any`, since MLflow is
    slow to import and is loaded only for the first request.
    """

    def __init__(self, uri: str) -> None:
        self.uri = uri
        self.parent_ids: dict[tuple[str, str], str] = {}  # by experiment name and sweep uid
        self.newest_run_info: Any = None  # MLflow's RunInfo of the run that this process made last
        self._experiment_ids: dict[str, str] = {}
        self._client: Any = None
        self._has_answered = False
        self._outage: _Outage | None = None

    @contextmanager
    def client(self) -> Iterator[Any]:
        """MLflow's client as it is. `call` adds retries and plain errors."""
        with connecting.our_mlflow_settings():
            self._client = self._client or connecting.connect(self.uri)
            yield self._client

    def call(self, request: Callable[[Any], T]) -> T:
        """Call `request` with MLflow's client, and give its answer.

        A transient failure is retried, so the request must be safe to repeat. A lasting one is
        remembered for a while, so that a sweep does not wait again at every job.
        """
        if self._outage and time.monotonic() < self._outage.until:
            raise self._outage.error.with_traceback(None)
        try:
            return self._call_with_retries(request)
        except GreyexpError:
            raise
        except Exception as error:
            failure = _explained(error, self.uri)
            # A RequestRefusedError is no outage.
            if type(failure) is StoreUnavailableError:
                self._outage = _Outage(time.monotonic() + _OUTAGE_SECONDS, failure)
            raise failure from None

    def _call_with_retries(self, request: Callable[[Any], T]) -> T:
        began = time.monotonic()
        pauses = list(_PAUSES)
        while True:
            try:
                with self.client() as client:
                    answer = request(client)
                self._has_answered = True
                return answer
            except Exception as error:
                if not pauses or not _is_transient(error):
                    raise
                if time.monotonic() + pauses[0] >= began + self._retry_seconds(error):
                    raise
            time.sleep(pauses.pop(0))

    def _retry_seconds(self, error: Exception) -> float:
        found_no_server = "NewConnectionError" in str(error) or "NameResolutionError" in str(error)
        if found_no_server and not self._has_answered:
            return _RETRY_SECONDS_WITHOUT_A_SERVER
        return _RETRY_SECONDS

    def reset(self) -> None:
        """Forget any outage, and what may have changed since, such as a password or a file."""
        self._outage = None
        self._client = None
        self._experiment_ids.clear()

    def must_exist(self) -> "Store":
        """This store, or an error if it is not there. A command that reads must not create one."""
        path = address.local_path(self.uri)
        if path and not path.exists():
            raise GreyexpError(
                f"there is no tracking store at {path}. ",
                remedy("Run an experiment first, or give {tracking.uri}."),
            )
        return self

    def run(self, run_id: str) -> Any:
        """The run with this id."""
        try:
            return self.call(lambda client: client.get_run(run_id))
        except RequestRefusedError:
            advice = remedy("Copy the id from result.json or the UI, or give {tracking.uri}.")
            raise GreyexpError(f"{self.uri} has no run '{run_id}'. ", advice) from None

    def set_tag(self, run_id: str | None, key: str, value: str | None) -> None:
        """Set one tag of a run."""
        self.call(lambda client: client.set_tag(run_id, key, value))

    def end_run(self, run_id: str | None, status: str, end_time: int | None = None) -> None:
        """Give a run its final status. By default it ends now."""
        self.call(lambda client: client.set_terminated(run_id, status, end_time))

    def experiment_id(self, name: str, home: Path | None = None) -> str:
        """The id of an experiment, which is created if need be. A deleted one is refused.

        `home` is where the command was given, if a job may have left that folder.
        """
        if name not in self._experiment_ids:
            found = self.call(lambda client: self._find_or_create(client, name, home))
            self._experiment_ids[name] = found
        return self._experiment_ids[name]

    def _find_or_create(self, client: Any, name: str, home: Path | None) -> str:
        experiment = client.get_experiment_by_name(name)
        if experiment is None:
            try:
                location = self._artifact_location(home)
                return str(client.create_experiment(name, location, _CLASSIC_VIEW))
            except Exception:
                # Another process may have been quicker.
                experiment = client.get_experiment_by_name(name)
                if experiment is None:
                    raise
        if experiment.lifecycle_stage != "active":
            raise _deleted(name, experiment.experiment_id)
        return str(experiment.experiment_id)

    def _artifact_location(self, home: Path | None) -> str | None:
        """A database holds no files. Left to itself, MLflow would use the current folder."""
        if path := address.sqlite_path(self.uri):
            return (path.parent / moves.ARTIFACTS).as_uri()
        if address.is_database_server(self.uri) and home and home != Path.cwd():
            return (home / "mlruns").as_uri()
        return None

    def refuse_deleted_experiment(self, name: str) -> None:
        """Raise if the experiment was deleted. It imports no MLflow, and so sees only SQLite."""
        path = address.sqlite_path(self.uri)
        if path is None or not path.is_file():
            return
        query = (
            "SELECT experiment_id FROM experiments WHERE name = ? AND lifecycle_stage = 'deleted'"
        )
        with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=0.1)) as database:
            if found := database.execute(query, [name]).fetchone():
                raise _deleted(name, found[0])

    def runs(self, experiment_id: str, condition: str = "", deleted_too: bool = False) -> list[Any]:
        """All the runs that meet a condition in MLflow's search syntax, newest first."""
        view = _ACTIVE_OR_DELETED if deleted_too else _ACTIVE
        return self._search_runs([experiment_id], condition, view)

    def runs_anywhere(self, condition: str) -> list[Any]:
        """The runs of every experiment that meet a condition."""
        found = []
        for experiment_ids in self._batches_of_experiment_ids():
            found += self._search_runs(experiment_ids, condition, _ACTIVE)
        return found

    def latest_runs(self, experiment_ids: Sequence[str], count: int) -> list[Any]:
        """The `count` runs that started last in some experiments, newest first."""
        return list(self.call(lambda client: client.search_runs(experiment_ids, max_results=count)))

    def experiment(self, name: str | None) -> Any:
        """The experiment of that name, or without a name the one with the newest run."""
        if name is None:
            experiment_id = self._last_used_experiment_id()
            return self.call(lambda client: client.get_experiment(experiment_id))
        found = self.call(lambda client: client.get_experiment_by_name(name))
        if found is None:
            advice = suggest(name, [experiment.name for experiment in self._experiments()])
            raise GreyexpError(f"there is no sweep folder or MLflow experiment '{name}'. {advice}")
        if found.lifecycle_stage != "active":
            raise _deleted(name, found.experiment_id)
        return found

    def _last_used_experiment_id(self) -> str:
        candidates = []
        for experiment_ids in self._batches_of_experiment_ids():
            candidates += self.latest_runs(experiment_ids, 1)
        if not candidates:
            return _DEFAULT_EXPERIMENT_ID
        newest = max(candidates, key=lambda run: run.info.start_time or 0)
        return str(newest.info.experiment_id)

    def _batches_of_experiment_ids(self) -> Iterator[list[str]]:
        ids = [experiment.experiment_id for experiment in self._experiments()]
        for first in range(0, len(ids), _EXPERIMENTS_PER_SEARCH):
            yield ids[first : first + _EXPERIMENTS_PER_SEARCH]

    def _experiments(self) -> list[Any]:
        return self._all_pages(lambda client, token: client.search_experiments(page_token=token))

    def _search_runs(self, experiment_ids: list[str], condition: str, view: int) -> list[Any]:
        def search(client: Any, token: str | None) -> Any:
            return client.search_runs(experiment_ids, condition, view, page_token=token)

        return self._all_pages(search)

    def _all_pages(self, search: Callable[..., Any]) -> list[Any]:
        """All that `search(client, token)` finds. Each page holds the token of the next."""
        found = []
        token = None
        while True:
            page = self.call(functools.partial(search, token=token))
            found += page
            token = page.token
            if not token:
                return found

    def download(self, run_id: str, folder: Path, only: tuple[str, ...] | None = None) -> list[str]:
        """Fetch a run's top-level artifacts, or `only` some, into a folder. Gives their names."""
        folder.mkdir(parents=True, exist_ok=True)
        if source := self._artifacts_beside_database(run_id):
            names = [path.name for path in source.iterdir() if only is None or path.name in only]
            for name in names:
                copy_file_or_folder(source / name, folder / name)
            return names
        listed = self.call(lambda client: client.list_artifacts(run_id))
        names = [item.path for item in listed if only is None or item.path in only]
        for name in names:
            self._download_one(run_id, name, folder)
        return names

    def _download_one(self, run_id: str, name: str, folder: Path) -> None:
        self.call(lambda client: client.download_artifacts(run_id, name, str(folder)))

    def _artifacts_beside_database(self, run_id: str) -> Path | None:
        """This finds them even in a moved store that is read-only, and so cannot be mended."""
        database = address.sqlite_path(self.uri)
        if database is None:
            return None
        folder = database.parent / moves.ARTIFACTS / run_id / "artifacts"
        return folder if folder.is_dir() else None


@functools.cache
def open_store(uri: str) -> Store:
    """This process's one Store for a masked, absolute URI."""
    return Store(uri)


def is_run_id(text: str) -> bool:
    """Whether a text has the form of MLflow's ids for runs."""
    return bool(re.fullmatch("[0-9a-f]{32}", text))


def tag_equals(key: str, value: str) -> str:
    """The condition, in MLflow's search syntax, that a run's tag has a value."""
    return f"tags.`{key}` = '{value}'"


def _deleted(name: str, experiment_id: object) -> GreyexpError:
    return GreyexpError(
        f"the MLflow experiment '{name}' was deleted. Restore it with "
        f"`mlflow experiments restore -x {experiment_id}`, "
        "or choose another: tracking.experiment=NAME."
    )


def _is_transient(error: Exception) -> bool:
    """Whether the same request may succeed in a moment."""
    text = str(error)
    if "CERTIFICATE_VERIFY_FAILED" in text:
        return False
    if _http_status(error) in _TRANSIENT_STATUSES:
        return True
    return any(sign in text for sign in _TRANSIENT_TEXTS)


def _http_status(error: Any) -> int | None:
    """MLflow keeps a server's status only in its message, unless the answer was JSON."""
    if type(error).__name__ == "RestException":
        return int(error.get_http_status_code())
    found = _HTTP_STATUS.search(str(error))
    return int(found[1] or found[2]) if found else None


def _explained(error: Exception, uri: str) -> GreyexpError:
    """One of our errors for an exception from MLflow or a database driver."""
    # MLflow's classes are told by their names, since the import itself may be what failed.
    if type(error).__name__ == "UnsupportedModelRegistryStoreURIException":
        return address.unsupported(uri)
    message = f"the tracking store {uri} cannot be used ({_plain_cause(error)})"
    if getattr(error, "error_code", None) in _REFUSAL_CODES:
        return RequestRefusedError(message)
    return StoreUnavailableError(message)


def _plain_cause(error: Exception) -> str:
    text = address.scrub(str(error))
    # Such an answer is often a proxy's whole web page.
    if _HTTP_STATUS.search(text):
        return f"it answers with status {_http_status(error)}"
    for sign, words in _PLAIN_CAUSES.items():
        if sign in text:
            return words
    return " ".join(text.split())[:_LONGEST_CAUSE] or type(error).__name__
