"""The config folders: where they are and which choices they offer. It needs no Hydra."""

import importlib.resources
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

from greyexp.errors import GreyexpError

GROUPS = ("dataset", "model", "optimizer", "metric", "evaluation", "experiment")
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
_FACTS = (
    "family",
    "label",
    "source",
)  # what a file's opening comments may state, as in `# family: grey`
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
        with suppress(ImportError, TypeError, ValueError):
            path = Path(
                str(importlib.resources.files(place.removeprefix("pkg://").replace("/", ".")))
            )
    if not path.is_dir():
        raise GreyexpError(
            f"{flag} {place} is not a folder. It should hold files such as model/mine.yaml."
        )
    return path.absolute()


def choices(group: str, where: Sequence[Path]) -> dict[str, Path]:
    """The files of a group by name. Those that start with an underscore are only for others to build on."""
    files = {
        path.stem: path
        for folder in reversed(where)
        for path in (folder / group).glob("[!_]*.yaml")
    }
    return dict(sorted(files.items()))


def description(path: Path) -> str:
    """A file's opening comment."""
    others = ("@package", *(f"{fact}:" for fact in _FACTS))
    comments = [line for line in _opening_comments(path) if not line.startswith(others)]
    return comments[0] if comments else ""


def facts(path: Path) -> dict[str, str]:
    """What a file's opening comments give as its `family`, its `label` in print, and its `source`."""
    pairs = (line.partition(":") for line in _opening_comments(path))
    return {key: value.strip() for key, _, value in pairs if key in _FACTS and value.strip()}


def family(path: Path) -> str:
    """What a model's file says in its `# family: NAME` line."""
    return facts(path).get("family", _NO_FAMILY)


def by_family(files: dict[str, Path]) -> dict[str, dict[str, Path]]:
    """Model files in their families: the shipped families in their order, then a user's, then the rest."""
    families: dict[str, dict[str, Path]] = {name: {} for name in FAMILIES}
    for name, path in files.items():
        families.setdefault(family(path), {})[name] = path
    families[_NO_FAMILY] = families.pop(_NO_FAMILY, {})
    return {name: members for name, members in families.items() if members}


def _opening_comments(path: Path) -> list[str]:
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    return [line.lstrip("# ") for line in takewhile(lambda line: line.startswith("#"), lines)]
