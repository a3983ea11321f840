"""The report that a sweep leaves in its folder and on its parent run: only what is quick."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from greyexp.errors import ConfigError
from greyexp.experiments.report_config import ReportConfig
from greyexp.report.exhibits import Plot, Report, ReportTable
from greyexp.report.formats import html, plain_text
from greyexp.report.formats.typeset import Style, typeset
from greyexp.report.outline import Outline, quietly
from greyexp.report.recipes.fit import fit_plot
from greyexp.report.words import Words
from greyexp.report.writing import Painter, write_table
from greyexp.tracking.files import write_bytes, write_csv, write_text
from greyexp.tracking.stored import StoredRun

_MOST_BOARDS = 4  # with figures and tables of their own
_MOST_OTHER_FIGURES = 1
_SCREEN_DPI = 200
# The parent run's first page shows these tables, in front of the leaderboards.
_OVERVIEWS = ("cases", "splits", "seeds", "noise")
_FOOTER = (
    "`greyexp report` adds the other figures and tables, and the files for LaTeX, Word and Excel."
)


def write_sweep_page(
    title: str,
    runs: Sequence[StoredRun],
    folder: Path,
    config: ReportConfig,
    plots: bool,
    leaderboards: bool,
) -> list[str]:
    """Write report.html and its tables as CSV, and give any warnings.

    With `plots` it has a few figures. With `leaderboards`, each of those gets its files too.
    """
    outline = Outline(runs, config)
    remarks = []
    font = None
    try:
        outline.check()
        if config.font and plots:
            from greyexp.report import fonts

            font = fonts.named(config.font).name
    except ConfigError as error:
        remarks.append(str(error))  # the jobs are done, so a wrong key only warns
    words = Words(config.labels)
    style = Style(words, config.digits)
    report = outline.report(title, words, _MOST_BOARDS, files=False)
    if leaderboards:
        _write_leaderboards(outline, folder, style)
    _write_tables(report, folder, style)
    painter = Painter(words, font, _SCREEN_DPI)
    if plots:
        _draw_figures(outline, report, folder, painter)
    remarks += painter.remarks()
    page = html.document(report, style, painter.images, [_FOOTER, *remarks])
    write_text(folder / "report.html", page)
    return remarks


def _write_leaderboards(outline: Outline, folder: Path, style: Style) -> None:
    with quietly():
        for number, board in enumerate(outline.boards, 1):
            table = dataclasses.replace(board.table(), title=board.title)
            write_table(table, folder / f"leaderboard-{number}", style)


def _write_tables(report: Report, folder: Path, style: Style) -> None:
    for table in report.each(ReportTable):
        if table.place == "file":
            continue
        write_csv(folder / f"{table.file}.csv", table.header, table.rows)
        if table.name in _OVERVIEWS:
            markdown = plain_text.markdown(typeset(table.for_print(), style))
            write_text(folder / f"{table.file}.md", markdown)


def _draw_figures(outline: Outline, report: Report, folder: Path, painter: Painter) -> None:
    """The painter keeps them for the page. Only the figures `fit` get files, as overlay-N.png."""
    for number, view in enumerate(outline.views[:_MOST_BOARDS], 1):
        with quietly():
            overlay = dataclasses.replace(fit_plot(view), stem=outline.stem(view))
        files = painter.files(overlay)
        if files:
            write_bytes(folder / f"overlay-{number}.png", files["png"])
    others = [plot for plot in report.each(Plot) if plot.place == "main" and plot.name != "fit"]
    for plot in others[:_MOST_OTHER_FIGURES]:
        painter.files(plot)
