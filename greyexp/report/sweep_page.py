"""The report that a sweep leaves in its folder, for its parent run. It keeps to what is quick to make."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from greyexp.errors import ConfigError
from greyexp.experiments.report_config import ReportConfig
from greyexp.report.exhibits import Plot, ReportTable
from greyexp.report.formats import html, plain_text
from greyexp.report.formats.typeset import Style, typeset
from greyexp.report.outline import Outline, quietly
from greyexp.report.recipes.fit import fit
from greyexp.report.words import Words
from greyexp.report.writing import Painter, write_bytes, write_table
from greyexp.tracking.files import write_csv, write_text
from greyexp.tracking.stored import StoredRun

_MOST_BOARDS = 4  # with figures and tables of their own
_MOST_OTHER_FIGURES = 1
_SCREEN_DPI = 200
# The parent run's first page shows these, in front of the leaderboards.
_OVERVIEWS = ("cases", "splits", "seeds", "noise")


def write_sweep_page(
    title: str,
    runs: Sequence[StoredRun],
    folder: Path,
    config: ReportConfig,
    plots: bool,
    leaderboards: bool,
) -> list[str]:
    """report.html, its tables as CSV, and the first boards' `fit` figures. Gives any warnings."""
    outline, words, remarks = Outline(runs, config), Words(config.labels), []
    font = None
    try:
        outline.check()
        if config.font and plots:
            from greyexp.report import fonts

            font = fonts.named(config.font).name
    except ConfigError as error:
        remarks.append(str(error))
    report, style = (
        outline.report(title, words, _MOST_BOARDS, files=False),
        Style(words, config.digits),
    )
    for position, board in enumerate(outline.boards if leaderboards else (), 1):
        with quietly():
            write_table(
                dataclasses.replace(board.table(), title=board.title),
                folder / f"leaderboard-{position}",
                style,
            )
    for table in (table for table in report.each(ReportTable) if table.place != "file"):
        write_csv(folder / f"{table.file}.csv", table.header, table.rows)
        if table.name in _OVERVIEWS:
            write_text(
                folder / f"{table.file}.md", plain_text.markdown(typeset(table.for_print(), style))
            )
    painter = Painter(words, font, _SCREEN_DPI)
    for position, view in enumerate(outline.views[:_MOST_BOARDS] if plots else (), 1):
        with quietly():
            overlay = dataclasses.replace(fit(view), stem=outline.stem(view))
        for image in painter.files(overlay, ["png"]).values():
            write_bytes(folder / f"overlay-{position}.png", image)
    others = [plot for plot in report.each(Plot) if plot.place == "main" and plot.name != "fit"]
    for plot in others[:_MOST_OTHER_FIGURES] if plots else ():
        painter.files(plot, ["png"])
    remarks += painter.remarks()
    rest = "`greyexp report` adds the other figures and tables, and the files for LaTeX, Word and Excel."
    write_text(
        folder / "report.html", html.document(report, style, painter.images, [rest, *remarks])
    )
    return remarks
