"""A report's files. The sections below go into docs/reference.md.

Files of a report
-----------------
N numbers the leaderboards, and NAME is the data set's, or `all` for a table over several.

report.html
    Everything on one page. Details, such as the tests of all pairs, are folded away.
report.tex
    The same as a document, with the details in an appendix.
report.docx
    The same for Word, with three-rule tables and numbered captions.
report.xlsx
    A sheet for each table, whole and in full precision.
N-NAME-KIND.csv, .md, .tex
    One table. The CSV file has plain numbers in full precision, English headings and the runs' own
    names. The LaTeX needs only `booktabs`, fits the `article` class, and has the label
    `tab:N-NAME-KIND`.
figures/N-NAME-KIND.pdf, .svg, .png
    One figure, 160 mm wide. The PDF embeds its fonts, and the PNG has 300 dots an inch.
labels.csv
    The key of every word that `report.labels` can replace. A word's key is the word in small
    letters with underscores, a model's is its preset's name, and a caption's is `KIND_table` or
    `KIND_figure`.

Kinds of tables and figures
---------------------------
leaderboard, verdict, diebold_mariano, skill, confidence_set, friedman
    The ranking, and its tests.
values
    Each period's actual value, and each model's value and absolute percentage error, with the
    training and test MAPE below. After a backtest it is the last fold.
fit
    A figure of the data, and every model's fit and forecasts. It can be printed in grey.
errors
    A box plot of each model's errors over the periods, or over the series of a panel.
parameters
    The tuned, fixed and fitted parameters. Its file has a row for each parameter.
equations
    Each grey model's fitted equation, and its time response where that has a closed form.
future
    The forecasts past the data, with their intervals.
scenarios
    A table and a figure of the forecasts under each future of the drivers.
diagnostics, checks, states, transitions
    The checks of grey models, and a Markov correction's chain.
cases
    Each model's error on each series or data set, with the best marked and the mean ranks. Only a
    metric without a unit gets a mean.
sensitivity
    A table and a figure of the training and test errors over one or two swept numbers.
splits
    A table and a figure of the errors for each test size. Each size's own tables are only files.
seeds, convergence
    The best, mean, standard deviation and worst of each optimizer, and a figure of its progress.
noise
    A table and a figure of the spread of each model's test error over the draws.
models
    In the methods section: each model's source, search ranges and settings.
"""

import difflib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from greyexp.errors import GreyexpError
from greyexp.experiments.report_config import ReportConfig
from greyexp.models.base.evidence import Table
from greyexp.report.exhibits import Plot, Report, ReportTable
from greyexp.report.formats import excel, html, latex, plain_text
from greyexp.report.formats.typeset import Style, typeset
from greyexp.report.outline import Outline, quietly
from greyexp.report.words import Words
from greyexp.tracking.files import write_bytes, write_csv, write_text
from greyexp.tracking.stored import StoredRun

# matplotlib (through `figures` and `fonts`) and python-docx (through `word`) are slow to import,
# and a sweep that only writes its tables needs neither. So they are imported where they are used.
if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH = 6.3  # of every figure, in inches: 160 mm, the text width of most journals
_PRINT_DPI = 300
_PRINT_STYLE = {
    "font.size": 8,
    "axes.titlesize": "medium",
    "legend.fontsize": "medium",
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "lines.markersize": 4.2,
}


@dataclass
class Written:
    """What the user should be told of a report that was written."""

    report: Report
    words: Words
    engine: str  # the LaTeX program that report.tex needs
    advice: list[str]  # on how to gather more evidence
    remarks: list[str]  # on what went wrong


