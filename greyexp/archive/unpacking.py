"""Opens a stranger's archive. Only what a rerun needs is unpacked, under names that were checked."""

import io
import json
import lzma
import re
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import IO, Any, NamedTuple

import yaml

from greyexp.archive import layout
from greyexp.config import limits
from greyexp.errors import GreyexpError
from greyexp.report.text import plain
from greyexp.tracking import data_copy
from greyexp.tracking.files import unwritable
from greyexp.tracking.stored import StoredRun

_NAME = r"[A-Za-z0-9][\w.-]{0,99}"
_TABLE = r"\w[^/\\:\x00-\x1f]{0,99}\.csv"  # a user's model names its own
_JOB_FOLDER = re.compile(rf"{layout.JOBS}/[0-9]{{1,6}}")
_DATA_NAME = re.compile(rf"{layout.DATA}/{_NAME}", re.ASCII)
_WEIGHTS_FILE = re.compile(rf"{layout.WEIGHTS}/{_NAME}\.npz", re.ASCII)
_JOB_FILE = re.compile(rf"{_JOB_FOLDER.pattern}/({_TABLE}|config\.yaml|result\.json|run\.json)")
_DATA_FILE = re.compile(rf"{_DATA_NAME.pattern}\.(csv|json)", re.ASCII)
_LONGEST_CONFIG = 2**20  # bytes; a real one has a few thousand
_DEEPEST_CONFIG = 3 * limits.NESTING  # a model in a list in a model takes two levels
_CHUNK = 2**20
_ASK_AGAIN = "Download it again, or ask its author for a new one."


class Member(NamedTuple):
    """A file in a zip file or in a folder."""

    size: int
    open: Callable[[], IO[Any]]


class ArchivedJob(NamedTuple):
    run: StoredRun
    config: dict[str, Any]  # empty for a job that left none
    data: Path | None  # the stem of its data's files


@dataclass(frozen=True)
class Archive:
    """The unpacked jobs."""

    root: Path
    title: str
    jobs: list[ArchivedJob]
    weights: list[str]  # the files' names within the archive


def unpack(source: Path, root: Path) -> Archive:
    """Check a zip file, or one that was unpacked by hand, and copy what is needed to `root`."""
    try:
        with _members(source) as members:
            layout.check_sizes(
                {name: each.size for name, each in members.items()}, "It is not unpacked."
            )
            members = _below_manifest(members)
            manifest = _manifest(members[layout.MANIFEST])
            for name, member in members.items():
                if any(form.fullmatch(name) for form in (_JOB_FILE, _DATA_FILE, _WEIGHTS_FILE)):
                    _copy(member, root / name)
        weights = [name for name in members if _WEIGHTS_FILE.fullmatch(name)]
        _check_weights([root / name for name in weights])
        jobs = [_job(entry, root) for entry in manifest["jobs"]]
        for data in {job.data for job in jobs if job.data}:
            data_copy.read_data(data)
    except GreyexpError as error:
        raise GreyexpError(
            f"{source}: ", error, f" {_ASK_AGAIN}" * (error.kind == "damaged")
        ) from None
    return Archive(root, plain(manifest.get("title"), 100), jobs, weights)


def _damaged(cause: object) -> GreyexpError:
    return GreyexpError(f"the archive is damaged ({plain(cause, 160)}).", kind="damaged")


@contextmanager
def _reading(what: str) -> Iterator[None]:
    """Whatever goes wrong with a stranger's bytes is one kind of fault."""
    faults = (OSError, EOFError, RuntimeError, ValueError, LookupError, TypeError, AttributeError)
    try:
        yield
    except GreyexpError:
        raise
    except (
        *faults,
        OverflowError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
        yaml.YAMLError,
    ) as error:
        raise _damaged(f"{what}: {getattr(error, 'strerror', None) or error}") from None


@contextmanager
def _members(source: Path) -> Iterator[dict[str, Member]]:
    if source.is_dir():
        paths = {path.relative_to(source).as_posix(): path for path in source.rglob("*")}
        if link := next((name for name, path in paths.items() if path.is_symlink()), None):
            raise _leads_outside(link)
        files = {name: path for name, path in paths.items() if path.is_file()}
        yield {
            name: Member(path.stat().st_size, partial(path.open, "rb"))
            for name, path in files.items()
        }
        return
    with _reading("it cannot be opened as a zip file"), zipfile.ZipFile(source) as archive:
        members = {}
        for info in archive.infolist():
            path = PureWindowsPath(info.filename)  # it knows both kinds of slash, and drives
            if path.anchor or ".." in path.parts or stat.S_ISLNK(info.external_attr >> 16):
                raise _leads_outside(info.filename)
            if info.filename in members:
                raise _damaged(f"it holds {info.filename} twice")
            # The other methods may unpack a few bytes to gigabytes before their size can be
            # checked.
            if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise _damaged(f"{info.filename} is not packed in the usual way")
            if not info.is_dir():
                members[info.filename] = Member(info.file_size, partial(archive.open, info))
        yield members


