"""The report's page, and a table for that page or for a notebook."""

import base64
import html
import itertools
from collections.abc import Mapping
from pathlib import Path

from greyexp.report.exhibits import Exhibit, Plot, Report
from greyexp.report.formats.formulas import pieces
from greyexp.report.formats.typeset import Page, Style, Text, typeset
from greyexp.report.text import plain

_ROOM = 96  # em: the width of the page's column in a table's type


def escaped(text: str) -> str:
    # In its own element, a dollar sign cannot open a formula in a notebook.
    return html.escape(plain(text)).replace("$", "<span>$</span>")


def table(page: Page, kind: str = "") -> str:
    sides = [
        f' style="text-align:{"right" if column.numeric else "left"}"' for column in page.columns
    ]
    groups = "".join(
        f'<th colspan="{count}" class="{"group" * bool(group)}" style="text-align:center">'
        f"{escaped(group)}</th>"
        for group, count in page.spans
    )
    titles = "".join(
        f"<th{side}>{escaped(column.title)}</th>"
        for column, side in zip(page.columns, sides, strict=True)
    )
    lines = []
    for number, row in enumerate(page.rows):
        cells = "".join(
            f"<td{side}>{_cell(cell)}</td>" for cell, side in zip(row, sides, strict=True)
        )
        lines.append(
            f'<tr class="break">{cells}</tr>' if number in page.breaks else f"<tr>{cells}</tr>"
        )
    header = (f"<tr>{groups}</tr>" if groups else "") + f"<tr>{titles}</tr>"
    return f'<table class="{html.escape(kind)}"><thead>{header}</thead><tbody>{"".join(lines)}</tbody></table>'


def document(report: Report, style: Style, images: Mapping[str, bytes], remarks: list[str]) -> str:
    """`images` are the PNG files by name. A plot without one is left out."""
    import jinja2

    numbers = {"Table": itertools.count(1), "Figure": itertools.count(1)}

    def caption(kind: str, title: str) -> str:
        number = f"{escaped(style.words(kind))} {next(numbers[kind])}."
        return f"<figcaption><b>{number}</b> {escaped(title)}</figcaption>"

    def exhibit(shown: Exhibit) -> str:
        if isinstance(shown, Plot):
            if shown.file not in images:
                return ""
            title, data = style.words(shown.title), base64.b64encode(images[shown.file]).decode()
            body = f'<img alt="{html.escape(plain(title))}" src="data:image/png;base64,{data}">'
            body += caption("Figure", title)
            notes = [style.words(note) for note in shown.notes]
        else:
            page = typeset(shown.for_print(), style)
            panels = "".join(
                f'<div class="scroll">{table(panel, shown.name)}</div>'
                for panel in page.panels(_ROOM)
            )
            body, notes = caption("Table", page.title) + panels, list(page.notes)
        body += f'<p class="quiet">{escaped(" ".join(notes))}</p>' if notes else ""
        return f'<figure id="{"figure" if isinstance(shown, Plot) else "table"}-{shown.file}">{body}</figure>'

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
        exhibit=exhibit,
    )


def _cell(cell: Text) -> str:
    if cell.latex:
        return "".join(
            f"<sup>{escaped(text)}</sup>" if raised else escaped(text)
            for text, raised in pieces(cell.text)
        )
    text = escaped(cell.text)
    return f"<b>{text}</b>" if cell.best else text
