"""report.tex, which compiles as it stands, and tables that fit a page with booktabs alone."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from greyexp.report.exhibits import Exhibit, Plot, Report
from greyexp.report.formats.latex_text import escaped, font_setup, foreign
from greyexp.report.formats.typeset import Page, Style, Text, typeset
from greyexp.report.formats.widths import GAP, cell_width, panels, total_width, width_of
from greyexp.report.text import plain

_FLOATS_AT_ONCE = 8  # LaTeX can hold only so many floats that wait for their page
_HEADING_LINES = 5  # the height of a tabular's headings and rules
_WRAPPING_WASTE = 1.2  # wrapped text leaves the end of each line empty
_FORMULA_LINE = 1.4  # as high as so many lines of text
_TOLERANCE = 1e-9  # em: a text fits a column that was measured by it
_FIGURE_SIZE = r"width=\linewidth,height=0.85\textheight,keepaspectratio"
_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,margin=22mm]{geometry}
\usepackage{iftex,amsmath,booktabs,float,graphicx}
\ifPDFTeX
  \usepackage[T1]{fontenc}
  \usepackage{lmodern}
\else
  \usepackage{fontspec}
\fi
\floatplacement{table}{H}
\floatplacement{figure}{H}
\setlength{\emergencystretch}{4em}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\raggedbottom
\frenchspacing"""


class Document(NamedTuple):
    """report.tex."""

    source: str
    engine: str  # the program that compiles it
    missing_glyphs: set[str]  # the characters that no installed font has


def document(report: Report, style: Style, drawn: Collection[str], font: str | None) -> Document:
    """The report as LaTeX. `drawn` has the `Plot.file` of each figure that has its files."""
    writer = _Writer(font_size=r"\small", page_width=50, page_lines=52)
    body = _body(report, style, drawn, writer)
    # Only the finished body shows which characters need fonts. If any do, it is written again.
    fonts = font_setup(foreign(body), font)
    if fonts.commands:
        body = _body(report, style, drawn, replace(writer, fonts=fonts.commands))
    engine = "xelatex" if fonts.declarations else "pdflatex"
    lines = [
        f"% !TEX program = {engine}",
        f"% Compile this file with {engine}, in the folder that holds it.",
        _PREAMBLE,
        *fonts.declarations,
        body,
    ]
    return Document("\n".join(lines), engine, fonts.missing)


def standalone(page: Page, label: str) -> str:
    """A table for the user's own document, which can refer to it as tab:LABEL."""
    # It must fit the narrow text of LaTeX's article class.
    body = _Writer(font_size=r"\footnotesize", page_width=40.4, page_lines=48).table(page, label)
    needs = r"% Needs \usepackage{booktabs}"
    if foreign(body):
        needs += ", and XeLaTeX or LuaLaTeX with a font that has the table's script"
    lines = [needs]
    if r"\binom" in body:
        lines.append(r"\providecommand{\binom}[2]{{#1 \choose #2}}")
    return "\n".join([*lines, body])


