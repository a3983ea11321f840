"""What a job or a sweep notes on disk, so that it can be uploaded to MLflow at any later time.

A `Record` lies in the output folder and holds the run's identity, store and tags. A lock in that
folder shows whether its process is still alive, and the `Outbox` lists what is still to upload.
"""

import dataclasses
import functools
import getpass
import importlib.metadata
import os
import platform
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from greyexp.compat import stored_runs
from greyexp.errors import GreyexpError
from greyexp.tracking.files import read_json, unwritable, write_json, write_text
from greyexp.tracking.moves import Move, exists
from greyexp.version import __version__

RUN_FILE = "run.json"
SWEEP_FILES = "sweep-*.json"
_LOCK = ".lock"
_PACKAGES = (
    "numpy",
    "scipy",
    "numba",
    "pandas",
    "statsforecast",
    "statsmodels",
    "optuna",
    "hydra-core",
    "mlflow",
)


@functools.cache
def versions() -> dict[str, str]:
    """The versions of greyexp, of Python and of the packages that results depend on."""
    installed = {name: importlib.metadata.version(name) for name in _PACKAGES}
    return {"greyexp": __version__, "python": platform.python_version(), **installed}


def now() -> int:
    """The time in milliseconds since 1970, as MLflow counts it."""
    return int(time.time() * 1000)


@functools.lru_cache(maxsize=1)
def provenance_tags(home: Path, command_id: str) -> dict[str, str]:
    """Who ran a job and from which commit, under the tags that MLflow's UI shows.

    The commit is that of the working folder, or else that of the script that was started.
    `command_id` only keys the cache: all jobs of a sweep give the same, so git is asked once.
    """
    script_folder = Path(sys.argv[0] if sys.argv else "").absolute().parent
    commit_tags = _commit_tags(home) or _commit_tags(script_folder)
    return {**_user_tag(), **commit_tags}


def _user_tag() -> dict[str, str]:
    # A container's user may have no name.
    with suppress(KeyError, ImportError, OSError):
        return {"mlflow.user": os.environ.get("MLFLOW_TRACKING_USERNAME") or getpass.getuser()}
    return {}


def _commit_tags(folder: Path) -> dict[str, str]:
    # Outside a repository git is not even started: a Mac without it would open an installer.
    if not any(exists(parent / ".git") for parent in (folder, *folder.parents)):
        return {}
    command = ["git", "rev-parse", "HEAD", "--abbrev-ref", "HEAD"]
    try:
        answer = subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=5)
        commit, branch = answer.stdout.decode(errors="replace").split()
    except (OSError, ValueError, subprocess.SubprocessError):
        return {}
    tags = {"mlflow.source.git.commit": commit}
    if branch != "HEAD":
        tags["mlflow.source.git.branch"] = branch
    return tags


@dataclass(kw_only=True)
class Record:
    """What a job and a sweep have in common: each becomes one MLflow run.

    `uid` is greyexp's own id. The run carries it as a tag, and so can be found again even if
    MLflow's reply with the `run_id` was lost. The fields are a file format.
    """

    name: str
    uri: str  # masked
    experiment: str
    format: int = 1
    uid: str = field(default_factory=lambda: uuid.uuid4().hex)
    run_id: str | None = None  # MLflow's id, once it has the run
    started: int = field(default_factory=now)
    ended: int | None = None  # set once all result files are in place
    versions: dict[str, str] = field(default_factory=versions)
    files: list[str] = field(default_factory=list)  # the names of those to upload
    tags: dict[str, str] = field(default_factory=dict)  # the user's, and the provenance tags
    folder: str | None = None  # where the record was written, which shows a later move

    @property
    def file_name(self) -> str:
        """The name of the record's file."""
        return RUN_FILE

    @property
    def lock_name(self) -> str:
        """The name of the file that its process keeps locked."""
        return _LOCK

    def save(self, folder: Path) -> None:
        """Write the record into a folder."""
        self.folder = str(folder.absolute())
        write_json(folder / self.file_name, dataclasses.asdict(self))

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """The record in a file. None if the file is missing, or is no record of ours."""
        try:
            content = read_json(path)
            known = [item.name for item in dataclasses.fields(cls) if item.name in content]
            return cls(**{name: content[name] for name in known})
        except (GreyexpError, TypeError):
            return None

    def follow_move(self, folder: Path) -> Self:
        """Point the record at its store again, if both were moved or copied together."""
        move = Move.of(self.written_in(folder), folder.absolute())
        self.uri = move.follow_store(self.uri)
        return self

    def written_in(self, folder: Path) -> Path:
        """The path that the record's folder had when it was written."""
        if self.folder:
            return Path(self.folder)
        return stored_runs.original_folder(folder, self.uid) or folder


