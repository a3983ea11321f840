"""A table that fits the page with booktabs alone, and report.tex, which compiles as it stands."""

import math
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from greyexp.report.exhibits import Exhibit, Plot, Report
from greyexp.report.formats.latex_text import escaped, foreign
from greyexp.report.formats.typeset import GAP, Page, Style, Text, typeset, width_of
from greyexp.report.text import plain

if TYPE_CHECKING:
    from greyexp.report.fonts import Font

_FLOATS_AT_ONCE = 8
# Other machines, such as Overleaf's, lack the font that was found here, but have one of these.
_STAND_INS = {"CJK": "FandolSong-Regular.otf", "": "FreeSerif.otf"}
_PREAMBLE = r"""\usepackage[a4paper,margin=22mm]{geometry}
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


@dataclass(frozen=True)
class Setter:
    """By default, a table fits the narrow text of LaTeX's article class."""

    size: str = r"\footnotesize"
    room: float = 40.4  # em
    lines: int = 48  # that fit on a page, with a caption and notes
    fonts: Mapping[str, str] = field(default_factory=dict)

    def text(self, text: str) -> str:
        return escaped(plain(text), self.fonts)

    def table(self, page: Page, label: str) -> str:
        """A wide table is set in panels, one below the other. A long one goes on in further floats."""
        floats: list[list[str]] = [[]]
        free: float = self.lines
        for panel in page.panels(self.room + GAP):
            for part, height in self._parts(panel):
                if floats[-1] and height > free:
                    floats.append([])
                    free = self.lines
                floats[-1].append(self._tabular(part))
                free -= height
        lines = []
        for number, tabulars in enumerate(floats):
            caption = rf"\caption{{{self.text(page.title)}}}\label{{tab:{label}}}"
            if number:
                continued = self.text(f"{page.title} ({number + 1}/{len(floats)})")
                caption = rf"\addtocounter{{table}}{{-1}}\caption[]{{{continued}}}"
            # LaTeX can hold only so many floats that wait for their page.
            lines += [r"\clearpage"] * (number > 0 and number % _FLOATS_AT_ONCE == 0)
            lines += [r"\begin{table}", r"\centering", caption]
            lines.append(rf"\smallskip{self.size}\setlength{{\tabcolsep}}{{{GAP / 2}em}}")
            lines.append("\n\\par\\medskip\n".join(tabulars))
            lines += [*self.notes(page.notes if number == len(floats) - 1 else ()), r"\end{table}"]
        return "\n".join(lines) + "\n"

    def notes(self, notes: Collection[str]) -> list[str]:
        return (
            [rf"\par\smallskip{{\footnotesize\raggedright {self.text(' '.join(notes))}\par}}"]
            if notes
            else []
        )

    def _parts(self, panel: Page) -> Iterable[tuple[Page, float]]:
        """The panel in stretches of rows that fit on a page, each with its height in lines."""
        heights = [
            max(
                _height(cell, column.width) for cell, column in zip(row, panel.columns, strict=True)
            )
            for row in panel.rows
        ]
        heading, first = 5, 0
        for stop in range(1, len(heights) + 1):
            if stop == len(heights) or sum(heights[first : stop + 1]) + heading > self.lines:
                columns = [
                    replace(column, cells=column.cells[first:stop]) for column in panel.columns
                ]
                breaks = tuple(row - first for row in panel.breaks)
                yield (
                    replace(panel, columns=columns, breaks=breaks),
                    sum(heights[first:stop]) + heading,
                )
                first = stop
        if not heights:
            yield panel, heading

    def _tabular(self, panel: Page) -> str:
        alignment = "".join("r" if column.numeric else "l" for column in panel.columns)
        titles = (
            self._fitted(
                Text(column.title),
                column.width,
                "b",
                "raggedleft" if column.numeric else "raggedright",
            )
            for column in panel.columns
        )
        lines = [rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}", r"\toprule", *self._groups(panel)]
        lines += [" & ".join(titles) + r" \\", r"\midrule"]
        for number, row in enumerate(panel.rows):
            cells = (
                self._fitted(cell, column.width)
                for cell, column in zip(row, panel.columns, strict=True)
            )
            lines += [r"\addlinespace"] * (number > 0 and number in panel.breaks) + [
                " & ".join(cells) + r" \\"
            ]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])

    def _groups(self, panel: Page) -> list[str]:
        cells, rules, first = [], [], 0
        for group, count in panel.spans:
            width = sum(column.width + GAP for column in panel.columns[first : first + count]) - GAP
            cells.append(
                rf"\multicolumn{{{count}}}{{c}}{{{self._fitted(Text(group), width, 'b', 'centering')}}}"
            )
            rules += [rf"\cmidrule(lr){{{first + 1}-{first + count}}}"] * bool(group)
            first += count
        return [" & ".join(cells) + r" \\", " ".join(rules)] if cells else []

    def _fitted(
        self, cell: Text, width: float, baseline: str = "t", side: str = "raggedright"
    ) -> str:
        """A cell, in a box that wraps it if it is wider than its column."""
        text = (
            _formula(cell.latex)
            if cell.latex
            else _number(cell.text)
            if cell.is_number
            else self.text(cell.text)
        )
        text = rf"\textbf{{{text}}}" if cell.best else text
        if cell.is_number or (width_of(cell.text) <= width + 1e-9 and not cell.latex):
            return text
        return rf"\parbox[{baseline}]{{{width:.1f}em}}{{\{side}\strut\hspace{{0pt}}{text}\strut}}"


