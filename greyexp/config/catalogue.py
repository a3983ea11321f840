"""The config folders: where they are, and what their YAML files say about themselves."""

import importlib.resources
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

from greyexp.errors import GreyexpError

GROUPS = ("dataset", "model", "optimizer", "metric", "evaluation", "experiment")
# The families of the shipped models, in the order in which they are listed.
FAMILIES = (
    "automatic",
    "baseline",
    "grey",
    "smoothing",
    "statistical",
    "neural",
    "hybrid",
    "wrapper",
    "library",
)
# What a file's opening comments may state, as in `# family: grey`.
_FACTS = ("family", "label", "source")
_NO_FAMILY = "other"
_PACKAGE = Path(__file__).parents[1]
# A wheel carries conf/ inside the package; in a checkout it lies beside it.
SHIPPED = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def folders(config_dir: str | None, config_path: str | None = None) -> list[Path]:
    """The user's folders come first, so that a file there replaces a shipped one of its name."""
    given = {"--config-path": config_path, "--config-dir": config_dir}
    found = [_folder(flag, place) for flag, place in given.items() if place is not None]
    return list(dict.fromkeys([*found, SHIPPED]))


def _folder(flag: str, place: str) -> Path:
    path = Path(place.removeprefix("file://"))
    if place.startswith("pkg://"):
        package = place.removeprefix("pkg://").replace("/", ".")
        with suppress(ImportError, TypeError, ValueError):  # the error below covers these
            path = Path(str(importlib.resources.files(package)))
    if not path.is_dir():
        raise GreyexpError(
            f"{flag} {place} is not a folder. It should hold files such as model/mine.yaml."
        )
    return path.absolute()


def choices(group: str, where: Sequence[Path]) -> dict[str, Path]:
    """A group's files by name, without those like `_base.yaml` that others only build on."""
    files: dict[str, Path] = {}
    for folder in where:
        for path in (folder / group).glob("[!_]*.yaml"):
            files.setdefault(path.stem, path)  # the first folder wins
    return dict(sorted(files.items()))


def description(path: Path) -> str:
    """The first of a file's opening comments that is neither a fact nor meant for Hydra."""
    others = ("@package", *(f"{fact}:" for fact in _FACTS))
    comments = [line for line in _opening_comments(path) if not line.startswith(others)]
    return comments[0] if comments else ""


def facts(path: Path) -> dict[str, str]:
    """The `family`, the `label` in print and the `source` that a file's opening comments give."""
    pairs = (line.partition(":") for line in _opening_comments(path))
    return {key: value.strip() for key, _, value in pairs if key in _FACTS and value.strip()}


def family(path: Path) -> str:
    """What a model's file says in its `# family: NAME` line."""
    return facts(path).get("family", _NO_FAMILY)


def by_family(files: dict[str, Path]) -> dict[str, dict[str, Path]]:
    """Model files by family: first the shipped families, then a user's, then "other"."""
    families: dict[str, dict[str, Path]] = {name: {} for name in FAMILIES}
    for name, path in files.items():
        families.setdefault(family(path), {})[name] = path
    families[_NO_FAMILY] = families.pop(_NO_FAMILY, {})  # moves it to the end
    return {name: members for name, members in families.items() if members}


def _opening_comments(path: Path) -> list[str]:
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    return [line.lstrip("# ") for line in takewhile(lambda line: line.startswith("#"), lines)]
