"""A table for people as HTML: bare for a report, with its notes for a notebook, or as a page."""

from collections.abc import Sequence
from html import escape

from obsrisk.tables.layout import Layout


def html_table(layout: Layout) -> str:
    """The table alone."""
    head = _row("th", layout.headings, layout.numeric).replace("_", "_<wbr>")
    body = "\n".join(_row("td", cells, layout.numeric) for cells in layout.rows)
    return f"<table>\n<thead>{head}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"


def html_fragment(layout: Layout) -> str:
    """The title, the table and its notes, which a notebook will not read as mathematics."""
    title = f"<p><strong>{escape(layout.title)}</strong></p>"
    notes = "".join(f"<li>{escape(line)}</li>" for line in layout.notes)
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"{title}\n{html_table(layout)}\n<ul>{notes}</ul></div>"
    )


def html_page(layout: Layout) -> str:
    head = f'<!doctype html>\n<meta charset="utf-8">\n<title>{escape(layout.title)}</title>\n'
    return head + html_fragment(layout)


def _row(tag: str, cells: Sequence[str], numeric: Sequence[bool]) -> str:
    parts = []
    for cell, is_number in zip(cells, numeric, strict=True):
        style = ' class="number"' if is_number else ""
        parts.append(f"<{tag}{style}>{escape(cell)}</{tag}>")
    return f"<tr>{''.join(parts)}</tr>"
