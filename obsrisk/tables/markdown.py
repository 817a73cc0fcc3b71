"""A table for people as Markdown."""

import re
from collections.abc import Iterable
from html import escape

from obsrisk.tables.fitting import one_line
from obsrisk.tables.layout import Layout, Row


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
    return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", escape(one_line(text), quote=False))