def _body(report: Report, style: Style, drawn: Collection[str], writer: "_Writer") -> str:
    def text(words: str) -> str:
        return writer.text(style.words(words))

    def exhibit(shown: Exhibit) -> str:
        if isinstance(shown, Plot):
            return writer.figure(shown, style) if shown.file in drawn else ""
        return writer.table(typeset(shown.for_print(), style), shown.file)

    lines = [
        rf"\renewcommand{{\tablename}}{{{text('Table')}}}",
        rf"\renewcommand{{\figurename}}{{{text('Figure')}}}",
        r"\begin{document}",
        rf"{{\LARGE\raggedright {text(report.title)}\par}}",
        text(report.summary),
        "",
    ]
    for section in report.shown_sections:
        lines.append(rf"\section{{{text(section.title)}}}")
        lines += [f"{text(paragraph)}\n" for paragraph in [*section.sentences, *section.paragraphs]]
        lines += map(exhibit, section.placed("main"))
    if report.appendix:
        lines += [r"\clearpage\appendix", rf"\section{{{text('Further tables and figures')}}}"]
        lines += map(exhibit, report.appendix)
    lines.append(r"\end{document}")
    return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class _Writer:
    """Writes text, figures and tables for a page of a given size."""

    font_size: str  # of tables
    page_width: float  # in em of that size
    page_lines: int  # how many lines of a table fit on a page, with its caption and its notes
    fonts: Mapping[str, str] = field(default_factory=dict)  # as `FontSetup.commands`

    def text(self, text: str) -> str:
        return escaped(plain(text), self.fonts)

    def figure(self, plot: Plot, style: Style) -> str:
        lines = [
            r"\begin{figure}",
            r"\centering",
            rf"\includegraphics[{_FIGURE_SIZE}]{{figures/{plot.file}.pdf}}",
            rf"\caption{{{self.text(style.words(plot.title))}}}\label{{fig:{plot.file}}}",
        ]
        if plot.notes:
            lines.append(self._notes([style.words(note) for note in plot.notes]))
        lines.append(r"\end{figure}")
        return "\n".join(lines) + "\n"

    def table(self, page: Page, label: str) -> str:
        """A wide table is set in panels, one below the other. A long one takes several floats."""
        floats = self._floats(page)
        lines = []
        for position, tabulars in enumerate(floats):
            if position == 0:
                caption = rf"\caption{{{self.text(page.title)}}}\label{{tab:{label}}}"
            else:
                continued = self.text(f"{page.title} ({position + 1}/{len(floats)})")
                caption = rf"\addtocounter{{table}}{{-1}}\caption[]{{{continued}}}"
                if position % _FLOATS_AT_ONCE == 0:
                    lines.append(r"\clearpage")
            lines += [r"\begin{table}", r"\centering", caption]
            lines.append(rf"\smallskip{self.font_size}\setlength{{\tabcolsep}}{{{GAP / 2}em}}")
            lines.append("\n\\par\\medskip\n".join(tabulars))
            if page.notes and position == len(floats) - 1:
                lines.append(self._notes(page.notes))
            lines.append(r"\end{table}")
        return "\n".join(lines) + "\n"

    def _notes(self, notes: Sequence[str]) -> str:
        return rf"\par\smallskip{{\footnotesize\raggedright {self.text(' '.join(notes))}\par}}"

    def _floats(self, page: Page) -> list[list[str]]:
        """The tabulars of each float. A float holds what fits on one page."""
        floats: list[list[str]] = [[]]
        free_lines: float = self.page_lines
        # The last column needs no gap after it.
        for panel in panels(page, self.page_width + GAP):
            for part, height in self._split_by_height(panel):
                if floats[-1] and height > free_lines:
                    floats.append([])
                    free_lines = self.page_lines
                floats[-1].append(self._tabular(part))
                free_lines -= height
        return floats

    def _split_by_height(self, panel: Page) -> Iterator[tuple[Page, float]]:
        """The panel in stretches of rows that fit on a page, each with its height in lines."""
        widths = [column.width for column in panel.columns]
        heights = [max(map(_height, row, widths)) for row in panel.rows]
        first = 0
        for row in range(1, len(heights)):
            if sum(heights[first : row + 1]) + _HEADING_LINES > self.page_lines:
                yield _only_rows(panel, first, row), sum(heights[first:row]) + _HEADING_LINES
                first = row
        yield _only_rows(panel, first, len(heights)), sum(heights[first:]) + _HEADING_LINES

    def _tabular(self, panel: Page) -> str:
        alignment = "".join("r" if column.numeric else "l" for column in panel.columns)
        lines = [rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}", r"\toprule"]
        if panel.spans:
            lines += self._upper_headings(panel)
        titles = []
        for column in panel.columns:
            side = "raggedleft" if column.numeric else "raggedright"
            titles.append(self._cell(Text(column.title), column.width, "b", side))
        lines += [_row(titles), r"\midrule"]
        widths = [column.width for column in panel.columns]
        for number, row in enumerate(panel.rows):
            if number > 0 and number in panel.breaks:
                lines.append(r"\addlinespace")
            lines.append(_row(list(map(self._cell, row, widths))))
        lines += [r"\bottomrule", r"\end{tabular}"]
        return "\n".join(lines)

    def _upper_headings(self, panel: Page) -> list[str]:
        cells, rules = [], []
        for span in panel.spans:
            width = total_width(panel.columns[span.first : span.stop]) - GAP
            heading = self._cell(Text(span.group), width, "b", "centering")
            cells.append(rf"\multicolumn{{{span.size}}}{{c}}{{{heading}}}")
            if span.group:
                rules.append(rf"\cmidrule(lr){{{span.first + 1}-{span.stop}}}")
        return [_row(cells), " ".join(rules)]

    def _cell(
        self, cell: Text, width: float, baseline: str = "t", side: str = "raggedright"
    ) -> str:
        """A formula, or a text that is wider than its column, is put in a box that wraps it."""
        if cell.latex:
            text = _formula(cell.latex)
        elif cell.is_number:
            text = _number(cell.text)
        else:
            text = self.text(cell.text)
        if cell.best:
            text = rf"\textbf{{{text}}}"
        fits = not cell.latex and width_of(cell.text) <= width + _TOLERANCE
        if cell.is_number or fits:
            return text
        return rf"\parbox[{baseline}]{{{width:.1f}em}}{{\{side}\strut\hspace{{0pt}}{text}\strut}}"


def _only_rows(panel: Page, first: int, stop: int) -> Page:
    columns = [replace(column, cells=column.cells[first:stop]) for column in panel.columns]
    return replace(panel, columns=columns, breaks=tuple(row - first for row in panel.breaks))


def _height(cell: Text, width: float) -> float:
    """About how many lines a cell takes in a column of this width."""
    if not cell.latex and cell_width(cell) <= width + _TOLERANCE:
        return 1
    lines = math.ceil(_WRAPPING_WASTE * cell_width(cell) / width)
    return lines * _FORMULA_LINE if cell.latex else lines


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _number(text: str) -> str:
    """With a true minus sign, and a power of ten in place of e."""
    digits, _, exponent = text.partition("e")
    digits = digits.replace("-", "$-$")
    if exponent:
        return rf"{digits}$\times 10^{{{int(exponent)}}}$"
    return digits


def _formula(latex: str) -> str:
    """As inline mathematics, which can break at its operators."""
    inline = latex.replace(r"\left", "").replace(r"\right", "").replace(r", \qquad", r"$, \quad $")
    return f"${inline}$"
