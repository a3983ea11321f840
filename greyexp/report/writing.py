"""A report's files."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from greyexp.errors import GreyexpError
from greyexp.experiments.report_config import ReportConfig
from greyexp.models.base.evidence import Table
from greyexp.report.exhibits import Plot, Report, ReportTable
from greyexp.report.formats import excel, html, latex, plain_text
from greyexp.report.formats.typeset import Style, typeset
from greyexp.report.outline import Outline, quietly
from greyexp.report.words import Words
from greyexp.tracking.files import replacing, write_csv, write_text
from greyexp.tracking.stored import StoredRun

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH = 6.3  # inches: 160 mm, the text width of most journals
_PRINT_DPI = 300
_IN_PRINT = {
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
    engine: str  # that report.tex needs
    advice: list[str]
    remarks: list[str]  # on what went wrong


def write_table(table: Table, stem: Path, style: Style) -> None:
    """As CSV in full precision, and in its printed form as Markdown and LaTeX."""
    whole = ReportTable.of(table)
    write_csv(Path(f"{stem}.csv"), whole.header, whole.rows)
    page = typeset(whole.for_its_own_file(), style)
    write_text(Path(f"{stem}.md"), plain_text.markdown(page))
    write_text(Path(f"{stem}.tex"), latex.standalone(page, stem.name))


def write_report(
    title: str, runs: Sequence[StoredRun], page: Path, config: ReportConfig
) -> Written:
    """The page, and beside it every other format."""
    from greyexp.report import fonts
    from greyexp.report.formats import word

    outline, words, folder = Outline(runs, config), Words(config.labels), page.parent
    outline.check()
    font = fonts.named(config.font).name if config.font else None
    report, style = outline.report(title, words), Style(words, config.digits)
    for table in report.each(ReportTable):
        write_table(table, folder / table.file, style)
    painter = Painter(words, font)
    for plot in (plot for plot in report.each(Plot) if plot.place != "file"):
        for ending, content in painter.files(plot, ("png", "pdf", "svg")).items():
            write_bytes(folder / "figures" / f"{plot.file}.{ending}", content)
    source, missing = latex.document(report, style, painter.images, font)
    write_text(folder / "report.tex", source)
    write_bytes(folder / "report.docx", word.document(report, style, painter.images, font))
    write_csv(folder / "labels.csv", ("key", "text"), sorted(words.offered.items()))
    offered = list(words.offered)
    write_bytes(folder / "report.xlsx", excel.workbook(report.each(ReportTable), style))
    remarks = painter.remarks(missing)
    for key in words.unused:
        near = difflib.get_close_matches(key, offered, n=1)
        hint = f"Did you mean '{near[0]}'?" if near else "labels.csv lists the keys."
        remarks.append(f"report.labels.{key} replaces nothing in this report. {hint}")
    advice = outline.advice()
    write_text(page, html.document(report, style, painter.images, [*remarks, *advice]))
    return Written(report, words, latex.engine_of(source), advice, remarks)


class Painter:
    """Draws plots, and keeps their PNG images and what went wrong."""

    def __init__(self, words: Words, font: str | None, dpi: int = _PRINT_DPI) -> None:
        self._words, self._font, self._dpi = words, font, dpi
        self.images: dict[str, bytes] = {}
        self._missing: set[str] = set()
        self._failures: list[str] = []

    def draw(self, plot: Plot, figure: "Figure") -> None:
        """On a figure that was made in `styled`."""
        from greyexp.report import fonts

        with quietly():
            plot.draw(figure, self._words)
        self._missing |= fonts.supply(figure)

    def styled(self) -> Any:
        from greyexp.report import figures

        return figures.styled({**_IN_PRINT, "savefig.dpi": self._dpi}, self._font)

    def files(self, plot: Plot, endings: Sequence[str]) -> dict[str, bytes]:
        """The content of each kind of file. Values that cannot be drawn cost the figure, and nothing else."""
        from greyexp.report import figures

        try:
            with self.styled(), quietly():
                figure = figures.new_figure(plot.height, WIDTH)
                figure.set_dpi(figures.saving_dpi())
                self.draw(plot, figure)
                made = {"png": figures.png(figure)}
                # The layout is settled now. Working it out again would take as long as the drawing.
                figure.set_layout_engine(None)
                made.update(
                    {
                        ending: figures.vector(figure, ending)
                        for ending in endings
                        if ending != "png"
                    }
                )
        except GreyexpError:
            raise
        except (ArithmeticError, ValueError) as error:
            self._failures.append(f"The figure {plot.file} could not be drawn: {error}")
            return {}
        self.images[plot.file] = made["png"]
        return made

    def remarks(self, also_missing: set[str] | None = None) -> list[str]:
        missing = self._missing | (also_missing or set())
        if not missing:
            return list(self._failures)
        from greyexp.report import fonts

        return [*self._failures, fonts.missing_note(missing)]


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)
