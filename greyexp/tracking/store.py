"""The one door to MLflow. Its failures come out as StoreUnavailableError, within seconds."""

import functools
import shutil
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from operator import methodcaller
from pathlib import Path
from typing import Any, TypeVar

from greyexp.errors import GreyexpError, suggest
from greyexp.notes import remedy
from greyexp.tracking import address, connecting, moves, outages
from greyexp.tracking.outages import RequestRefusedError, StoreUnavailableError

T = TypeVar("T")

_PAUSES = (0.1, 0.3, 0.6, 1.0, 2.0, 3.0)  # seconds between the tries of one request
_RETRY_SECONDS = 8.0  # no try starts later than this after the first
_RETRY_SECONDS_WITHOUT_A_SERVER = 0.5  # for an address that has never answered
_REST_SECONDS = 60.0
_EXPERIMENTS_PER_SEARCH = 500  # SQLite limits the number of values in a query
_ACTIVE, _ACTIVE_OR_DELETED = 1, 3  # mlflow.entities.ViewType, without the import
# Without this tag the UI opens on its pages for language models.
_CLASSIC_VIEW = {"mlflow.experimentKind": "custom_model_development"}


class Store:
    """A tracking store, with what this process has learned about it."""

    def __init__(self, uri: str) -> None:
        self.uri = uri
        self.parent_ids: dict[tuple[str, str], str] = {}  # by experiment name and sweep id
        self.newest_artifacts = (
            "",
            "",
        )  # the id of the run that was made last, and the URI of its files
        self._experiment_ids: dict[str, str] = {}
        self._client: Any = None
        self._has_answered = False
        self._outage: tuple[float, GreyexpError] | None = None

    @contextmanager
    def client(self) -> Iterator[Any]:
        """MLflow's client as it is. `call` adds retries and plain errors."""
        with connecting.our_mlflow_settings():
            self._client = self._client or connecting.connect(self.uri)
            yield self._client

    def call(self, request: Callable[[Any], T]) -> T:
        """Give the client to `request`, again if the failure may pass. So it must be safe to repeat.

        After a lasting failure the store rests for a while, so that a grid does not wait at every
        job.
        """
        if self._outage and time.monotonic() < self._outage[0]:
            raise self._outage[1].with_traceback(None)
        try:
            return self._call_with_retries(request)
        except GreyexpError:
            raise
        except Exception as error:
            failure = outages.explained(error, self.uri)
            if type(failure) is StoreUnavailableError:
                self._outage = time.monotonic() + _REST_SECONDS, failure
            raise failure from None

    def _call_with_retries(self, request: Callable[[Any], T]) -> T:
        began, pauses = time.monotonic(), list(_PAUSES)
        while True:
            try:
                with self.client() as client:
                    answer = request(client)
                self._has_answered = True
                return answer
            except Exception as error:
                no_server = outages.nobody_is_there(error) and not self._has_answered
                limit = _RETRY_SECONDS_WITHOUT_A_SERVER if no_server else _RETRY_SECONDS
                if not (
                    outages.may_pass(error)
                    and pauses
                    and time.monotonic() + pauses[0] < began + limit
                ):
                    raise
            time.sleep(pauses.pop(0))

    def try_afresh(self) -> None:
        """End the rest after a failure, and forget what may have changed, such as a password or a file."""
        self._outage = self._client = None
        self._experiment_ids.clear()

    def must_exist(self) -> "Store":
        """Reading commands must not create an empty store."""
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
            return self.call(methodcaller("get_run", run_id))
        except RequestRefusedError:
            advice = remedy("Copy the id from result.json or the UI, or give {tracking.uri}.")
            raise GreyexpError(f"{self.uri} has no run '{run_id}'. ", advice) from None

    def experiment_id(self, name: str, home: Path | None = None) -> str:
        """The id of an experiment, which is created if need be. A deleted one is refused.

        `home` is where the command was given, if a job may have left that folder.
        """
        if name not in self._experiment_ids:
            self._experiment_ids[name] = self.call(
                functools.partial(self._find_or_create, name, home)
            )
        return self._experiment_ids[name]

    def _find_or_create(self, name: str, home: Path | None, client: Any) -> str:
        experiment = client.get_experiment_by_name(name)
        if experiment is None:
            try:
                return str(
                    client.create_experiment(name, self._artifact_location(home), _CLASSIC_VIEW)
                )
            except Exception:
                # Another process may have been quicker.
                if (experiment := client.get_experiment_by_name(name)) is None:
                    raise
        if experiment.lifecycle_stage != "active":
            raise _deleted(name, experiment.experiment_id)
        return str(experiment.experiment_id)

    def _artifact_location(self, home: Path | None) -> str | None:
        """A database has no place for files. Left to itself, MLflow would take the working folder."""
        if path := address.sqlite_path(self.uri):
            return (path.parent / moves.ARTIFACTS).as_uri()
        if address.is_database_server(self.uri) and home and home != Path.cwd():
            return (home / "mlruns").as_uri()
        return None

    def refuse_deleted_experiment(self, name: str) -> None:
        """A look that costs no import of MLflow, and so sees into SQLite stores only."""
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
        return self._all_pages("search_runs", [experiment_id], condition, view)

    def runs_anywhere(self, condition: str) -> list[Any]:
        """Those of every experiment that meet a condition."""
        ids = [each.experiment_id for each in self._all_pages("search_experiments")]
        lots = (
            ids[at : at + _EXPERIMENTS_PER_SEARCH]
            for at in range(0, len(ids), _EXPERIMENTS_PER_SEARCH)
        )
        return [
            run for some in lots for run in self._all_pages("search_runs", some, condition, _ACTIVE)
        ]

    def newest_run(self, experiment_ids: Sequence[str]) -> Any:
        """The run that started last in any of these experiments, or None."""
        candidates = []
        for first in range(0, len(experiment_ids), _EXPERIMENTS_PER_SEARCH):
            some = experiment_ids[first : first + _EXPERIMENTS_PER_SEARCH]
            candidates += self.call(methodcaller("search_runs", some, max_results=1))
        return max(candidates, key=lambda run: run.info.start_time or 0, default=None)

    def experiment(self, name: str | None) -> Any:
        """The experiment of that name, or without a name the one with the newest run."""
        if name is None:
            newest = self.newest_run(
                [each.experiment_id for each in self._all_pages("search_experiments")]
            )
            return self.call(
                methodcaller("get_experiment", newest.info.experiment_id if newest else "0")
            )
        found = self.call(methodcaller("get_experiment_by_name", name))
        if found is None:
            advice = suggest(name, [each.name for each in self._all_pages("search_experiments")])
            raise GreyexpError(f"there is no sweep folder or MLflow experiment '{name}'. {advice}")
        if found.lifecycle_stage != "active":
            raise _deleted(name, found.experiment_id)
        return found

    def _all_pages(self, search: str, *arguments: Any) -> list[Any]:
        found, token = [], None
        while True:
            page = self.call(methodcaller(search, *arguments, page_token=token))
            found += page
            if not (token := page.token):
                return found

    def download(self, run_id: str, folder: Path, only: tuple[str, ...] | None = None) -> list[str]:
        """Fetch a run's top-level artifacts into a folder, and give their names."""
        folder.mkdir(parents=True, exist_ok=True)
        if source := self._artifacts_beside_database(run_id):
            names = [path.name for path in source.iterdir() if only is None or path.name in only]
            for name in names:
                copy = shutil.copytree if (source / name).is_dir() else shutil.copyfile
                copy(source / name, folder / name)
            return names
        listed = self.call(methodcaller("list_artifacts", run_id))
        names = [item.path for item in listed if only is None or item.path in only]
        for name in names:
            self.call(methodcaller("download_artifacts", run_id, name, str(folder)))
        return names

    def _artifacts_beside_database(self, run_id: str) -> Path | None:
        """This finds them even in a moved store that is read-only, and so cannot be mended."""
        database = address.sqlite_path(self.uri)
        folder = database and database.parent / moves.ARTIFACTS / run_id / "artifacts"
        return folder if folder and folder.is_dir() else None


@functools.cache
def open_store(uri: str) -> Store:
    """This process's one Store for a masked, absolute URI."""
    return Store(uri)


def _deleted(name: str, experiment_id: object) -> GreyexpError:
    return GreyexpError(
        f"the MLflow experiment '{name}' was deleted. Restore it with "
        f"`mlflow experiments restore -x {experiment_id}`, or choose another: tracking.experiment=NAME."
    )
