"""A report as a Word file, which has the paper alone."""

import io
from collections.abc import Sequence
from typing import Any

from obsrisk.reports.document.report import Block, Figure, Heading, Paragraph, Table
from obsrisk.tables.direction import with_marks
from obsrisk.tables.word import (
    BOLD,
    HIGHLIGHTED,
    ITALIC,
    add_caption,
    add_notes,
    add_paragraph,
    add_table,
    add_text,
    as_text,
    document_bytes,
    new_document,
)

_LOOKS = {"text": "", "gap": HIGHLIGHTED}  # by the kind of paragraph; any other is in italics
_WIDEST, _TALLEST = 6.6, 8.5  # inches, which leave room on a page for the caption


def word_bytes(title: str, blocks: Sequence[Block]) -> bytes:
    document = new_document(title)
    _number_the_pages(document)
    if title:
        add_paragraph(document, title, "Title")
    for block, following in zip(blocks, [*blocks[1:], None], strict=True):
        match block:
            case Heading(text, level):
                add_paragraph(document, text, f"Heading {level}")
            case Paragraph():
                _add_paragraph_of(document, block, keep=isinstance(following, Table | Figure))
            case Table(number, layout):
                add_caption(document, f"{number}. ", layout.title)
                add_table(document, layout)
            case Figure():
                _add_figure(document, block)
    return document_bytes(document)


def _add_paragraph_of(document: Any, block: Paragraph, *, keep: bool) -> None:
    paragraph = add_paragraph(document, "")
    paragraph.paragraph_format.keep_with_next = keep
    if block.lead:
        add_text(paragraph, f"{block.lead} ", BOLD)
    add_text(paragraph, block.text, _LOOKS.get(block.kind, ITALIC))


def _number_the_pages(document: Any) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    [footer] = document.sections[0].footer.paragraphs
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    page = OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"})
    footer.add_run().element.addnext(page)


def _add_figure(document: Any, figure: Figure) -> None:
    from docx.shared import Inches

    paragraph = add_paragraph(document, "", "Figure")
    width = Inches(min(figure.width, _WIDEST))
    picture = paragraph.add_run().add_picture(io.BytesIO(figure.files["png"]), width)
    if (shrink := Inches(_TALLEST) / picture.height) < 1:
        picture.width, picture.height = int(picture.width * shrink), int(picture.height * shrink)
    (for_screen_readers,) = document.element.body.sectPr.getprevious().xpath(".//wp:docPr")
    for_screen_readers.set("descr", with_marks(as_text(figure.caption)))
    paragraph.paragraph_format.keep_with_next = True
    add_caption(document, f"{figure.number}. ", figure.caption, keep=bool(figure.below))
    add_notes(document, figure.below)
