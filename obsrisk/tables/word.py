"""A table for people as a real Word table, and the document that holds it."""

import io
import re
import zipfile
from collections.abc import Sequence
from html import escape
from typing import Any

from obsrisk.tables.direction import marked_stretches
from obsrisk.tables.fitting import GAP, ColumnBlock, fitted, one_line
from obsrisk.tables.layout import Layout, Row
from obsrisk.wording import fit_for_xml

BOLD, ITALIC = "<w:b/><w:bCs/>", "<w:i/><w:iCs/>"  # each again for complex scripts
HIGHLIGHTED = '<w:highlight w:val="yellow"/>'
_WIDTH = 112  # characters of a table's type, across the page
_OF_A_BOLD_LETTER = 1.25  # characters
_TEXT_WIDTH = 9638  # twentieths of a point: A4 less margins of 2 cm
_ROWS_KEPT_TOGETHER = 25
_FONT = "Times New Roman"
_NAMESPACE = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
_RULE = 'w:val="single" w:sz="6" w:color="000000"'
# Each style's size, its space before and after, in points, and whether it is bold.
_STYLES = {
    "Normal": (11, 0, 6, False),
    "Title": (18, 0, 10, True),
    "Heading 1": (14, 16, 6, True),
    "Heading 2": (12, 12, 4, True),
    "Caption": (10, 10, 4, False),
    "Figure": (11, 10, 0, False),
    "Table Text": (9, 1, 1, False),
    "Table Note": (8.5, 2, 2, False),
}


def to_word(layout: Layout) -> bytes:
    document = new_document(layout.title)
    add_caption(document, layout.title, "")
    add_table(document, layout)
    return document_bytes(document)


def new_document(title: str) -> Any:
    """Black on A4, in styles that a journal's template can take over."""
    import docx
    from docx.enum.style import WD_STYLE_TYPE
    from docx.shared import Cm, Mm, Pt, RGBColor

    document = docx.Document()
    properties = document.core_properties
    properties.title, properties.author, properties.comments = as_text(title)[:255], "", ""
    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2)
    for name, (size, before, after, is_bold) in _STYLES.items():
        if name not in document.styles:
            document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style = document.styles[name]
        for of_theme in style.element.xpath(".//w:rFonts | .//w:pBdr"):
            of_theme.getparent().remove(of_theme)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.bold = _FONT, Pt(size), is_bold
        font.color.rgb = RGBColor(0, 0, 0)
        _repeat_for_complex_scripts(style)
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    return document


