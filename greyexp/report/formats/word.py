"""report.docx, with three-rule tables that can be edited and pasted into a manuscript.

Tables are written as XML, since python-docx has no borders and is slow cell by cell.
"""

import io
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

from docx import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Mm, Pt, RGBColor

from greyexp.report.exhibits import Exhibit, Plot, Report
from greyexp.report.formats.typeset import Page, Style, Text, formula_pieces, typeset
from greyexp.report.formats.widths import GAP, font_scale, panels
from greyexp.report.text import plain

_DEFAULT_FONT = "Times New Roman"
_TABLE_POINTS = 9
_EM = 20 * _TABLE_POINTS  # in the twentieths of a point that Word measures in
_PAGE_WIDTH = 52  # em between the margins
_CELL_MARGIN = round(_EM * GAP / 2.5)  # on each side, so that two take less than a gap
_FIGURE_WIDTH = 6.3  # inches
_TALLEST_FIGURE = 8.6
_THIN_RULE = 4  # eighths of a point
_THICK_RULE = 10


class _Points(NamedTuple):
    size: int
    space_before: int
    space_after: int


_PARAGRAPH_STYLES = {
    "Normal": _Points(11, 0, 6),
    "Heading 1": _Points(16, 0, 6),
    "Heading 2": _Points(13, 14, 6),
    "Caption": _Points(10, 10, 4),
    "Table Text": _Points(_TABLE_POINTS, 1, 1),
    "Table Note": _Points(8, 3, 6),
}


def document(report: Report, style: Style, images: Mapping[str, bytes], font: str | None) -> bytes:
    """The content of report.docx. `images` are the PNG files by `Plot.file`."""
    writer = _Writer(style, images, font)
    writer.paragraph(report.title, "Heading 1")
    writer.paragraph(report.summary)
    for section in report.shown_sections:
        writer.paragraph(section.title, "Heading 2")
        for text in [*section.sentences, *section.paragraphs]:
            writer.paragraph(text)
        writer.exhibits(section.placed("main"))
    if report.appendix:
        heading = writer.paragraph("Further tables and figures", "Heading 2")
        heading.paragraph_format.page_break_before = True
        writer.exhibits(report.appendix)
    buffer = io.BytesIO()
    writer.document.save(buffer)
    return buffer.getvalue()


def _empty_document(font: str) -> Any:
    """On A4, with the report's styles."""
    document: Any = Document()
    document.core_properties.author = document.core_properties.comments = ""
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(22)
    styles = document.styles
    for name in ("Table Text", "Table Note"):
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    for name, points in _PARAGRAPH_STYLES.items():
        style = styles[name]
        # Fonts of the template's theme would win over the one that is named here.
        style.element.get_or_add_rPr().get_or_add_rFonts().attrib.clear()
        style.font.name = font
        style.font.size = Pt(points.size)
        style.font.color.rgb = RGBColor(0, 0, 0)
        style.paragraph_format.space_before = Pt(points.space_before)
        style.paragraph_format.space_after = Pt(points.space_after)
        style.paragraph_format.line_spacing = 1
    styles["Caption"].font.bold = False
    if font != _DEFAULT_FONT:
        styles["Normal"].element.rPr.rFonts.set(qn("w:eastAsia"), font)
    return document


class _Writer:
    """Appends paragraphs, tables and figures to a document."""

    def __init__(self, style: Style, images: Mapping[str, bytes], font: str | None) -> None:
        self.document = _empty_document(font or _DEFAULT_FONT)
        self._style = style
        self._images = images
        # Columns have fixed widths, so a wide font would break their numbers.
        self._scale = font_scale(font)
        self._counts: Counter[str] = Counter()

    def paragraph(self, text: str, style: str | None = None) -> Any:
        """Add a paragraph in the user's words, and give it."""
        return self._add(self._printed(text), style)

    def exhibits(self, exhibits: Iterable[Exhibit]) -> None:
        """Add tables and figures. A plot without an image is left out."""
        for exhibit in exhibits:
            if not isinstance(exhibit, Plot):
                self._table(typeset(exhibit.for_print(), self._style))
            elif exhibit.file in self._images:
                self._figure(exhibit)

    def _printed(self, text: str) -> str:
        return plain(self._style.words(text))

    def _add(self, text: str, style: str | None = None) -> Any:
        paragraph = self.document.add_paragraph(text)
        if style:
            # By its id, since looking a style up by name takes longer than all the rest.
            paragraph._p.style = style.replace(" ", "")
        return paragraph

    def _caption(self, kind: str, title: str) -> Any:
        """Its number is a field, so that Word can renumber it and refer to it."""
        self._counts[kind] += 1
        number = _run_xml(str(self._counts[kind]))
        field = f'<w:fldSimple {nsdecls("w")} w:instr="SEQ {kind}">{number}</w:fldSimple>'
        paragraph = self._add(f"{self._printed(kind)} ", "Caption")
        paragraph._p.append(parse_xml(field))
        paragraph.add_run(f". {title}")
        return paragraph

    def _figure(self, plot: Plot) -> None:
        paragraph = self._add("")
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        paragraph.paragraph_format.keep_with_next = True
        width = _FIGURE_WIDTH * min(1, _TALLEST_FIGURE / plot.height)
        paragraph.add_run().add_picture(io.BytesIO(self._images[plot.file]), width=Inches(width))
        self._caption("Figure", self._printed(plot.title))
        self._add(" ".join(map(self._printed, plot.notes)), "Table Note")

    def _table(self, page: Page) -> None:
        caption = self._caption("Table", page.title)
        caption.paragraph_format.keep_with_next = True
        parts = panels(page, _PAGE_WIDTH / self._scale)
        for panel in parts:
            # Word would join two tables that have no paragraph between them.
            notes = " ".join(page.notes) if panel is parts[-1] else ""
            below = self._add(notes, "Table Note")
            below._p.addprevious(parse_xml(_table_xml(panel, self._scale)))


