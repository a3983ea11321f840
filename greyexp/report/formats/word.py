"""report.docx, with three-rule tables that can be edited and pasted into a manuscript."""

import io
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any
from xml.sax.saxutils import escape

from docx import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Mm, Pt, RGBColor

from greyexp.report import fonts
from greyexp.report.exhibits import Exhibit, Plot, Report
from greyexp.report.formats.formulas import pieces
from greyexp.report.formats.typeset import GAP, Page, Style, Text, typeset, width_of
from greyexp.report.text import plain

_TABLE_POINTS = 9
_EM = 20 * _TABLE_POINTS  # in the twentieths of a point that Word measures in
_ROOM = 52  # em between the margins
_FIGURE_WIDTH, _TALLEST_FIGURE = 6.3, 8.6  # inches
_THIN, _THICK = 4, 10  # rules, in eighths of a point


def document(report: Report, style: Style, images: Mapping[str, bytes], font: str | None) -> bytes:
    """`images` are the PNG files by name."""
    # Columns have fixed widths, so in a font that is wider than Times their numbers would break.
    widening = max(1.0, fonts.named(font).digit_width / width_of("0")) if font else 1.0
    writer = _Writer(style, images, font or "Times New Roman", widening)
    writer.paragraph(report.title, "Heading 1")
    writer.paragraph(report.summary)
    for section in report.shown_sections:
        writer.paragraph(section.title, "Heading 2")
        for text in [*section.sentences, *section.paragraphs]:
            writer.paragraph(text)
        writer.exhibits(section.placed("main"))
    if further := report.appendix:
        writer.paragraph(
            "Further tables and figures", "Heading 2"
        ).paragraph_format.page_break_before = True
        writer.exhibits(further)
    buffer = io.BytesIO()
    writer.document.save(buffer)
    return buffer.getvalue()


class _Writer:
    def __init__(
        self, style: Style, images: Mapping[str, bytes], font: str, widening: float
    ) -> None:
        self._widening = widening
        self.document: Any = Document()
        self._style, self._images, self._numbers = style, images, Counter[str]()
        self.document.core_properties.author = self.document.core_properties.comments = ""
        page = self.document.sections[0]
        page.page_width, page.page_height = Mm(210), Mm(297)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(22)
        styles = self.document.styles
        for name in ("Table Text", "Table Note"):
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        # The size, and the space before and after, in points.
        for name, (size, before, after) in {
            "Normal": (11, 0, 6),
            "Heading 1": (16, 0, 6),
            "Heading 2": (13, 14, 6),
            "Caption": (10, 10, 4),
            "Table Text": (_TABLE_POINTS, 1, 1),
            "Table Note": (8, 3, 6),
        }.items():
            text, spacing = styles[name].font, styles[name].paragraph_format
            # Fonts of the template's theme would win over the one that is named here.
            styles[name].element.get_or_add_rPr().get_or_add_rFonts().attrib.clear()
            text.name, text.size, text.color.rgb = font, Pt(size), RGBColor(0, 0, 0)
            spacing.space_before, spacing.space_after, spacing.line_spacing = (
                Pt(before),
                Pt(after),
                1,
            )
        styles["Caption"].font.bold = False
        if font != "Times New Roman":
            styles["Normal"].element.rPr.rFonts.set(qn("w:eastAsia"), font)

    def paragraph(self, text: str, style: str | None = None) -> Any:
        return self._added(plain(self._style.words(text)), style)

    def exhibits(self, exhibits: Iterable[Exhibit]) -> None:
        for shown in exhibits:
            if not isinstance(shown, Plot):
                self._table(typeset(shown.for_print(), self._style))
            elif shown.file in self._images:
                self._figure(shown)

    def _added(self, text: str, style: str | None) -> Any:
        paragraph = self.document.add_paragraph(text)
        if style:
            # By its id, since looking a style up by name takes longer than all the rest.
            paragraph._p.style = style.replace(" ", "")
        return paragraph

    def _caption(self, kind: str, title: str) -> Any:
        """Its number is a field, so that Word can renumber it and refer to it."""
        self._numbers[kind] += 1
        paragraph = self._added(f"{plain(self._style.words(kind))} ", "Caption")
        number = _run(str(self._numbers[kind]))
        paragraph._p.append(
            parse_xml(f'<w:fldSimple {nsdecls("w")} w:instr="SEQ {kind}">{number}</w:fldSimple>')
        )
        paragraph.add_run(f". {title}")
        return paragraph

    def _figure(self, plot: Plot) -> None:
        paragraph = self._added("", None)
        paragraph.alignment, paragraph.paragraph_format.keep_with_next = (
            WD_ALIGN_PARAGRAPH.CENTER,
            True,
        )
        width = _FIGURE_WIDTH * min(1, _TALLEST_FIGURE / plot.height)
        paragraph.add_run().add_picture(io.BytesIO(self._images[plot.file]), width=Inches(width))
        self._caption("Figure", plain(self._style.words(plot.title)))
        self._added(plain(" ".join(map(self._style.words, plot.notes))), "Table Note")

    def _table(self, page: Page) -> None:
        self._caption("Table", page.title).paragraph_format.keep_with_next = True
        panels = page.panels(_ROOM / self._widening)
        for panel in panels:
            # Word would join two tables that have no paragraph between them.
            after = self._added(" ".join(page.notes) if panel is panels[-1] else "", "Table Note")
            after._p.addprevious(parse_xml(_table(panel, self._widening)))