def write_report(
    title: str, runs: Sequence[StoredRun], page: Path, config: ReportConfig
) -> Written:
    """Write the HTML report to `page`, and beside it every other format.

    A wrong `report.proposed` or `report.font` is refused before anything is written.
    """
    from greyexp.report import fonts
    from greyexp.report.formats import word

    outline = Outline(runs, config)
    outline.check()
    font = fonts.named(config.font).name if config.font else None
    words = Words(config.labels)
    style = Style(words, config.digits)
    report = outline.report(title, words)

    folder = page.parent
    for table in report.each(ReportTable):
        write_table(table, folder / table.file, style)
    painter = Painter(words, font)
    for plot in report.each(Plot):
        if plot.place != "file":
            for ending, content in painter.files(plot, vector_endings=("pdf", "svg")).items():
                write_bytes(folder / "figures" / f"{plot.file}.{ending}", content)
    tex = latex.document(report, style, painter.images, font)
    write_text(folder / "report.tex", tex.source)
    write_bytes(folder / "report.docx", word.document(report, style, painter.images, font))
    # The workbook comes after the list of labels, which would otherwise hold all of its cells.
    offered = dict(words.offered)
    write_csv(folder / "labels.csv", ("key", "text"), sorted(offered.items()))
    write_bytes(folder / "report.xlsx", excel.workbook(report.each(ReportTable), style))

    remarks = painter.remarks(tex.missing_glyphs)
    remarks += [_unused_label_remark(key, list(offered)) for key in words.unused]
    advice = outline.advice()
    write_text(page, html.document(report, style, painter.images, [*remarks, *advice]))
    return Written(report, words, tex.engine, advice, remarks)


def _unused_label_remark(key: str, offered: Sequence[str]) -> str:
    near = difflib.get_close_matches(key, offered, n=1)
    hint = f"Did you mean '{near[0]}'?" if near else "labels.csv lists the keys."
    return f"report.labels.{key} replaces nothing in this report. {hint}"


def write_table(table: Table, stem: Path, style: Style) -> None:
    """Write STEM.csv in full precision, and the printed form as STEM.md and STEM.tex."""
    whole = ReportTable.of(table)
    write_csv(Path(f"{stem}.csv"), whole.header, whole.rows)
    page = typeset(whole.for_its_own_file(), style)
    write_text(Path(f"{stem}.md"), plain_text.markdown(page))
    write_text(Path(f"{stem}.tex"), latex.standalone(page, stem.name))


class Painter:
    """Draws a report's plots, and keeps their PNG images and what went wrong."""

    def __init__(self, words: Words, font: str | None, dpi: int = _PRINT_DPI) -> None:
        self.images: dict[str, bytes] = {}  # by `Plot.file`
        self._words = words
        self._font = font
        self._dpi = dpi
        self._missing_glyphs: set[str] = set()
        self._failures: list[str] = []

    def styled(self) -> AbstractContextManager[None]:
        """A context in which matplotlib draws in the report's style."""
        from greyexp.report import figures

        return figures.styled({**_PRINT_STYLE, "savefig.dpi": self._dpi}, self._font)

    def draw(self, plot: Plot, figure: "Figure") -> None:
        """Draw on an empty figure. Call it inside `styled`."""
        from greyexp.report import fonts

        with quietly():
            plot.draw(figure, self._words)
        self._missing_glyphs |= fonts.supply(figure)

    def files(self, plot: Plot, vector_endings: Sequence[str] = ()) -> dict[str, bytes]:
        """The plot as PNG and in the vector formats, by ending; nothing if it cannot be drawn."""
        from greyexp.report import figures

        try:
            with self.styled(), quietly():
                figure = figures.new_figure(plot.height, WIDTH)
                figure.set_dpi(figures.saving_dpi())
                self.draw(plot, figure)
                files = {"png": figures.png(figure)}
                # The layout is settled. Working it out again would take as long as the drawing.
                figure.set_layout_engine(None)
                for ending in vector_endings:
                    files[ending] = figures.vector(figure, ending)
        except GreyexpError:
            raise
        except (ArithmeticError, ValueError) as error:
            # Values that cannot be drawn cost this figure, and not the report.
            self._failures.append(f"The figure {plot.file} could not be drawn: {error}")
            return {}
        self.images[plot.file] = files["png"]
        return files

    def remarks(self, also_missing: set[str] | None = None) -> list[str]:
        """Which figures failed, and which characters no font has, with those `also_missing`."""
        remarks = list(self._failures)
        missing = self._missing_glyphs | (also_missing or set())
        if missing:
            from greyexp.report import fonts

            remarks.append(fonts.missing_note(missing))
        return remarks
