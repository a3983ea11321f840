"""The keys under `tracking`. docs/reference.md lists them."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from greyexp.config.settings import Settings
from greyexp.errors import ConfigError

LONGEST_TAG = 5000  # the most that every MLflow store can hold
_LONGEST_EXPERIMENT = 250
_TOO_LONG = f"is longer than MLflow's {LONGEST_TAG:,} characters. Shorten it."
_TAG_NAME = re.compile(r"\w[\w.\- ]{0,249}")
_RESERVED_TAGS = ("greyexp.", "mlflow.runName", "mlflow.parentRunId")


def experiment_from_environment() -> str | None:
    """The experiment that MLFLOW_EXPERIMENT_NAME names, if any."""
    return os.environ.get("MLFLOW_EXPERIMENT_NAME") or None


def _default_experiment() -> str:
    return experiment_from_environment() or "greyexp"


@dataclass(frozen=True, kw_only=True)
class Tracking(Settings):
    """Where a job is logged, and what is said about it there.

    Parameters
    ----------
    uri : str, optional
        MLflow's store. By default it is MLFLOW_TRACKING_URI, or else sqlite:///mlflow.db.
    experiment : str
        By default it is MLFLOW_EXPERIMENT_NAME, or else "greyexp".
    log_model : bool, default False
        Whether the fits on all the data are saved as a model.
    description : str, optional
    tags : dict
        The user's own tags for the run. Nested ones get dotted names.
    """

    uri: str | None = None
    experiment: str = field(default_factory=_default_experiment)
    log_model: bool = False
    description: str | None = None
    tags: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def parse(cls, config: Any) -> Self:
        """Build from a mapping, in which null asks for a key's default."""
        return super().parse({key: value for key, value in config.items() if value is not None})

    def validate(self) -> None:
        """Refuse names and texts that MLflow cannot store."""
        if not 0 < len(self.experiment.strip()) <= _LONGEST_EXPERIMENT:
            problem = f"must have 1 to {_LONGEST_EXPERIMENT} characters. Choose another name."
            raise ConfigError("experiment", problem)
        if len(self.description or "") > LONGEST_TAG:
            raise ConfigError("description", _TOO_LONG)
        for name, value in _flat_text(self.tags).items():
            problem_of_tag = _problem_of_tag(name, value)
            if problem_of_tag:
                raise ConfigError(f"tags.{name}", problem_of_tag)

    def mlflow_tags(self) -> dict[str, str]:
        """The user's tags as text, and the description under the tag that MLflow's UI shows."""
        description = {"mlflow.note.content": self.description} if self.description else {}
        return {**_flat_text(self.tags), **description}


def _problem_of_tag(name: str, value: str) -> str | None:
    if not _TAG_NAME.fullmatch(name):
        return "is no name for a tag. Use up to 250 letters, digits, spaces and the signs _ - ."
    if name.startswith(_RESERVED_TAGS):
        return "is a tag that greyexp sets itself. Choose another name."
    return _TOO_LONG if len(value) > LONGEST_TAG else None


def _flat_text(tags: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Nested tags under dotted names, with their values as text. A null is left out."""
    flat = {}
    for key, value in tags.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping):
            flat.update(_flat_text(value, f"{name}."))
        elif value is not None:
            flat[name] = value if isinstance(value, str) else json.dumps(value, default=str)
    return flat
