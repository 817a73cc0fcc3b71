"""A table for people as Markdown."""

import re
from collections.abc import Iterable
from html import escape

from obsrisk.tables.layout import Layout


def to_markdown(layout: Layout) -> str:
    lines = [
        f"**{_escaped(layout.title)}**",
        "",
        _row(map(_escaped, layout.headings)),
        _row("---:" if numeric else "---" for numeric in layout.numeric),
        *(_row(map(_escaped, cells)) for cells in layout.rows),
        "",
        *(f"- {_escaped(line)}" for line in layout.notes),
    ]
    return "\n".join(lines) + "\n"


def _row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(cells) + " |"


def _escaped(text: str) -> str:
    one_line = escape(" ".join(text.splitlines()), quote=False)
    return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", one_line)