def standalone(page: Page, label: str) -> str:
    """A table for the user's own document."""
    needs = r"% Needs \usepackage{booktabs}"
    body = Setter().table(page, label)
    if foreign(body):
        needs += ", and XeLaTeX or LuaLaTeX with a font that has the table's script"
    if r"\binom" in body:
        needs += "\n" + r"\providecommand{\binom}[2]{{#1 \choose #2}}"
    return f"{needs}\n{body}"


def document(
    report: Report, style: Style, drawn: Collection[str], font: str | None
) -> tuple[str, set[str]]:
    """report.tex, and the characters that no font has. `drawn` are the names of the figures' files."""
    body = _body(report, style, drawn, Setter(r"\small", 50, 52))
    commands, declarations, missing = _fonts(foreign(body), font)
    if commands:
        body = _body(report, style, drawn, Setter(r"\small", 50, 52, commands))
    engine = "xelatex" if declarations else "pdflatex"
    opening = [
        f"% !TEX program = {engine}",
        f"% Compile this file with {engine}, in the folder that holds it.",
    ]
    return "\n".join(
        [*opening, r"\documentclass{article}", _PREAMBLE, *declarations, body]
    ), missing


def engine_of(source: str) -> str:
    return source.partition("\n")[0].rpartition(" ")[2]


def _body(report: Report, style: Style, drawn: Collection[str], setter: Setter) -> str:
    def text(words: str) -> str:
        return setter.text(style.words(words))

    def exhibit(shown: Exhibit) -> str:
        if not isinstance(shown, Plot):
            return setter.table(typeset(shown.for_print(), style), shown.file)
        if shown.file not in drawn:
            return ""
        size = r"width=\linewidth,height=0.85\textheight,keepaspectratio"
        lines = [
            r"\begin{figure}",
            r"\centering",
            rf"\includegraphics[{size}]{{figures/{shown.file}.pdf}}",
        ]
        lines.append(rf"\caption{{{text(shown.title)}}}\label{{fig:{shown.file}}}")
        return "\n".join(
            [
                *lines,
                *setter.notes([style.words(note) for note in shown.notes]),
                r"\end{figure}",
                "",
            ]
        )

    lines = [
        rf"\renewcommand{{\{kind.lower()}name}}{{{text(kind)}}}" for kind in ("Table", "Figure")
    ]
    lines += [
        r"\begin{document}",
        rf"{{\LARGE\raggedright {text(report.title)}\par}}",
        text(report.summary),
        "",
    ]
    for section in report.shown_sections:
        lines.append(rf"\section{{{text(section.title)}}}")
        lines += [f"{text(paragraph)}\n" for paragraph in [*section.sentences, *section.paragraphs]]
        lines += map(exhibit, section.placed("main"))
    if further := report.appendix:
        lines += [
            r"\clearpage\appendix",
            rf"\section{{{text('Further tables and figures')}}}",
            *map(exhibit, further),
        ]
    return "\n".join([*lines, r"\end{document}", ""])


