"""What `compare` gives."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from greyexp.api import display
from greyexp.api.result import Result
from greyexp.errors import ConfigError, GreyexpError, suggest
from greyexp.experiments.report_config import ReportConfig
from greyexp.models.base.evidence import Table
from greyexp.report import text, verdict
from greyexp.report.exhibits import Plot, ReportTable
from greyexp.report.formats import latex
from greyexp.report.formats.typeset import Style, typeset
from greyexp.report.leaderboard import failures
from greyexp.report.outline import Outline, config_of, quietly, sentences
from greyexp.report.words import Words
from greyexp.runtime import notices
from greyexp.tracking.files import unwritable
from greyexp.tracking.stored import StoredRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CAUSES = 3  # in the message when every model failed
_SKILL_COLUMNS = ("run", "skill %", "95% low", "95% high", "reading")
# These tables are always there, with these columns if they have no rows.
_COLUMNS = {
    "skill": _SKILL_COLUMNS,
    "seasonal_skill": _SKILL_COLUMNS,
    "tests": ("run", "against", "statistic", "p", "Holm p", "better"),
    "confidence_set": ("run", "p", "reading"),
    "verdict": ("run", "against", "statistic", "p", "Holm p", "reading"),
    "values": ("period", "segment", "actual"),
    "parameters": ("model", "parameter", "symbol", "value", "origin"),
    "equations": ("model", "kind", "formula"),
    "future": ("model", "period", "forecast"),
    "cases": ("case",),
    "sensitivity": ("model",),
    "noise": ("model",),
    "scenarios": ("model", "scenario", "period", "forecast"),
}
# The report's names for the tables that have another name here.
_ALIASES = {
    "skill_seasonal_naive": "seasonal_skill",
    "diebold_mariano": "tests",
    "friedman": "tests",
}


class Comparison:
    """Several models ranked on the same data under the same test. `compare` makes it.

    Its tables are those of `greyexp report`. It shows itself as text and in a notebook.

    Attributes
    ----------
    results : dict of str to Result
        Each run that made forecasts, by its name.

    Examples
    --------
    >>> import greyexp as gx
    >>> y = [10, 12, 15, 16, 19, 20, 23, 24, 26, 29]
    >>> comparison = gx.compare(y, ["naive", "drift"], metric="mae", test_size=2)
    >>> comparison.leaderboard[["rank", "run", "MAE"]]
       rank    run  MAE
    0     1  drift  0.5
    1     2  naive  3.5
    """

    def __init__(
        self, runs: Sequence[StoredRun], results: Mapping[str, Result], outline: Outline
    ) -> None:
        self._runs = list(runs)
        self._outline = outline
        self._view = outline.views[0]  # the only one, as the runs share their data and their test
        self.results = dict(results)

    @classmethod
    def of(cls, runs: Sequence[StoredRun], results: Mapping[str, Result]) -> "Comparison":
        """Rank finished runs that share their data and their test."""
        outline = Outline(runs, ReportConfig.parse(config_of(runs)))
        if not outline.boards:
            shown = runs[:_MOST_CAUSES]
            causes = " ".join(f"{run.name}: {run.result['failures'][0]['error']}" for run in shown)
            raise GreyexpError(f"every model failed. {causes}")
        try:
            outline.check()
        except ConfigError as error:
            notices.warn(str(error))  # the runs are made, and are worth keeping
        return cls(runs, results, outline)

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        """The runs, best first, with their errors on the held-out points."""
        return display.frame_of(self._leaderboard)

    @cached_property
    def skill(self) -> pd.DataFrame:
        """The share of the naive forecast's error that each run saves, with its 95% interval."""
        return self.table("skill")

    @cached_property
    def seasonal_skill(self) -> pd.DataFrame:
        """`skill` against the seasonal naive forecast. Empty if the data have no season."""
        return self.table("seasonal_skill")

    @cached_property
    def confidence_set(self) -> pd.DataFrame:
        """Which runs may be the best, and which are worse. Empty if the test is too small."""
        return self.table("confidence_set")

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Diebold–Mariano tests for one series, or Friedman ranks for many.

        It is empty if the test is too small.
        """
        return self.table("tests")

    @cached_property
    def verdict(self) -> pd.DataFrame:
        """The leader, or the proposed model, against each other run.

        It is empty if the test is too small.
        """
        return self.table("verdict")

    @cached_property
    def values(self) -> pd.DataFrame:
        """Each model's value and percentage error in each period, and then the MAPEs."""
        return self.table("values")

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """Each parameter of each model, with its symbol and whether it was tuned or fitted."""
        return self.table("parameters")

    @cached_property
    def equations(self) -> pd.DataFrame:
        """The fitted equations of the grey models, and their time responses."""
        return self.table("equations")

    @cached_property
    def future(self) -> pd.DataFrame:
        """Each model's forecasts past the data, with their intervals."""
        return self.table("future")

    @cached_property
    def cases(self) -> pd.DataFrame:
        """For several series, each model's error on each, and the mean ranks."""
        return self.table("cases")

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """Where runs differ only in numbers of one model, the errors for each value."""
        return self.table("sensitivity")

    @cached_property
    def noise(self) -> pd.DataFrame:
        """With `evaluation="noise"`, the spread of each model's test error over the draws."""
        return self.table("noise")

    @cached_property
    def failures(self) -> pd.DataFrame:
        """The `run`, `status` and `cause` of each kind of failure."""
        empty = Table("", "", ("run", "status", "cause"), ())
        return display.frame_of(failures(self._runs) or empty)

    @cached_property
    def findings(self) -> list[str]:
        """What the tables allow one to conclude, in sentences."""
        found = self._view.findings
        with quietly():
            conclusions = list(sentences(self._view))
            if found:
                conclusions += verdict.advice(found)
        return conclusions

    def table(self, kind: str) -> pd.DataFrame:
        """Any table of the report, as its CSV file holds it.

        Parameters
        ----------
        kind : str
            The name of one of the attributes, or another kind of table, such as "checks" or
            "transitions".

        Returns
        -------
        DataFrame
        """
        frame = display.frame_of(self._table(kind))
        # The rows of means leave cells empty in columns of numbers.
        return frame if kind == "leaderboard" else frame.apply(display.without_blanks)

    def figure(self, kind: str = "fit") -> "Figure":
        """Any figure of the report, at a journal's width.

        Parameters
        ----------
        kind : str, default "fit"
            "fit" or "errors"; or, where the runs support it, another such as "sensitivity" or
            "noise".

        Returns
        -------
        matplotlib.figure.Figure
            A new pyplot figure.
        """
        from greyexp.api import plots

        figures = {plot.name: plot for plot in self._exhibits if isinstance(plot, Plot)}
        if kind not in figures:
            raise GreyexpError(f"this comparison has no figure '{kind}'. {suggest(kind, figures)}")
        return plots.draw_plot(figures[kind], self._words, self._outline.config.font)

    def to_latex(self, table: str = "leaderboard", digits: int | None = None) -> str:
        """One of the tables for a paper. It needs the LaTeX package booktabs.

        Parameters
        ----------
        table : str, default "leaderboard"
            As for `table`.
        digits : int, optional
            Significant digits of each column's typical number. By default they suit the column.

        Returns
        -------
        str
        """
        found = self._table(table)
        style = Style(self._words, digits or self._outline.config.digits)
        return latex.standalone(typeset(found.for_its_own_file(), style), found.file)

    def plot(self, series: str | Sequence[str] | None = None, ax: "Axes | None" = None) -> Any:
        """Draw the data with each run's fitted values and forecasts.

        Of more than twelve runs, the leaders are drawn. A backtest shows each period's forecast
        from the latest origin before it.

        Parameters
        ----------
        series : str or list of str, optional
            The series to draw. By default the first six.
        ax : matplotlib.axes.Axes, optional
            Where to draw a single series. By default a new pyplot figure.

        Returns
        -------
        matplotlib.axes.Axes, or an array of them for several series
        """
        from greyexp.api import plots

        names = plots.chosen_series(series, self._view.board.series, ax)
        with quietly():
            return plots.draw_runs(self._view.leading(), names, ax, self._words)

    def report(self, folder: str | os.PathLike[str], **keys: Any) -> Path:
        """Write the tables and figures as HTML, LaTeX, Word and Excel, as `greyexp report` does.

        Parameters
        ----------
        folder : path
            It is made if it does not exist.
        **keys
            `proposed`, `digits`, `font` and `labels`, in place of those given to `compare` as
            `report=`.

        Returns
        -------
        Path
            The page.
        """
        from greyexp.report.writing import write_report

        page = Path(folder).expanduser() / "report.html"
        config = ReportConfig.parse({**dataclasses.asdict(self._outline.config), **keys})
        try:
            page.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise unwritable(page.parent, error) from error
        title = self._runs[0].result["dataset"]
        written = write_report(title, self._runs, page, config)
        notices.warn_each(written.remarks, "run")
        return page

    def __repr__(self) -> str:
        return self._summary()

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_()

    def __getstate__(self) -> dict[str, Any]:
        """A plot is a function, which cannot be pickled. It is made again when it is needed."""
        state = self.__dict__.copy()
        state.pop("_exhibits", None)
        return state

    @property
    def _words(self) -> Words:
        return Words(self._outline.config.labels)

    @cached_property
    def _leaderboard(self) -> ReportTable:
        with quietly():
            return dataclasses.replace(self._view.board.table(), title=self._view.board.title)

    @cached_property
    def _exhibits(self) -> list[ReportTable | Plot]:
        report = self._outline.report("", self._words)
        return [exhibit for section in report.sections for exhibit in section.exhibits]

    def _table(self, kind: str) -> ReportTable:
        """The table of this kind. One that this comparison cannot give has no rows."""
        tables = {name: ReportTable(name, name, columns, ()) for name, columns in _COLUMNS.items()}
        for exhibit in self._exhibits:
            if isinstance(exhibit, ReportTable):
                tables[exhibit.name] = exhibit
                if exhibit.name in _ALIASES:
                    tables[_ALIASES[exhibit.name]] = exhibit
        if kind not in tables:
            raise GreyexpError(f"there is no table '{kind}'. {suggest(kind, tables)}")
        return tables[kind]

    def _summary(self) -> display.Summary:
        found = self._view.findings
        with quietly():
            skill = verdict.skill(found) if found else None
        blocks = [self._leaderboard, skill, *self.findings, failures(self._runs)]
        return display.Summary.of(f"Comparison of {text.count(len(self._runs), 'model')}", blocks)
