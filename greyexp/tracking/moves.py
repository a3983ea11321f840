"""Following a project folder that was moved, renamed or copied.

MLflow keeps the absolute path of each run's artifacts, and so do a job's config and record for the
data and the store. After a move those paths lead nowhere, and in a copy they lead back into the
original.
"""

import os
import re
import sqlite3
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import yaml

from greyexp.errors import GreyexpError
from greyexp.tracking import address
from greyexp.tracking.files import write_text

ARTIFACTS = "mlartifacts"  # the folder beside a SQLite database
_SECONDS_TO_WAIT_FOR_DATABASE = 20


class Move(NamedTuple):
    """A folder's path then and now."""

    old: Path
    new: Path

    @classmethod
    def of(cls, then: Path, now: Path) -> "Move":
        """The widest move that took one path to the other.

        From /a/x/out/1 to /a/y/out/1, it is the move of /a/x to /a/y.
        """
        while then.name and then.name == now.name:
            then, now = then.parent, now.parent
        return cls(then, now)

    def follow(self, path: Path) -> Path:
        """Where a file is now. One that did not come along keeps its path."""
        if not path.is_relative_to(self.old):
            return path
        moved = self.new / path.relative_to(self.old)
        whole_folder_moved = moved.parent.exists() and not exists(path.parent)
        return moved if moved.exists() or whole_folder_moved else path

    def follow_store(self, uri: str) -> str:
        """The URI that a store has now."""
        path = address.local_path(uri)
        return address.with_path(uri, self.follow(path)) if path and path.is_absolute() else uri


def repoint_artifacts(uri: str) -> None:
    """Make a moved local store point at the artifacts that came with it.

    The store itself is changed, so that MLflow's own tools find them too.
    """
    # A store that cannot be written is read as it is.
    with suppress(sqlite3.Error, OSError, GreyexpError, yaml.YAMLError):
        if database := address.sqlite_path(uri):
            _repoint_database(database)
        elif folder := address.local_path(uri):
            _repoint_file_store(folder)


def _repoint_database(path: Path) -> None:
    database = sqlite3.connect(path, timeout=_SECONDS_TO_WAIT_FOR_DATABASE)
    # As a context, the connection commits but does not close.
    with closing(database), database:
        query = "SELECT experiment_id, artifact_location FROM experiments"
        for experiment_id, location in database.execute(query).fetchall():
            # Experiments that MLflow made itself have a numbered folder below ours.
            ending = re.search(rf"/({ARTIFACTS}(/\d+)?)$", location or "")
            if ending and (move := _move_of(location, path.parent / ending[1])):
                _repoint_rows(database, experiment_id, move)


def _repoint_rows(database: sqlite3.Connection, experiment_id: int, move: Move) -> None:
    query = "SELECT run_uuid, artifact_uri FROM runs WHERE experiment_id = ?"
    old_uris = dict(database.execute(query, [experiment_id]))
    new_uris = _new_artifact_uris(move, old_uris)
    if new_uris is None:
        return
    database.executemany(
        "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?",
        [(uri, run_id) for run_id, uri in new_uris.items()],
    )
    database.execute(
        "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
        [move.new.as_uri(), experiment_id],
    )


def _repoint_file_store(root: Path) -> None:
    """A file store has a folder for each experiment, and in it a folder for each run."""
    for experiment_file in root.glob("*/meta.yaml"):
        folder = experiment_file.parent
        location = _read_yaml(experiment_file).get("artifact_location", "")
        if location.endswith(f"/{folder.name}") and (move := _move_of(location, folder)):
            _repoint_meta_files(folder, move)


def _repoint_meta_files(experiment_folder: Path, move: Move) -> None:
    old_uris = {}
    for run_file in experiment_folder.glob("*/meta.yaml"):
        run = _read_yaml(run_file)
        if "artifact_uri" in run:
            old_uris[run_file.parent.name] = run["artifact_uri"]
    new_uris = _new_artifact_uris(move, old_uris)
    if new_uris is None:
        return
    for run_id, uri in new_uris.items():
        _set_in_yaml(experiment_folder / run_id / "meta.yaml", "artifact_uri", uri)
    _set_in_yaml(experiment_folder / "meta.yaml", "artifact_location", experiment_folder.as_uri())


def _move_of(location: str, expected: Path) -> Move | None:
    """None if an experiment's artifacts are where they are expected, or not on this machine."""
    old = _as_path(location)
    if old is None or os.path.realpath(old) == os.path.realpath(expected):
        return None
    return Move(old, expected)


def _new_artifact_uris(move: Move, old_uris: Mapping[str, str]) -> dict[str, str] | None:
    """The runs to repoint, by their ids. None leaves the experiment as it is.

    Where no run's artifacts came along, they may be kept apart on purpose, such as on a disk that
    is not mounted today.
    """
    new_uris = {}
    some_came_along = False
    for run_id, uri in old_uris.items():
        old = _as_path(uri)
        if old is None or not old.is_relative_to(move.old):
            continue
        new = move.new / old.relative_to(move.old)
        some_came_along = some_came_along or new.is_dir()
        if new.is_dir() or not exists(old):
            new_uris[run_id] = new.as_uri()
    was_never_used = not old_uris and not exists(move.old)
    return new_uris if some_came_along or was_never_used else None


def exists(path: Path) -> bool:
    """Like `Path.exists`, which would raise for a path in another user's home."""
    return os.path.exists(path)  # noqa: PTH110


def _as_path(uri: str) -> Path | None:
    return Path(uri) if Path(uri).is_absolute() else address.local_path(uri)


def _read_yaml(path: Path) -> dict[str, str]:
    content = yaml.safe_load(path.read_text(encoding="utf-8"))
    return content if isinstance(content, dict) else {}


def _set_in_yaml(path: Path, key: str, value: str) -> None:
    write_text(path, yaml.safe_dump({**_read_yaml(path), key: value}))