def _fonts(characters: set[str], main: str | None) -> tuple[dict[str, str], list[str], set[str]]:
    """The command for each character's font, the lines that declare the fonts, and what no font has."""
    if not characters and not main:
        return {}, [], set()
    from greyexp.report import fonts

    lines = [r'\XeTeXlinebreaklocale "zh"', r"\XeTeXlinebreakskip=0pt plus 1pt", r"\TeXXeTstate=1"]
    shares = {}
    if main:
        chosen = fonts.named(main)
        lines.append(rf"\IfFontExistsTF{{{chosen.name}}}{{\setmainfont{{{chosen.name}}}}}{{}}")
        shares[chosen] = frozenset(characters) - fonts.lacking(chosen, characters)
    rest = characters.difference(*shares.values())
    # A font is chosen for each script, so that no word changes its font halfway.
    for script in sorted(set(map(_script, rest))):
        for font, share in fonts.covering(
            frozenset(each for each in rest if _script(each) == script), "serif"
        ).items():
            shares[font] = shares.get(font, frozenset()) | share
    commands = {}
    for number, (font, share) in enumerate(
        (font, share) for font, share in shares.items() if share
    ):
        command = r"\otherfont" + "".join(chr(ord("A") + int(digit)) for digit in str(number))
        lines.append(_declaration(command, font, set(map(_script, share))))
        commands.update(dict.fromkeys(share, command))
    return commands, lines, characters - commands.keys()


def _declaration(command: str, font: "Font", scripts: set[str]) -> str:
    """It takes the font that was found here, or else a stand-in, or else leaves the text's font as it is."""
    options = "Script=Arabic" if "ARABIC" in scripts else ""
    stand_in, path = _STAND_INS["CJK" if "CJK" in scripts else ""], Path(font.path)
    declared = rf"\newfontfamily{command}"
    otherwise = rf"\IfFontExistsTF{{{stand_in}}}{{{declared}{{{stand_in}}}}}{{\let{command}\relax}}"
    if not font.comes_with_matplotlib:
        return rf"\IfFontExistsTF{{{font.name}}}{{{declared}{{{font.name}}}[{options}]}}{{{otherwise}}}"
    by_file = f"{declared}{{{path.name}}}[Path={path.parent.as_posix()}/,{options}]"
    return rf"\IfFileExists{{{path.as_posix()}}}{{{by_file}}}{{{otherwise}}}"


def _script(character: str) -> str:
    if unicodedata.east_asian_width(character) in "WF" and unicodedata.category(character) != "So":
        return "CJK"
    return unicodedata.name(character, "").partition(" ")[0]


def _number(text: str) -> str:
    digits, _, exponent = text.replace("-", "−", text.startswith("-")).partition("e")
    if exponent:
        return rf"{escaped(digits)}$\times 10^{{{int(exponent)}}}$"
    return digits.replace("−", "$-$")


def _height(cell: Text, width: float) -> float:
    """In lines. Wrapping leaves the end of each line empty, and a formula's lines are taller."""
    if cell.width <= width + 1e-9 and not cell.latex:
        return 1
    return math.ceil(1.2 * cell.width / width) * (1.4 if cell.latex else 1)


def _formula(latex: str) -> str:
    """In running mathematics, which can break at its operators."""
    inline = latex.replace(r"\left", "").replace(r"\right", "").replace(r", \qquad", r"$, \quad $")
    return f"${inline}$"
