"""A report as a Word file, with the content of the page."""

import io
from collections.abc import Sequence
from typing import Any

from obsrisk.plots.style import WIDTH
from obsrisk.reports.document.report import Block, Figure, Heading, Paragraph, Points, Table
from obsrisk.tables.word import (
    add_caption,
    add_paragraph,
    add_table,
    as_text,
    document_bytes,
    new_document,
)

_TALLEST = 8.5  # inches, which leaves room on a page for the caption


def word_bytes(title: str, blocks: Sequence[Block]) -> bytes:
    document = new_document(title)
    add_paragraph(document, title, "Title")
    for block in blocks:
        match block:
            case Heading(text, level):
                add_paragraph(document, text, f"Heading {level}")
            case Paragraph():
                _add_text(document, block)
            case Points(items):
                for item in items:
                    add_paragraph(document, item, "List Bullet")
            case Table(number, layout):
                add_caption(document, f"{number}. ", layout.title)
                add_table(document, layout)
            case Figure():
                _add_figure(document, block)
    return document_bytes(document)


def _add_text(document: Any, block: Paragraph) -> None:
    run = add_paragraph(document, "").add_run(as_text(block.text))
    if block.kind == "call":
        run.font.name = "Courier New"
    elif block.kind != "text":
        run.italic = True


def _add_figure(document: Any, figure: Figure) -> None:
    from docx.shared import Inches

    paragraph = add_paragraph(document, "", "Figure")
    picture = paragraph.add_run().add_picture(io.BytesIO(figure.files["png"]), Inches(WIDTH))
    if (shrink := Inches(_TALLEST) / picture.height) < 1:
        picture.width, picture.height = int(picture.width * shrink), int(picture.height * shrink)
    (for_screen_readers,) = document.element.body.sectPr.getprevious().xpath(".//wp:docPr")
    for_screen_readers.set("descr", as_text(figure.caption))
    paragraph.paragraph_format.keep_with_next = True
    add_caption(document, f"{figure.number}. ", figure.caption, above=False)
    for note in figure.below:
        add_paragraph(document, note, "Table Note")
