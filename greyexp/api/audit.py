"""`audit`: a paper's table checked from Python."""

import dataclasses
import os
from pathlib import Path
from typing import Any, SupportsIndex

import pandas as pd

from greyexp.api import display, indexes, tables
from greyexp.auditing import wording
from greyexp.auditing.findings import Findings, audit_table
from greyexp.auditing.printed import printed_table, read_pasted
from greyexp.data.config import DatasetConfig
from greyexp.data.files import File
from greyexp.data.observations import Reading
from greyexp.errors import ConfigError, GreyexpError
from greyexp.models.base import bridge
from greyexp.runtime import notices
from greyexp.runtime.advice import in_python_words


class Audit:
    """What `audit` found. Printed, or in a notebook, it shows what the command shows.

    Attributes
    ----------
    table : DataFrame
        A row for each model's column, as in audit.csv: `column`, `overrides`, `largest_difference`,
        `train_mape`, `test_mape`, `tuned_test_mape` and `best_for`. Without a match, `overrides` is
        empty.
    baselines : DataFrame
        The `train_mape` and `test_mape` of naive and drift.
    misprints : DataFrame
        The cells that their column's match does not give: `column`, `period`, `printed` and
        `modelled`.
    nearest : dict
        For each column without a match, the overrides of the model that comes nearest.

    Examples
    --------
    >>> import greyexp as gx
    >>> actual, modelled = [3, 6, 12, 24, 50, 90], [3, 6, 12, 24, 48, 96]
    >>> printed = {"year": range(2019, 2025), "actual": actual, "A": modelled}
    >>> gx.audit(printed, test_size=2).baselines.round(1)
           train_mape  test_mape
    naive        50.0       62.7
    drift        31.9       47.9
    """

    def __init__(self, findings: Findings, title: str) -> None:
        self._findings = findings
        self._title = title
        self.table = display.frame_of(wording.audit_rows(findings))
        self.baselines = pd.DataFrame(
            list(findings.baselines.values()),
            index=list(findings.baselines),
            columns=["train_mape", "test_mape"],
        )
        misprints = []
        for finding in findings.columns:
            if cell := finding.misprint:
                misprints.append((finding.column, cell.period, cell.printed, cell.modelled))
        columns = ["column", "period", "printed", "modelled"]
        self.misprints = pd.DataFrame(misprints, columns=columns)
        self.nearest = {each.column: each.nearest for each in findings.columns if each.nearest}

    def save(self, folder: str | Path) -> None:
        """Write audit.csv and audit.md, as the command does.

        Parameters
        ----------
        folder : path
            It is made if need be.
        """
        wording.write_audit(self._findings, self._title, Path(folder))

    def _summary(self) -> display.Summary:
        findings = self._findings
        blocks: list[display.Block] = [
            wording.matches_table(findings),
            wording.errors_table(findings),
            *wording.paragraphs(findings),
            wording.CAUTION,
        ]
        return display.Summary.of(f"{self._title}: {wording.split_sentence(findings)}", blocks)

    def __repr__(self) -> str:
        return str(self._summary())

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_()


def audit(table: Any, test_size: int, *, dataset: dict[str, Any] | None = None) -> Audit:
    """Find the grey model behind each column of a paper's table, and recompute its errors.

    Nothing is written. The findings are facts about the numbers: they do not show how the authors
    chose.

    Parameters
    ----------
    table : path, DataFrame or mapping of columns
        The periods, the actual values, and a column for each model, with the digits that the paper
        prints. Columns of errors and rows of means are passed over.
    test_size : int
        How many of the last actual values the paper held out; 0 for none.
    dataset : mapping, optional
        Keys of the config's `dataset` that say how the table is read, such as `{"sheet": 2}`.
        `value` names the actual values, and `select` the columns to audit.

    Returns
    -------
    Audit

    Warns
    -----
    GreyexpWarning
        For what was passed over.

    Examples
    --------
    >>> import greyexp as gx
    >>> actual, modelled = [3, 6, 12, 24, 50, 90], [3, 6, 12, 24, 48, 96]
    >>> printed = {"year": range(2019, 2025), "actual": actual, "A": modelled}
    >>> gx.audit(printed, test_size=2).table[["column", "overrides", "test_mape"]].round(2)
      column  overrides  test_mape
    0      A  model=dgm       5.33
    """
    with in_python_words("run"):
        if isinstance(test_size, bool) or not isinstance(test_size, SupportsIndex):
            raise ConfigError("test_size", f"must be a whole number of periods, not {test_size!r}.")
        try:
            config = DatasetConfig.parse({**(dataset or {}), "source": "memory"})
        except ConfigError as error:
            raise error.under("dataset") from None
        title = Path(table).name if isinstance(table, str | os.PathLike) else tables.name_of(table)
        try:
            reading = _read_every_column(table, config)
        except GreyexpError as error:
            raise GreyexpError(f"{title}: ", error) from None
        printed = printed_table(reading, config, title, int(test_size))
        with bridge.progress_shown():
            findings = audit_table(printed)
    notices.warn_each(printed.notes, "run")
    return Audit(findings, title)


def _read_every_column(table: Any, config: DatasetConfig) -> Reading:
    """`dataset.value` names the actual values here, so it must not limit what is read."""
    config = dataclasses.replace(config, value=())
    if isinstance(table, str | os.PathLike):
        return File(Path(table).expanduser(), read_cells=read_pasted).read(config)
    try:
        frame = pd.DataFrame(table.to_pandas() if hasattr(table, "to_pandas") else table)
    except (TypeError, ValueError) as error:
        raise GreyexpError(f"is no table ({error}). Give a path or a DataFrame.") from None
    flat, config = tables.flattened(indexes.with_plain_index(frame), config)
    config = dataclasses.replace(config, value=())  # a column called `value` has set it again
    return read_pasted(tables.as_text_table(flat), config).reading()
