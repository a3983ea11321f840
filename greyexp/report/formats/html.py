"""report.html, and a table for that page or for a notebook."""

import base64
import html
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from greyexp.report.exhibits import Exhibit, Plot, Report, ReportTable
from greyexp.report.formats.typeset import Page, Span, Style, Text, formula_pieces, typeset
from greyexp.report.formats.widths import panels
from greyexp.report.text import plain

_PAGE_WIDTH = 96  # in em of a table's type


def document(report: Report, style: Style, images: Mapping[str, bytes], remarks: list[str]) -> str:
    """The page, with its images inside it and the `remarks` at its foot.

    `images` are the PNG files by `Plot.file`. A plot without one is left out.
    """
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        title=plain(style.words(report.title)),
        summary=report.summary,
        remarks=remarks,
        sections=report.shown_sections,
        words=lambda text: plain(style.words(text)),
        exhibit=_Exhibits(style, images).render,
    )


class _Exhibits:
    """Renders tables and figures, and numbers them in that order."""

    def __init__(self, style: Style, images: Mapping[str, bytes]) -> None:
        self._style = style
        self._images = images
        self._counts: Counter[str] = Counter()

    def render(self, exhibit: Exhibit) -> str:
        return self._figure(exhibit) if isinstance(exhibit, Plot) else self._table(exhibit)

    def _figure(self, plot: Plot) -> str:
        if plot.file not in self._images:
            return ""
        title = self._style.words(plot.title)
        data = base64.b64encode(self._images[plot.file]).decode()
        image = f'<img alt="{html.escape(plain(title))}" src="data:image/png;base64,{data}">'
        caption = self._caption("Figure", title)
        notes = _notes([self._style.words(note) for note in plot.notes])
        return f'<figure id="figure-{plot.file}">{image}{caption}{notes}</figure>'

    def _table(self, whole: ReportTable) -> str:
        page = typeset(whole.for_print(), self._style)
        caption = self._caption("Table", page.title)
        body = "".join(
            f'<div class="scroll">{table(panel, whole.name)}</div>'
            for panel in panels(page, _PAGE_WIDTH)
        )
        return f'<figure id="table-{whole.file}">{caption}{body}{_notes(page.notes)}</figure>'

    def _caption(self, kind: str, title: str) -> str:
        self._counts[kind] += 1
        number = f"{escaped(self._style.words(kind))} {self._counts[kind]}."
        return f"<figcaption><b>{number}</b> {escaped(title)}</figcaption>"


def table(page: Page, kind: str = "") -> str:
    """A table element, without its title and its notes. `kind` is its CSS class."""
    sides = ["right" if column.numeric else "left" for column in page.columns]

    def row_of(tag: str, contents: Sequence[str]) -> str:
        return "".join(
            f'<{tag} style="text-align:{side}">{content}</{tag}>'
            for content, side in zip(contents, sides, strict=True)
        )

    head = ""
    if page.spans:
        head += f"<tr>{''.join(map(_upper_heading, page.spans))}</tr>"
    titles = [escaped(column.title) for column in page.columns]
    head += f"<tr>{row_of('th', titles)}</tr>"
    rows = []
    for number, row in enumerate(page.rows):
        opening = '<tr class="break">' if number in page.breaks else "<tr>"
        cells = row_of("td", [_cell(cell) for cell in row])
        rows.append(f"{opening}{cells}</tr>")
    content = f"<thead>{head}</thead><tbody>{''.join(rows)}</tbody>"
    return f'<table class="{html.escape(kind)}">{content}</table>'


def escaped(text: str) -> str:
    """HTML that prints just this text."""
    # In its own element, a dollar sign cannot open a formula in a notebook.
    return html.escape(plain(text)).replace("$", "<span>$</span>")


def _upper_heading(span: Span) -> str:
    kind = "group" if span.group else ""
    attributes = f'colspan="{span.size}" class="{kind}" style="text-align:center"'
    return f"<th {attributes}>{escaped(span.group)}</th>"


def _cell(cell: Text) -> str:
    if cell.latex:
        return "".join(
            f"<sup>{escaped(text)}</sup>" if is_exponent else escaped(text)
            for text, is_exponent in formula_pieces(cell.text)
        )
    text = escaped(cell.text)
    return f"<b>{text}</b>" if cell.best else text


def _notes(notes: Sequence[str]) -> str:
    return f'<p class="quiet">{escaped(" ".join(notes))}</p>' if notes else ""
