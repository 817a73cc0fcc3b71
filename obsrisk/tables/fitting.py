"""Fitting a table to a width, counted in characters, without cutting any text short."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from rich.cells import cell_len, chop_cells

from obsrisk.tables.layout import Layout, Row

GAP = 2  # between columns
INDENT = 2
_NARROW_WORDS = 20  # a column of words is wrapped no narrower, unless nothing else will do


class ColumnBlock(NamedTuple):
    """Some of a table's columns, with their widths."""

    layout: Layout
    widths: Sequence[int]


class _Stages(NamedTuple):
    """A column's width as more and more of it is wrapped."""

    as_it_stands: int
    heading_wrapped: int
    words_wrapped: int
    interval_under: int


def fitted(layout: Layout, width: int) -> list[ColumnBlock]:
    """The table in one block or, if it must be, in several that each repeat its first column."""
    stages = [_stages(layout, place) for place in range(len(layout.headings))]
    blocks: list[list[int]] = [[0]]
    for place in range(1, len(stages)):
        narrowest = sum(stages[i].interval_under + GAP for i in [*blocks[-1], place]) - GAP
        if narrowest > width and len(blocks[-1]) > 1:
            blocks.append([0])
        blocks[-1].append(place)
    return [
        ColumnBlock(_with_columns(layout, places), _narrowed([stages[i] for i in places], width))
        for places in blocks
    ]


def width_unbroken(layout: Layout) -> int:
    """The least width at which each estimate keeps its confidence interval beside it."""
    widths = [_stages(layout, place).words_wrapped for place in range(len(layout.headings))]
    return sum(widths) + GAP * (len(widths) - 1)


def _stages(layout: Layout, place: int) -> _Stages:
    heading = layout.headings[place]
    rows = [row for row in layout.rows if not row.spans]
    indents = [INDENT * (place == 0 and row.role == "indented") for row in rows]
    cells = [one_line(row.cells[place]) for row in rows]
    widest = max((cell_len(c) + i for c, i in zip(cells, indents, strict=True)), default=1)
    of_heading = min(max(map(cell_len, heading.split()), default=1), _NARROW_WORDS)
    if layout.numeric[place]:
        parts = [part for cell in cells for part in estimate_and_interval(cell)]
        later = [widest, max(map(cell_len, parts), default=1)]
    else:
        later = [min(widest, _NARROW_WORDS)] * 2
    narrower = (max(of_heading, one) for one in (widest, *later))
    return _Stages(max(widest, cell_len(heading)), *narrower)


def _narrowed(stages: Sequence[_Stages], width: int) -> list[int]:
    """Take a character at a time from the column with most to give, one stage after another."""
    widths = [min(stage.as_it_stands, width) for stage in stages]
    for floors in list(zip(*stages, strict=True))[1:]:
        while sum(widths) + GAP * (len(widths) - 1) > width:
            spare = [now - floor for now, floor in zip(widths, floors, strict=True)]
            if max(spare) <= 0:
                break
            widths[spare.index(max(spare))] -= 1
    return widths


def _with_columns(layout: Layout, places: Sequence[int]) -> Layout:
    return replace(
        layout,
        headings=[layout.headings[i] for i in places],
        numeric=[layout.numeric[i] for i in places],
        rows=[Row([row.cells[i] for i in places], row.role) for row in layout.rows],
    )


def one_line(text: str) -> str:
    return " ".join(text.replace("\t", " ").splitlines())


def estimate_and_interval(cell: str) -> list[str]:
    """The two parts between which a numeric cell may break."""
    estimate, bracket, ci = cell.partition(" (")
    return [estimate, f"({ci}"] if bracket else [cell]


def wrapped(text: str, width: int) -> list[str]:
    """Lines of at most this width. An option such as --event-value is not broken at its hyphens."""
    lines = textwrap.wrap(one_line(text), max(width, 1), break_on_hyphens=False) or [""]
    return [part for line in lines for part in chop_cells(line, max(width, 2)) or [""]]


def heading_lines(heading: str, width: int) -> list[str]:
    """A bracket, such as (95% CI), stays on one line if it can."""
    words, *bracket = estimate_and_interval(heading)
    if cell_len(heading) > width and bracket and cell_len(bracket[0]) <= width:
        return [*wrapped(words, width), *bracket]
    return wrapped(heading, width)


def cell_lines(row: Row, block: ColumnBlock) -> list[list[str]]:
    """The lines of each cell of a row, without any indent. All intervals go under, or none."""
    cells = list(zip(row.cells, block.widths, block.layout.numeric, strict=True))
    is_stacked = any(cell_len(cell) > width for cell, width, is_numeric in cells if is_numeric)
    lines = []
    for place, (cell, width, is_numeric) in enumerate(cells):
        if is_numeric:
            lines.append(estimate_and_interval(cell) if is_stacked else [cell])
        else:
            lines.append(wrapped(cell, width - INDENT * (place == 0 and row.role == "indented")))
    return lines
