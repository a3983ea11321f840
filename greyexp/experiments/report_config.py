"""The keys under `report`. They change no result. docs/reference.md lists them."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from greyexp.config.settings import Between, Settings
from greyexp.errors import ConfigError


@dataclass(frozen=True, kw_only=True)
class ReportConfig(Settings):
    """How a report on the runs is worded and set.

    Parameters
    ----------
    proposed : str, optional
        The model that is set against the others. By default it is the leader.
    digits : int, optional
        The significant digits in tables. By default they suit each column.
    font : str, optional
    labels : dict
        The user's own words for headings, axes and legends.
    """

    proposed: str | None = None
    digits: Annotated[int, Between(1, 15)] | None = None
    font: str | None = None
    labels: dict[str, Any] = field(default_factory=dict)

    def validate(self) -> None:
        """Refuse a label that is a list or a mapping."""
        for key, text in self.labels.items():
            if not isinstance(text, str | int | float | None):
                raise ConfigError(f"labels.{key}", f"must be text, not {text!r}. Quote it.")
