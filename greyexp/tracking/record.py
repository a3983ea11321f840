"""The identity and tracking details of a job or a sweep, kept in its folder for a later upload."""

import dataclasses
import functools
import importlib.metadata
import platform
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import yaml
from filelock import FileLock, Timeout

from greyexp.errors import GreyexpError
from greyexp.tracking.files import read_json, unwritable, write_json, write_text
from greyexp.tracking.moves import Move
from greyexp.version import __version__

NAME = "run.json"
SWEEP_NAMES = "sweep-*.json"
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
    """Of greyexp, Python and the packages that results depend on."""
    installed = {name: importlib.metadata.version(name) for name in _PACKAGES}
    return {"greyexp": __version__, "python": platform.python_version(), **installed}


def now() -> int:
    """In milliseconds, as MLflow counts time."""
    return int(time.time() * 1000)


@dataclass(kw_only=True)
class Record:
    """What a job and a sweep have in common: each becomes one MLflow run."""

    name: str
    uri: str  # masked
    experiment: str
    format: int = 1
    uid: str = field(default_factory=lambda: uuid.uuid4().hex)
    run_id: str | None = None
    started: int = field(default_factory=now)
    ended: int | None = None  # set once all result files are in place
    versions: dict[str, str] = field(default_factory=versions)
    files: list[str] = field(default_factory=list)
    tags: dict[str, str] = field(
        default_factory=dict
    )  # the user's, and who ran it from which commit
    folder: str | None = None  # where the record was written, which shows a later move

    @property
    def file_name(self) -> str:
        return NAME

    @property
    def lock_name(self) -> str:
        return _LOCK

    def save(self, folder: Path) -> None:
        self.folder = str(folder.absolute())
        write_json(folder / self.file_name, dataclasses.asdict(self))

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None where the file is missing, or is no record of ours."""
        try:
            content = read_json(path)
            known = [item.name for item in dataclasses.fields(cls) if item.name in content]
            return cls(**{name: content[name] for name in known})
        except (GreyexpError, TypeError):
            return None

    def follow_move(self, folder: Path) -> Self:
        """Point the record at its store again, if both were moved or copied together."""
        self.uri = Move.of(self.written_in(folder), folder.absolute()).follow_store(self.uri)
        return self

    def written_in(self, folder: Path) -> Path:
        """The path that the record's folder had when it was written."""
        noted = (
            self.folder or _output_folder_noted_by_hydra(folder) or self._folder_in_outbox(folder)
        )
        return Path(noted or folder)

    def _folder_in_outbox(self, folder: Path) -> Path | None:
        entries = (Outbox(home).entry(self.uid) for home in folder.absolute().parents)
        return next(filter(None, entries), None)


@dataclass(kw_only=True)
class RunRecord(Record):
    """A job's run.json."""

    key: str  # equal for jobs that must give equal results
    sweep: str | None = None
    seconds: float | None = None  # spent on fitting and forecasting
    data_size: dict[str, int] = field(default_factory=dict)  # the numbers of series and of points

    @classmethod
    def load(cls, folder: Path) -> Self | None:
        """The record in a job's folder, or None."""
        return cls.read(folder / NAME)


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
        """Several sweeps may have used one folder."""
        return [record for path in sorted(folder.glob(SWEEP_NAMES)) if (record := cls.read(path))]


def _output_folder_noted_by_hydra(folder: Path) -> str | None:
    """0.1.0's records do not say where they were written, but the files that Hydra leaves do."""
    with suppress(OSError, ValueError, KeyError, TypeError, yaml.YAMLError):
        text = (folder / ".hydra" / "hydra.yaml").read_text(encoding="utf-8")
        settings = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return str(settings["hydra"]["runtime"]["output_dir"])
    return None


@contextmanager
def claimed(folder: Path, patience: float = 0, lock_name: str = _LOCK) -> Iterator[bool]:
    """Hold a job's folder; False if a live process does. The system frees it when its holder dies."""
    lock = FileLock(
        folder / lock_name, timeout=patience, thread_local=False
    )  # a backlog may release it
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
    """Points from the working folder to the jobs and sweeps that MLflow does not have in full yet."""

    def __init__(self, home: Path) -> None:
        self.home = home
        self._folder = home / ".greyexp" / "pending"

    def add(self, uid: str, folder: Path) -> None:
        # A relative path survives a move. Without the entry, `greyexp sync FOLDER` still finds the
        # job.
        path = folder.relative_to(self.home) if folder.is_relative_to(self.home) else folder
        with suppress(GreyexpError):
            write_text(self._folder / uid, str(path))

    def remove(self, uid: str) -> None:
        with suppress(OSError):
            (self._folder / uid).unlink()

    def entry(self, uid: str) -> Path | None:
        """The folder that was noted for a job or a sweep, if it waits."""
        with suppress(OSError):
            return self.home / (self._folder / uid).read_text(encoding="utf-8")
        return None

    def entries(self) -> dict[str, Path]:
        """The folder noted for each uid."""
        uids = sorted(path.name for path in self._folder.glob("[!.]*"))
        return {uid: folder for uid in uids if (folder := self.entry(uid))}
