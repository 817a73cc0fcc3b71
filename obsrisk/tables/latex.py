"""A table for people as LaTeX, for ``\\input``. It needs no package, and is no float."""

import re
from collections.abc import Sequence

from obsrisk.tables.fitting import ColumnBlock, cell_lines, fitted, heading_lines, one_line
from obsrisk.tables.layout import Layout, Row

# Characters of each size of type, across the narrowest of the standard classes.
_WIDTHS = {r"\footnotesize": 84, r"\scriptsize": 92}
_LINES_TO_A_PAGE = 40  # a tabular cannot break, so a long table is several
_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "²": "$^2$",
    "×": r"$\times$",
    "−": "$-$",
    "∞": r"$\infty$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}


def to_latex(layout: Layout) -> str:
    """The smaller type is used only if the table is then split less often."""
    blocks_in = {size: fitted(layout, width) for size, width in _WIDTHS.items()}
    size = min(blocks_in, key=lambda one: len(blocks_in[one]))
    lines = [rf"\par\noindent{_bold_paragraph(layout.title)}\par\nopagebreak\smallskip"]
    lines.append(rf"{{{size}\setlength{{\tabcolsep}}{{3pt}}")
    for block in blocks_in[size]:
        for rows in _pages(block):
            lines += _tabular(block, rows)
    lines += [rf"\noindent {_escaped(note)}\par" for note in layout.below]
    return "\n".join([*lines, "}"]) + "\n"


def _pages(block: ColumnBlock) -> list[list[Row]]:
    pages: list[list[Row]] = [[]]
    used = 0
    for row in block.layout.rows:
        depth = 1 if row.spans else max(map(len, cell_lines(row, block)))
        if pages[-1] and used + depth + (row.role == "heading") > _LINES_TO_A_PAGE:
            pages.append([])
            used = 0
        pages[-1].append(row)
        used += depth
    return pages


def _tabular(block: ColumnBlock, rows: Sequence[Row]) -> list[str]:
    layout, widths = block
    sides = ["r" if numeric else "l" for numeric in layout.numeric]
    headings = [
        _stacked(list(map(_escaped, heading_lines(heading, width))), side, "b")
        for heading, width, side in zip(layout.headings, widths, sides, strict=True)
    ]
    columns = r"@{\extracolsep{\fill}}" + "".join(sides) + "@{}"
    return [
        rf"\noindent\begin{{tabular*}}{{\linewidth}}{{{columns}}}",
        r"\hline",
        " & ".join(headings) + r" \\",
        r"\hline",
        *(_row(row, block, sides) + r" \\" for row in rows),
        r"\hline",
        r"\end{tabular*}\par\smallskip",
    ]


def _row(row: Row, block: ColumnBlock, sides: Sequence[str]) -> str:
    if row.spans:
        # With no width of its own, it leaves the spare room to be shared among the columns.
        heading = rf"\makebox[0pt][l]{{{_bold_paragraph(row.cells[0])}}}"
        return rf"\multicolumn{{{len(sides)}}}{{@{{}}l}}{{{heading}}}"
    cells = []
    for lines, side in zip(cell_lines(row, block), sides, strict=True):
        cells.append(
            _stacked([_number(x) if side == "r" else _escaped(x) for x in lines], side, "t")
        )
    if row.role != "plain":
        cells[0] = rf"\textbf{{{cells[0]}}}" if row.role == "heading" else rf"\quad {cells[0]}"
    return " & ".join(cells)


def _bold_paragraph(text: str) -> str:
    return rf"\parbox[t]{{\linewidth}}{{\raggedright\textbf{{{_escaped(text)}}}\strut}}"


def _stacked(lines: Sequence[str], side: str, anchor: str) -> str:
    if len(lines) == 1:
        return lines[0]
    return (
        rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"
    )


def _number(cell: str) -> str:
    return _escaped(re.sub(r"(?<![\w-])-(?=\d)", "−", cell))


def _escaped(cell: str) -> str:
    printable = re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", one_line(cell))
    text = printable.translate(str.maketrans(_LATEX))
    return re.sub("([-!?])(?=[-`])", r"\1{}", text)  # LaTeX would join these into one sign
