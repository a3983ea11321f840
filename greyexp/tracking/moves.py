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


class Move(NamedTuple):
    """A folder's path then and now."""

    old: Path
    new: Path

    @classmethod
    def of(cls, then: Path, now: Path) -> "Move":
        """The widest move that took one path to the other: /a/x/out/1 to /a/y/out/1 gives /a/x to /a/y."""
        while then.name and then.name == now.name:
            then, now = then.parent, now.parent
        return cls(then, now)

    def follow(self, path: Path) -> Path:
        """Where a file is now. One that did not come along keeps its path."""
        if not path.is_relative_to(self.old):
            return path
        moved = self.new / path.relative_to(self.old)
        whole_folder_moved = moved.parent.exists() and not _exists(path.parent)
        return moved if moved.exists() or whole_folder_moved else path

    def follow_store(self, uri: str) -> str:
        """The URI that a store has now."""
        path = address.local_path(uri)
        return address.with_path(uri, self.follow(path)) if path and path.is_absolute() else uri


def repoint_artifacts(uri: str) -> None:
    """Make a local store name the artifacts that lie with it, so that MLflow's own tools find them too."""
    # A store that cannot be written is read as it is.
    with suppress(sqlite3.Error, OSError, GreyexpError, yaml.YAMLError):
        if database := address.sqlite_path(uri):
            _repoint_database(database)
        elif folder := address.local_path(uri):
            _repoint_file_store(folder)


def _repoint_database(path: Path) -> None:
    with closing(sqlite3.connect(path, timeout=20)) as database, database:
        experiments = database.execute(
            "SELECT experiment_id, artifact_location FROM experiments"
        ).fetchall()
        for experiment_id, location in experiments:
            # Experiments that MLflow made itself have a numbered folder below ours.
            ending = re.search(rf"/({ARTIFACTS}(/\d+)?)$", location or "")
            move = _move_of(location, path.parent / ending[1]) if ending else None
            if move is None:
                continue
            query = "SELECT run_uuid, artifact_uri FROM runs WHERE experiment_id = ?"
            new_uris = _new_artifact_uris(move, dict(database.execute(query, [experiment_id])))
            if new_uris is None:
                continue
            database.executemany(
                "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?",
                [(uri, run_id) for run_id, uri in new_uris.items()],
            )
            database.execute(
                "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                [move.new.as_uri(), experiment_id],
            )


def _repoint_file_store(root: Path) -> None:
    for experiment_file in root.glob("*/meta.yaml"):
        folder, experiment = experiment_file.parent, _read_yaml(experiment_file)
        location = experiment.get("artifact_location", "")
        move = _move_of(location, folder) if location.endswith(f"/{folder.name}") else None
        if move is None:
            continue
        runs = {file.parent.name: _read_yaml(file) for file in folder.glob("*/meta.yaml")}
        old_uris = {
            run_id: run["artifact_uri"] for run_id, run in runs.items() if "artifact_uri" in run
        }
        new_uris = _new_artifact_uris(move, old_uris)
        if new_uris is None:
            continue
        for run_id, uri in new_uris.items():
            write_text(
                folder / run_id / "meta.yaml", yaml.safe_dump({**runs[run_id], "artifact_uri": uri})
            )
        write_text(
            experiment_file, yaml.safe_dump({**experiment, "artifact_location": folder.as_uri()})
        )


def _move_of(location: str, expected: Path) -> Move | None:
    """None if an experiment's artifacts are where they are expected, or not on this machine."""
    old = _as_path(location)
    return (
        Move(old, expected) if old and os.path.realpath(old) != os.path.realpath(expected) else None
    )


def _new_artifact_uris(move: Move, old_uris: Mapping[str, str]) -> dict[str, str] | None:
    """The runs to repoint, by their ids. None leaves the experiment as it is.

    Where no run's artifacts came along, they may be kept apart on purpose, such as on a disk that
    is not mounted today.
    """
    new_uris, some_came_along = {}, False
    for run_id, uri in old_uris.items():
        old = _as_path(uri)
        if old is None or not old.is_relative_to(move.old):
            continue
        new = move.new / old.relative_to(move.old)
        some_came_along = some_came_along or new.is_dir()
        if new.is_dir() or not _exists(old):
            new_uris[run_id] = new.as_uri()
    was_never_used = not old_uris and not _exists(move.old)
    return new_uris if some_came_along or was_never_used else None


def _exists(path: Path) -> bool:
    # Path.exists raises for a path in another user's home.
    return os.path.exists(path)  # noqa: PTH110


def _as_path(uri: str) -> Path | None:
    return Path(uri) if Path(uri).is_absolute() else address.local_path(uri)


def _read_yaml(path: Path) -> dict[str, str]:
    content = yaml.safe_load(path.read_text(encoding="utf-8"))
    return content if isinstance(content, dict) else {}
