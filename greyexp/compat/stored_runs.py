"""Works out what the job folders of earlier releases do not state."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml


def upgraded_result(result: dict[str, Any]) -> dict[str, Any]:
    """The content of a result.json, with the key `evaluation`, which came with 0.3.0.

    Earlier releases gave the evaluation's kind only at the start of `protocol`.

    Examples
    --------
    >>> upgraded_result({"protocol": "holdout, the last 5 points"})["evaluation"]
    'holdout'
    """
    if "evaluation" in result:
        return result
    protocol = result.get("protocol") or ""
    return {**result, "evaluation": protocol.partition(",")[0]}


def original_folder(folder: Path, uid: str) -> Path | None:
    """The path that a job's folder had when the job ran, which 0.1.0's run.json does not hold.

    Hydra's own files have it. So does the outbox, if the job with this `uid` was never uploaded.
    """
    return _noted_by_hydra(folder) or _noted_in_outbox(folder, uid)


def _noted_by_hydra(folder: Path) -> Path | None:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    with suppress(OSError, ValueError, KeyError, TypeError, yaml.YAMLError):
        text = (folder / ".hydra" / "hydra.yaml").read_text(encoding="utf-8")
        settings = yaml.load(text, loader)
        return Path(str(settings["hydra"]["runtime"]["output_dir"]))
    return None


def _noted_in_outbox(folder: Path, uid: str) -> Path | None:
    for home in folder.absolute().parents:
        with suppress(OSError):
            return home / (home / ".greyexp" / "pending" / uid).read_text(encoding="utf-8")
    return None