def _leads_outside(name: str) -> GreyexpError:
    return GreyexpError(
        f"the archive holds {plain(name, 80)!r}, which leads outside its folder. greyexp writes no such "
        "archive, so do not unpack it."
    )


def _below_manifest(members: dict[str, Member]) -> dict[str, Member]:
    """Someone may have zipped the archive's folder, and not its files."""
    manifests = [name for name in members if name.rpartition("/")[2] == layout.MANIFEST]
    if not manifests:
        raise GreyexpError(
            f"this is no whole archive of greyexp's: it has no {layout.MANIFEST}. "
            "Give a file that `greyexp archive` wrote."
        )
    prefix = min(manifests, key=len).removesuffix(layout.MANIFEST)
    return {
        name.removeprefix(prefix): each for name, each in members.items() if name.startswith(prefix)
    }


def _manifest(member: Member) -> dict[str, Any]:
    with _reading(layout.MANIFEST), member.open() as file:
        manifest = json.loads(file.read(member.size + 1))
        if manifest["format"] != layout.FORMAT:
            raise GreyexpError(
                f"the archive has format {plain(manifest['format'], 20)}, and this greyexp reads format "
                f"{layout.FORMAT}. Upgrade greyexp."
            )
        if not isinstance(manifest["jobs"], list) or not 0 < len(manifest["jobs"]) <= limits.JOBS:
            raise ValueError(f"it must list from 1 to {limits.JOBS:,} jobs")
        return dict(manifest)


def _copy(member: Member, target: Path) -> None:
    """`zipfile` gives no more than the stated size, and its checksum catches a size that is untrue."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as copy:
            for chunk in _chunks(member, target.name):
                copy.write(chunk)
    except OSError as error:
        raise unwritable(target, error) from None


def _chunks(member: Member, name: str) -> Iterator[bytes]:
    with _reading(name), member.open() as file:
        yield from iter(partial(file.read, _CHUNK), b"")


def _check_weights(files: list[Path]) -> None:
    """A file of weights is a zip file itself."""
    sizes = {}
    for path in files:
        with _members(path) as members:
            sizes[path.name] = sum(member.size for member in members.values())
    layout.check_sizes(sizes, "It is not run.")


def _job(entry: Any, root: Path) -> ArchivedJob:
    with _reading(layout.MANIFEST):
        name, data = entry["folder"], entry["data"]
        if not _JOB_FOLDER.fullmatch(name) or not (data is None or _DATA_NAME.fullmatch(data)):
            raise ValueError("it names a job or data outside their folders")
        present = {path.name for path in (root / name).glob("*")}
        if missing := sorted({"result.json", *entry["files"]} - present):
            raise _damaged(f"{name}/{missing[0]} is missing")
    folder = root / name
    with _reading(f"{name}/result.json"):
        result = json.loads((folder / "result.json").read_text(encoding="utf-8"))
        run = StoredRun(folder, {**result, "name": plain(result["name"], 200)})
        parts = (result.get(key) for key in ("metrics", "params", "refit_params"))
        if not run.failed and not (
            result["fingerprint"] and all(isinstance(part, dict) for part in parts)
        ):
            raise ValueError("it lacks its metrics or its parameters")
    # Nothing of the record is used but its versions, and those are only shown.
    with _reading(f"{name}/run.json"):
        versions = dict(run.record.versions) if run.record else {}
        if run.record:
            run.record.versions = {
                plain(key, 40): plain(value, 40) for key, value in versions.items()
            }
            run.record.files = sorted(present)
    with _reading(f"{name}/config.yaml"):
        config = _config(folder / "config.yaml") if "config.yaml" in present else {}
    if not run.failed and not (config and data):
        raise _damaged(f"{name} lacks its config or its data")
    return ArchivedJob(run, config, data and root / data)


def _config(path: Path) -> dict[str, Any]:
    """Plain data only. References could make a few lines stand for millions of values, so there are none."""
    if path.stat().st_size > _LONGEST_CONFIG:
        raise ValueError("it is too long")
    text, depth = path.read_text(encoding="utf-8"), 0
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    for event in yaml.parse(io.StringIO(text), loader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(
            event, yaml.CollectionEndEvent
        )
        if (
            isinstance(event, yaml.AliasEvent)
            or getattr(event, "tag", None)
            or depth > _DEEPEST_CONFIG
        ):
            raise ValueError("it is not plain data")
    config = yaml.load(text, loader)
    if not isinstance(config, dict) or not all(isinstance(key, str) for key in config):
        raise ValueError("it is no mapping of keys")
    return {key: value for key, value in config.items() if key not in layout.LOCAL_KEYS}