def _table(panel: Page, widening: float) -> str:
    """As XML: python-docx has no borders, and is slow cell by cell."""
    widths = [round(_EM * widening * (column.width + GAP)) for column in panel.columns]
    sides = ["right" if column.numeric else "left" for column in panel.columns]
    groups, first = "", 0
    for group, count in panel.spans:
        groups += _cell(
            Text(group), sum(widths[first : first + count]), "center", span=count, bottom=True
        )
        first += count
    titles = "".join(
        _cell(Text(column.title), width, side, bottom=True, rule=True)
        for column, width, side in zip(panel.columns, widths, sides, strict=True)
    )
    rows = [
        f"<w:tr><w:trPr><w:tblHeader/></w:trPr>{cells}</w:tr>"
        for cells in (groups, titles)
        if cells
    ]
    for number, row in enumerate(panel.rows):
        spaced = number > 0 and number in panel.breaks
        cells = "".join(
            _cell(*each, spaced=spaced) for each in zip(row, widths, sides, strict=True)
        )
        rows.append(f"<w:tr><w:trPr><w:cantSplit/></w:trPr>{cells}</w:tr>")
    margins = "".join(
        f'<w:{side} w:w="{round(_EM * GAP / 2.5)}" w:type="dxa"/>' for side in ("left", "right")
    )
    return (
        f'<w:tbl {nsdecls("w")}><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:jc w:val="center"/>'
        f"<w:tblBorders>{_rule('top', _THICK)}{_rule('bottom', _THICK)}</w:tblBorders>"
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr><w:tblGrid>'
        + "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
        + f"</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def _cell(
    cell: Text,
    width: int,
    side: str,
    span: int = 1,
    bottom: bool = False,
    rule: bool = False,
    spaced: bool = False,
) -> str:
    """A heading stands at the `bottom` of its cell, and the last row of headings has the `rule` below it."""
    layout = f'<w:tcW w:w="{width}" w:type="dxa"/>' + f'<w:gridSpan w:val="{span}"/>' * (span > 1)
    layout += (
        f"<w:tcBorders>{_rule('bottom', _THIN)}</w:tcBorders>" * rule
        + '<w:vAlign w:val="bottom"/>' * bottom
    )
    spacing = "<w:keepNext/>" + '<w:spacing w:before="100"/>' * spaced
    if cell.latex:
        runs = "".join(
            _run(text, '<w:vertAlign w:val="superscript"/>' * raised)
            for text, raised in pieces(cell.text)
        )
    else:
        text = cell.text.replace("-", "−") if cell.is_number else cell.text
        runs = _run(text, "<w:b/>" * cell.best)
    paragraph = f'<w:pPr><w:pStyle w:val="TableText"/>{spacing}<w:jc w:val="{side}"/></w:pPr>{runs}'
    return f"<w:tc><w:tcPr>{layout}</w:tcPr><w:p>{paragraph}</w:p></w:tc>"


def _run(text: str, properties: str = "") -> str:
    return f'<w:r><w:rPr>{properties}</w:rPr><w:t xml:space="preserve">{escape(text)}</w:t></w:r>'


def _rule(side: str, size: int) -> str:
    return f'<w:{side} w:val="single" w:sz="{size}" w:space="0" w:color="000000"/>'
