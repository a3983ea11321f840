"""The keys under `tracking`. docs/tracking.md explains them."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from greyexp.config.settings import Settings
from greyexp.errors import ConfigError

LONGEST_TAG = 5000  # the most that every MLflow store can hold
_TAG_NAME = re.compile(r"\w[\w.\- ]{0,249}")
_RESERVED_TAGS = ("greyexp.", "mlflow.runName", "mlflow.parentRunId")


def experiment_from_environment() -> str | None:
    """The experiment that MLFLOW_EXPERIMENT_NAME names, if any."""
    return os.environ.get("MLFLOW_EXPERIMENT_NAME") or None


def _default_experiment() -> str:
    return experiment_from_environment() or "greyexp"


@dataclass(frozen=True, kw_only=True)
class Tracking(Settings):
    """Where a job is logged, and what is said about it there."""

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
        if not 0 < len(self.experiment.strip()) <= 250:
            raise ConfigError("experiment", "must have 1 to 250 characters. Choose another name.")
        too_long = f"is longer than MLflow's {LONGEST_TAG:,} characters. Shorten it."
        if len(self.description or "") > LONGEST_TAG:
            raise ConfigError("description", too_long)
        for name, value in _flat_text(self.tags).items():
            if not _TAG_NAME.fullmatch(name):
                problem = "is no name for a tag. Use up to 250 letters, digits, spaces and the signs _ - ."
                raise ConfigError(f"tags.{name}", problem)
            if name.startswith(_RESERVED_TAGS):
                raise ConfigError(
                    f"tags.{name}", "is a tag that greyexp sets itself. Choose another name."
                )
            if len(value) > LONGEST_TAG:
                raise ConfigError(f"tags.{name}", too_long)

    def mlflow_tags(self) -> dict[str, str]:
        """The user's tags as text, and the description under the tag that MLflow's UI shows."""
        description = {"mlflow.note.content": self.description} if self.description else {}
        return {**_flat_text(self.tags), **description}


def _flat_text(tags: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    flat = {}
    for key, value in tags.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping):
            flat.update(_flat_text(value, f"{name}."))
        elif value is not None:
            flat[name] = value if isinstance(value, str) else json.dumps(value, default=str)
    return flat
