"""A table for people as plain text, for a terminal of 100 columns, or as Markdown."""

import re
from collections.abc import Iterable, Sequence
from html import escape

from rich.cells import cell_len

from obsrisk.tables import fitting
from obsrisk.tables.direction import cell_with_marks, with_marks
from obsrisk.tables.fitting import one_line
from obsrisk.tables.layout import Layout, Row

WIDTH = 100


def to_text(layout: Layout) -> str:
    blocks = "\n\n".join("\n".join(_block(block)) for block in fitting.fitted(layout, WIDTH))
    return "\n".join([*_wrapped(layout.title, WIDTH), blocks, *as_list(layout.below)])


def paragraph_with_notes(text: str, notes: Sequence[str]) -> str:
    return "\n".join([*_wrapped(text, WIDTH), *as_list(notes)])


def as_list(items: Sequence[str]) -> list[str]:
    return ["- " + "\n  ".join(_wrapped(item, WIDTH - 2)) for item in items]


def _wrapped(text: str, width: int) -> list[str]:
    return fitting.wrapped(with_marks(text), width)


def _block(block: fitting.ColumnBlock) -> list[str]:
    layout, widths = block
    rule = "-" * (sum(widths) + fitting.GAP * (len(widths) - 1))
    headings = list(map(fitting.heading_lines, layout.headings, widths))
    depth = max(map(len, headings))
    at_the_bottom = [[""] * (depth - len(lines)) + lines for lines in headings]
    lines = [rule, *_side_by_side(at_the_bottom, block), rule]
    for row in layout.rows:
        if row.spans:
            lines += _wrapped(row.cells[0], WIDTH)
            continue
        cells = fitting.cell_lines(row, block)
        if row.role == "indented":
            cells[0] = [" " * fitting.INDENT + line for line in cells[0]]
        lines += _side_by_side(cells, block)
    return [*lines, rule]


def _side_by_side(cells: Sequence[Sequence[str]], block: fitting.ColumnBlock) -> list[str]:
    lines = []
    for depth in range(max(map(len, cells))):
        parts = []
        for cell, width, is_number in zip(cells, block.widths, block.layout.numeric, strict=True):
            text = cell[depth] if depth < len(cell) else ""
            padding = " " * (width - cell_len(text))
            marked = cell_with_marks(text)
            parts.append(padding + marked if is_number else marked + padding)
        lines.append((" " * fitting.GAP).join(parts).rstrip())
    return lines


def to_markdown(layout: Layout) -> str:
    lines = [
        _bold(layout.title),
        "",
        _line(map(_escaped, layout.headings)),
        _line("---:" if numeric else "---" for numeric in layout.numeric),
        *map(_row, layout.rows),
        "",
        *(f"- {_escaped(line)}" for line in layout.below),
    ]
    return "\n".join(lines) + "\n"


def _row(row: Row) -> str:
    first, *others = row.cells
    return _line(
        [_bold(first) if row.role == "heading" else _escaped(first), *map(_escaped, others)]
    )


def _line(cells: Iterable[str]) -> str:
    return "| " + " | ".join(cells) + " |"


def _bold(text: str) -> str:
    return f"**{_escaped(text.strip())}**"


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", escape(with_marks(one_line(text)), quote=False))
