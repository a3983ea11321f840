"""The keys under `report`. They change no result. docs/report.md explains them."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from greyexp.config.settings import Between, Settings
from greyexp.errors import ConfigError


@dataclass(frozen=True, kw_only=True)
class ReportConfig(Settings):
    """How a report on the runs is worded and set."""

    proposed: str | None = None
    digits: Annotated[int, Between(1, 15)] | None = None
    font: str | None = None
    labels: dict[str, Any] = field(default_factory=dict)

    def validate(self) -> None:
        for key, text in self.labels.items():
            if not isinstance(text, str | int | float | None):
                raise ConfigError(f"labels.{key}", f"must be text, not {text!r}. Quote it.")
