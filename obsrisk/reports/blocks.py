"""A report as a run of blocks, which the page and the Word file both render."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from obsrisk.tables.layout import Layout


class Heading(NamedTuple):
    text: str
    level: int  # 1 for a part of the report, and 2 within it


class Paragraph(NamedTuple):
    text: str
    kind: Literal["text", "origin", "caution", "call"] = "text"


class Points(NamedTuple):
    items: Sequence[str]


class Table(NamedTuple):
    number: str  # such as "Table A2"
    layout: Layout


class Figure(NamedTuple):
    number: str
    caption: str
    files: Mapping[str, bytes]  # by their ending
    below: Sequence[str] = ()


Block = Heading | Paragraph | Points | Table | Figure
