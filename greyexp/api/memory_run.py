"""A finished run that was never written, in the form in which reports read runs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from greyexp.config.registry import describe
from greyexp.experiments.result import Result
from greyexp.tracking import outputs
from greyexp.tracking.record import RunRecord
from greyexp.tracking.stored import StoredRun


@dataclass(eq=False, kw_only=True)
class MemoryRun(StoredRun):
    """A stored run whose files are made from its `outcome` when they are asked for."""

    outcome: Result

    @classmethod
    def of(cls, outcome: Result, name: str) -> "MemoryRun":
        """The run without a folder. Its name stands in for one."""
        return cls(Path(name), outputs.summary(outcome, name), outcome=outcome)

    @cached_property
    def record(self) -> RunRecord | None:
        return None

    @cached_property
    def config(self) -> dict[str, Any]:
        return describe(self.outcome.job)

    def lines(self, file: str) -> Iterator[Sequence[str]]:
        table = outputs.tables(self.outcome).get(file)
        if not table:
            return
        header, rows = table
        yield header
        for row in rows:
            yield [_as_written(value) for value in row]


def _as_written(value: Any) -> str:
    is_unknown = value is None or (isinstance(value, float) and not math.isfinite(value))
    return "" if is_unknown else str(value)