def _repeat_for_complex_scripts(style: Any) -> None:
    """Word keeps a second font, size and weight for scripts such as Arabic and Devanagari."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    properties = style.element.rPr
    properties.rFonts.set(qn("w:cs"), style.font.name)
    style.font.cs_bold = style.font.bold
    for earlier in properties.findall(qn("w:szCs")):
        properties.remove(earlier)
    properties.sz.addnext(OxmlElement("w:szCs", dict(properties.sz.attrib)))


def document_bytes(document: Any) -> bytes:
    """The file, with no date in it, so that it is the same on every run."""
    document.save(dated := io.BytesIO())
    with zipfile.ZipFile(dated) as parts, zipfile.ZipFile(undated := io.BytesIO(), "w") as file:
        for name in parts.namelist():
            content = parts.read(name)
            if name == "docProps/core.xml":
                content = re.sub(rb"<dcterms:(created|modified).*?</dcterms:\1>", b"", content)
            packing = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            file.writestr(zipfile.ZipInfo(name), content, packing)
    return undated.getvalue()


def as_text(text: str) -> str:
    return fit_for_xml(one_line(text))


def add_paragraph(document: Any, text: str, style: str = "Normal") -> Any:
    paragraph = document.add_paragraph()
    add_text(paragraph, text)
    # python-docx would search every style for each paragraph, which takes most of a report's time.
    document.element.body.sectPr.getprevious().style = style.replace(" ", "")
    return paragraph


def add_text(paragraph: Any, text: str, look: str = "") -> None:
    """``look`` is ``BOLD``, ``ITALIC`` or ``HIGHLIGHTED``."""
    from docx.oxml import parse_xml

    if text:
        paragraph._p.extend(parse_xml(f"<w:p {_NAMESPACE}>{_runs(text, look)}</w:p>"))  # noqa: SLF001


def _runs(text: str, look: str) -> str:
    """The XML of some text, with a run of its own for a label that reads from right to left."""
    runs = []
    for part in marked_stretches(as_text(text)):
        properties = look + "<w:rtl/>" if part.is_right_to_left else look
        of_run = f"<w:rPr>{properties}</w:rPr>" if properties else ""
        runs.append(f'<w:r>{of_run}<w:t xml:space="preserve">{escape(part.text)}</w:t></w:r>')
    return "".join(runs)


def add_caption(document: Any, bold: str, rest: str, *, keep: bool = True) -> None:
    """``keep`` holds it on one page with what follows."""
    paragraph = add_paragraph(document, "", "Caption")
    add_text(paragraph, bold, BOLD)
    add_text(paragraph, rest)
    paragraph.paragraph_format.keep_with_next = keep


def add_table(document: Any, layout: Layout) -> None:
    """The table and what goes under it. Its XML is written whole, as cell by cell is slow."""
    from docx.oxml import parse_xml

    for block in fitted(layout, _WIDTH):
        if document.element.body.sectPr.getprevious().tag.endswith("}tbl"):
            add_paragraph(document, "", "Table Note")  # or Word would join the two
        document.element.body.sectPr.addprevious(parse_xml(_table(block)))
    add_notes(document, layout.below or [""])


def add_notes(document: Any, notes: Sequence[str]) -> None:
    """The lines under a table or a figure, which stay on one page."""
    for place, note in enumerate(notes, start=1):
        paragraph = add_paragraph(document, note, "Table Note")
        paragraph.paragraph_format.keep_with_next = place < len(notes)


def _table(block: ColumnBlock) -> str:
    layout = block.layout
    widths = _column_widths(block)
    is_short = len(layout.rows) <= _ROWS_KEPT_TOGETHER
    rows = [_row(Row(layout.headings), layout, widths, is_header=True, keep=True)]
    rows += [
        _row(row, layout, widths, keep=is_short or row.role == "heading") for row in layout.rows
    ]
    margins = '<w:left w:w="50" w:type="dxa"/><w:right w:w="50" w:type="dxa"/>'
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        f'<w:tbl {_NAMESPACE}><w:tblPr><w:tblW w:w="5000" w:type="pct"/>'
        f"<w:tblBorders><w:top {_RULE}/><w:bottom {_RULE}/></w:tblBorders>"
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def _column_widths(block: ColumnBlock) -> list[int]:
    """Widths in proportion to characters, with room for each heading's longest word in bold."""
    needs = []
    for heading, width in zip(block.layout.headings, block.widths, strict=True):
        longest_word = max(
            (min(len(word), width) + _for_wide_letters(word) for word in heading.split()), default=0
        )
        needs.append(max(width, _OF_A_BOLD_LETTER * longest_word) + GAP)
    return [int(_TEXT_WIDTH * need / sum(needs)) for need in needs]


def _for_wide_letters(word: str) -> float:
    """In "Women" two letters are half as wide again as the rest."""
    return sum(letter in "MWmw" for letter in word) / 2


def _row(
    row: Row, layout: Layout, widths: list[int], *, keep: bool, is_header: bool = False
) -> str:
    """A row's XML. ``keep`` holds it on one page with the next. Headers repeat on every page."""
    cells = []
    for place, text in enumerate(row.cells[:1] if row.spans else row.cells):
        of_cell = f'<w:tcW w:w="{sum(widths) if row.spans else widths[place]}" w:type="dxa"/>'
        if row.spans:
            of_cell += f'<w:gridSpan w:val="{len(widths)}"/>'
        if is_header:
            of_cell += f'<w:tcBorders><w:bottom {_RULE}/></w:tcBorders><w:vAlign w:val="bottom"/>'
        of_paragraph = '<w:pStyle w:val="TableText"/>' + "<w:keepNext/>" * keep
        follows_number = place > 0 and layout.numeric[place - 1] and not layout.numeric[place]
        if follows_number or (place == 0 and row.role == "indented"):
            of_paragraph += '<w:ind w:left="170"/>'
        if layout.numeric[place] and not row.spans:
            of_paragraph += '<w:jc w:val="right"/>'
        is_bold = is_header or (place == 0 and row.role == "heading")
        runs = _runs(text, BOLD if is_bold else "")
        paragraph = f"<w:p><w:pPr>{of_paragraph}</w:pPr>{runs}</w:p>"
        cells.append(f"<w:tc><w:tcPr>{of_cell}</w:tcPr>{paragraph}</w:tc>")
    of_row = "<w:cantSplit/>" + "<w:tblHeader/>" * is_header
    return f"<w:tr><w:trPr>{of_row}</w:trPr>{''.join(cells)}</w:tr>"
