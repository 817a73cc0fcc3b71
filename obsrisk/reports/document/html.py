"""A report as a self-contained page."""

from base64 import b64encode
from collections.abc import Sequence
from importlib import resources
from itertools import groupby

from jinja2 import Environment
from markupsafe import Markup, escape

from obsrisk.reports.document.report import Block
from obsrisk.tables.direction import as_html, with_marks
from obsrisk.tables.fitting import width_unbroken
from obsrisk.tables.html import html_table
from obsrisk.tables.layout import Layout


def page_bytes(title: str, blocks: Sequence[Block]) -> bytes:
    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, trim_blocks=True, finalize=_as_text)
    environment.filters |= {"html_table": html_table, "base64": _base64, "size": _size_in_print}
    environment.filters["with_marks"] = with_marks
    # Figures that follow one another stand side by side, so the page takes blocks in runs.
    runs = [(kind.__name__, list(run)) for kind, run in groupby(blocks, type)]
    page = environment.from_string(template).render(title=title, runs=runs)
    return page.encode(errors="replace")


def _as_text(value: object) -> object:
    """Whatever the page prints, unless it is markup already, has its labels isolated."""
    is_text = isinstance(value, str) and not isinstance(value, Markup)
    return Markup(as_html(str(value), escape)) if is_text else value


def _base64(content: bytes) -> str:
    return b64encode(content).decode()


def _size_in_print(layout: Layout) -> str:
    """The classes by which a printed page gives a wide table smaller type, and then more lines."""
    width = width_unbroken(layout)
    return "short " * (len(layout.rows) <= 25) + "wide " * (width > 96) + "wider" * (width > 116)