@dataclass(kw_only=True)
class RunRecord(Record):
    """A job's run.json."""

    key: str  # equal for jobs that must give equal results
    sweep: str | None = None  # the uid of the sweep that it belongs to
    seconds: float | None = None  # spent on fitting and forecasting
    data_size: dict[str, int] = field(default_factory=dict)  # the numbers of series and of points

    @classmethod
    def load(cls, folder: Path) -> Self | None:
        """The record in a job's folder, or None."""
        return cls.read(folder / RUN_FILE)


@dataclass(kw_only=True)
class SweepRecord(Record):
    """A sweep's sweep-ID.json. Its jobs name the `uid` as their `sweep`."""

    overrides: list[str]
    status: str = "RUNNING"  # MLflow's word
    reused: list[str] = field(default_factory=list)  # the uids of the jobs that `resume` took over

    @property
    def file_name(self) -> str:
        return f"sweep-{self.uid}.json"

    @property
    def lock_name(self) -> str:
        return f".sweep-{self.uid}.lock"

    @classmethod
    def all_in(cls, folder: Path) -> list[Self]:
        """The records of all sweeps that have used a folder."""
        records = [cls.read(path) for path in sorted(folder.glob(SWEEP_FILES))]
        return [record for record in records if record]


@contextmanager
def try_lock(folder: Path, timeout: float = 0, lock_name: str = _LOCK) -> Iterator[bool]:
    """Lock an output folder for the block. Gives False if a live process holds the lock.

    The system frees a lock when its holder dies. `timeout` is in seconds.
    """
    # A backlog may release it from another thread.
    lock = FileLock(folder / lock_name, timeout=timeout, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        yield False
        return
    except OSError as error:
        raise unwritable(folder, error) from error
    try:
        yield True
    finally:
        lock.release()


class Outbox:
    """The jobs and sweeps that MLflow does not have in full yet.

    Each is a file below the working folder `home`. Its name is the uid, and it holds the path of
    the output folder.
    """

    def __init__(self, home: Path) -> None:
        self.home = home
        self._folder = home / ".greyexp" / "pending"

    def add(self, uid: str, folder: Path) -> None:
        """Note that a job or a sweep is to be uploaded."""
        # A relative path survives a move.
        path = folder.relative_to(self.home) if folder.is_relative_to(self.home) else folder
        # Without the entry, `greyexp sync FOLDER` still finds the job.
        with suppress(GreyexpError):
            write_text(self._folder / uid, str(path))

    def remove(self, uid: str) -> None:
        """Forget a job or a sweep."""
        with suppress(OSError):
            (self._folder / uid).unlink()

    def entry(self, uid: str) -> Path | None:
        """The folder that was noted for a job or a sweep, if it waits."""
        with suppress(OSError):
            return self.home / (self._folder / uid).read_text(encoding="utf-8")
        return None

    def entries(self) -> dict[str, Path]:
        """The folder noted for each uid."""
        folders = {}
        # A name that starts with a dot is that of a file which is still being written.
        for uid in sorted(path.name for path in self._folder.glob("[!.]*")):
            if folder := self.entry(uid):
                folders[uid] = folder
        return folders