def _table_xml(panel: Page, scale: float) -> str:
    widths = [round(_EM * scale * (column.width + GAP)) for column in panel.columns]
    sides = ["right" if column.numeric else "left" for column in panel.columns]
    rows = []
    if panel.spans:
        cells = [
            _heading_xml(span.group, sum(widths[span.first : span.stop]), "center", span=span.size)
            for span in panel.spans
        ]
        rows.append(_row_xml(cells, "<w:tblHeader/>"))
    cells = [
        _heading_xml(column.title, width, side, ruled=True)
        for column, width, side in zip(panel.columns, widths, sides, strict=True)
    ]
    rows.append(_row_xml(cells, "<w:tblHeader/>"))
    for number, row in enumerate(panel.rows):
        begins_block = number > 0 and number in panel.breaks
        cells = [
            _cell_xml(cell, width, side, space_above=begins_block)
            for cell, width, side in zip(row, widths, sides, strict=True)
        ]
        rows.append(_row_xml(cells, "<w:cantSplit/>"))
    borders = _rule_xml("top", _THICK_RULE) + _rule_xml("bottom", _THICK_RULE)
    margin = f'w:w="{_CELL_MARGIN}" w:type="dxa"'
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        f"<w:tbl {nsdecls('w')}>"
        "<w:tblPr>"
        f'<w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        '<w:jc w:val="center"/>'
        f"<w:tblBorders>{borders}</w:tblBorders>"
        '<w:tblLayout w:type="fixed"/>'
        f"<w:tblCellMar><w:left {margin}/><w:right {margin}/></w:tblCellMar>"
        "</w:tblPr>"
        f"<w:tblGrid>{grid}</w:tblGrid>"
        f"{''.join(rows)}"
        "</w:tbl>"
    )


def _row_xml(cells: Sequence[str], properties: str) -> str:
    return f"<w:tr><w:trPr>{properties}</w:trPr>{''.join(cells)}</w:tr>"


def _heading_xml(title: str, width: int, side: str, span: int = 1, ruled: bool = False) -> str:
    """A heading at the bottom of its cell, which covers `span` columns."""
    properties = ""
    if span > 1:
        properties += f'<w:gridSpan w:val="{span}"/>'
    if ruled:
        properties += f"<w:tcBorders>{_rule_xml('bottom', _THIN_RULE)}</w:tcBorders>"
    properties += '<w:vAlign w:val="bottom"/>'
    return _cell_xml(Text(title), width, side, properties)


def _cell_xml(
    cell: Text, width: int, side: str, properties: str = "", space_above: bool = False
) -> str:
    spacing = '<w:spacing w:before="100"/>' if space_above else ""
    layout = f'<w:pStyle w:val="TableText"/><w:keepNext/>{spacing}<w:jc w:val="{side}"/>'
    return (
        f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{properties}</w:tcPr>'
        f"<w:p><w:pPr>{layout}</w:pPr>{_content_xml(cell)}</w:p></w:tc>"
    )


def _content_xml(cell: Text) -> str:
    if cell.latex:
        return "".join(
            _run_xml(text, '<w:vertAlign w:val="superscript"/>' if is_exponent else "")
            for text, is_exponent in formula_pieces(cell.text)
        )
    text = cell.text.replace("-", "−") if cell.is_number else cell.text
    return _run_xml(text, "<w:b/>" if cell.best else "")


def _run_xml(text: str, properties: str = "") -> str:
    """Word calls a stretch of text in one style a run."""
    return f'<w:r><w:rPr>{properties}</w:rPr><w:t xml:space="preserve">{escape(text)}</w:t></w:r>'


def _rule_xml(side: str, size: int) -> str:
    return f'<w:{side} w:val="single" w:sz="{size}" w:space="0" w:color="000000"/>'
