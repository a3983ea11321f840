"""The keys of the `dataset` config group. docs/reference.md lists them."""

import codecs
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from greyexp.config import limits
from greyexp.config.settings import Between, Settings
from greyexp.data.cells import parse_range
from greyexp.errors import ConfigError

Names = tuple[str, ...] | str | None
Resampling = Literal["yearly", "half_yearly", "quarterly", "monthly", "weekly", "daily", "hourly"]
FrequencyName = Literal[Resampling, "business_days"]
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]

_KEYS_OF_NAMES = ("time", "value", "id", "drivers", "select", "missing", "exclude")


def listed(names: Names) -> tuple[str, ...]:
    """The value of a key that takes one name or a list of them."""
    if isinstance(names, str):
        return (names,)
    return names or ()


@dataclass(frozen=True, kw_only=True)
class Steps(Settings):
    """What turns a publisher's series into a named data set."""

    start: str | None = None
    end: str | None = None
    resample: Resampling | None = None
    rebase: str | None = None


@dataclass(frozen=True, kw_only=True)
class DatasetConfig(Steps):
    """Where the data are, how they are read, and what is done to them."""

    # The source.
    name: str = "file"
    source: Literal["file", "bundled", "data_dir", "fred", "m3", "memory"] = "file"
    path: str | None = None
    series: str | None = None
    url: str = "https://fred.stlouisfed.org/graph/fredgraph.csv"
    timeout: Annotated[float, Between(0.01, 3600)] = 30.0
    on_download: Steps | None = None
    where_to_get: str = ""

    # Which table of a file, which of its columns, and which series.
    member: str | None = None
    sheet: str | None = None
    range: str | None = None
    time: Names = None
    value: Names = None
    id: Names = None
    drivers: Names = None
    select: Names = None

    # How the cells are read, and what is done about gaps and repeats.
    encoding: str | None = None
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "space", "none"] | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["day_first", "month_first", "year_first"] | None = None
    header: Annotated[int, Between(0, limits.ROWS)] | None = None
    layout: Literal["down", "across"] | None = None
    frequency: FrequencyName | None = None
    missing: Names = None
    gaps: Literal["refuse", "interpolate", "previous", "zero", "drop"] = "refuse"
    ends: Literal["keep", "zero"] = "keep"
    duplicates: Literal["refuse", "first", "last", "mean", "sum"] = "refuse"

    # Transforms, beside those of `Steps`.
    aggregate: Literal["mean", "sum", "count", "first", "last"] = "mean"
    week_end: Weekday = "friday"
    percent_change: bool = False
    log: Literal["ln", "log10"] | None = None

    # Special periods.
    exclude: Names = None
    holidays: str | None = None
    events: str | tuple[tuple[str, ...], ...] | None = None  # a file, or its rows

    # What the data set tells the experiment.
    season: Annotated[int | tuple[int, ...], Between(1, limits.SERIES_LENGTH)] | None = None
    test_size: Annotated[int, Between(0, limits.SERIES_LENGTH)] | None = None
    horizon: Annotated[int, Between(0, limits.HORIZON)] | None = None
    unit: str = ""

    def validate(self) -> None:
        """Turn single names into tuples, and refuse keys that cannot work."""
        for key in _KEYS_OF_NAMES:
            # The class is frozen, and this runs while it is being made.
            object.__setattr__(self, key, listed(getattr(self, key)))
        if self.season == ():
            problem = "is an empty list. Give lengths such as [24,168], or 1 for none."
            raise ConfigError("season", problem)
        if self.range is not None and not parse_range(self.range):
            problem = f"must be like B5:F30, B5:F, B:F or 5:30, not {self.range!r}."
            raise ConfigError("range", problem)
        if self.aggregate == "count" and not self.resample:
            problem = "count needs the periods to count in. Add dataset.resample=monthly."
            raise ConfigError("aggregate", problem)
        if self.encoding is not None and not _is_text_encoding(self.encoding):
            problem = f"'{self.encoding}' is not an encoding. Try utf-8, cp1252, cp1254 or gb18030."
            raise ConfigError("encoding", problem)
        if not self.path and self.source != "memory":
            self._validate_source()

    @property
    def seasons(self) -> tuple[int, ...]:
        """The season lengths that the user gave, shortest first. Empty if they are inferred."""
        if isinstance(self.season, tuple):
            return tuple(sorted(set(self.season) - {1})) or (1,)
        return (self.season,) if self.season else ()

    @property
    def key_that_breaks_sums(self) -> str | None:
        """The first transform in use after which parts no longer add up to their sum."""
        for key in ("rebase", "percent_change", "log"):
            if getattr(self, key):
                return key
        return None

    def advice(self, **keys: Any) -> dict[str, Any]:
        """These keys by their full names, after those that say which table they are about."""
        table = {"member": self.member, "sheet": self.sheet, "range": self.range}
        given = {key: value for key, value in table.items() if value}
        return {f"dataset.{key}": value for key, value in (given | keys).items()}

    def _validate_source(self) -> None:
        if self.source == "file":
            problem = "is missing. Add dataset.path=FILE, such as dataset.path=sales.csv."
            raise ConfigError("path", problem)
        if self.source == "fred" and not self.series:
            raise ConfigError("series", "is missing. Add a FRED id, such as dataset.series=GDPC1.")
        # The id becomes a file name and part of an address.
        if self.source != "data_dir" and not re.fullmatch(r"\w{1,64}", self.series or "", re.ASCII):
            problem = f"must be an id of letters, digits and underscores, not {self.series!r}."
            raise ConfigError("series", problem)


def _is_text_encoding(name: str) -> bool:
    try:
        codecs.lookup(name)
        "a".encode(name)  # some codecs, such as base64, are not for text
    except (LookupError, ValueError):
        return False
    return True
