"""A table for people as HTML: bare for a report, with its notes for a notebook, or as a page."""

from html import escape

from obsrisk.tables.direction import as_html
from obsrisk.tables.fitting import estimate_and_interval
from obsrisk.tables.layout import Layout, Row

_PAGE_STYLE = (
    "body { font: 15px/1.4 system-ui, sans-serif; } ul { font-size: .85em; max-width: 50rem; } "
    "table { border-collapse: collapse; border-block: 1px solid; } td, th { padding: .2em .6em; } "
    "thead { border-bottom: 1px solid; }"
)


def html_table(layout: Layout) -> str:
    """The table alone. Its styles are inline, since a notebook has no sheet of ours."""
    headings = "".join(
        f'<th scope="col" style="{_alignment(is_number)}">{as_html(heading)}</th>'
        for heading, is_number in zip(layout.headings, layout.numeric, strict=True)
    )
    body = "\n".join(_row(row, layout) for row in layout.rows)
    return f"<table>\n<thead><tr>{headings}</tr></thead>\n<tbody>\n{body}\n</tbody>\n</table>"


def html_fragment(layout: Layout) -> str:
    """The title, the table and its notes, which a notebook will not read as mathematics."""
    title = f"<p><strong>{as_html(layout.title)}</strong></p>"
    notes = "".join(f"<li>{as_html(line)}</li>" for line in layout.below)
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f'{title}\n{html_table(layout)}\n<ul style="font-size:.85em">{notes}</ul></div>'
    )


def html_page(layout: Layout) -> str:
    head = f'<!doctype html>\n<meta charset="utf-8">\n<title>{escape(layout.title)}</title>\n'
    return f"{head}<style>{_PAGE_STYLE}</style>\n{html_fragment(layout)}"


def _alignment(is_number: bool) -> str:
    return f"text-align:{'right' if is_number else 'left'}"


def _row(row: Row, layout: Layout) -> str:
    if row.spans:
        opening = f'<th colspan="{len(row.cells)}" style="text-align:left">'
        return f'<tr class="heading">{opening}{as_html(row.cells[0])}</th></tr>'
    cells = []
    for place, (cell, is_number) in enumerate(zip(row.cells, layout.numeric, strict=True)):
        tag = "th" if place == 0 and row.role == "heading" else "td"
        indent = ";padding-left:1.5em" if place == 0 and row.role == "indented" else ""
        text = _unbroken(cell) if is_number and " " in cell else as_html(cell)
        kind = ' class="number"' if is_number else ""
        cells.append(f'<{tag}{kind} style="{_alignment(is_number)}{indent}">{text}</{tag}>')
    kind = ' class="heading"' if row.role == "heading" else ""
    return f"<tr{kind}>{''.join(cells)}</tr>"


def _unbroken(cell: str) -> str:
    """A narrow page may put the confidence interval under the estimate, but never parts it."""
    estimate, *ci = map(as_html, estimate_and_interval(cell))
    return " ".join([estimate, *(f'<span style="white-space:nowrap">{x}</span>' for x in ci)])
