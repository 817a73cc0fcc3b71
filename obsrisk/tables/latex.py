"""A table for people as LaTeX, for ``\\input``. It needs no package, and is no float."""

import re
from collections.abc import Sequence

from obsrisk.errors import listed, warn
from obsrisk.tables.fitting import ColumnBlock, cell_lines, fitted, heading_lines
from obsrisk.tables.latex_text import beyond_pdflatex, escaped
from obsrisk.tables.layout import Layout, Row

# Characters of each size of type, across the narrowest of the standard classes.
_WIDTHS = {r"\footnotesize": 84, r"\scriptsize": 92}
_LINES_TO_A_PAGE = 40  # a tabular cannot break, so a long table is several


def to_latex(layout: Layout) -> str:
    """The smaller type is used only if the table is then split less often."""
    blocks_in = {size: fitted(layout, width) for size, width in _WIDTHS.items()}
    size = min(blocks_in, key=lambda one: len(blocks_in[one]))
    lines = [rf"\par\noindent{_bold_paragraph(layout.title)}\par\nopagebreak\smallskip"]
    lines.append(rf"{{{size}\setlength{{\tabcolsep}}{{3pt}}")
    for block in blocks_in[size]:
        for rows in _pages(block):
            lines += _tabular(block, rows)
    lines += [rf"\noindent {escaped(note)}\par" for note in layout.below]
    latex = "\n".join([*lines, "}"]) + "\n"
    if beyond := beyond_pdflatex(latex):
        warn(
            f"pdflatex will stop at {listed(beyond)} in this table. Compile it with xelatex or "
            "lualatex and a font that has them, or give other words with .styled(labels=...)."
        )
    return latex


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
        _stacked(list(map(escaped, heading_lines(heading, width))), side, "b")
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
            _stacked([_number(x) if side == "r" else escaped(x) for x in lines], side, "t")
        )
    if row.role != "plain":
        cells[0] = rf"\textbf{{{cells[0]}}}" if row.role == "heading" else rf"\quad {cells[0]}"
    return " & ".join(cells)


def _bold_paragraph(text: str) -> str:
    return rf"\parbox[t]{{\linewidth}}{{\raggedright\textbf{{{escaped(text)}}}\strut}}"


def _stacked(lines: Sequence[str], side: str, anchor: str) -> str:
    if len(lines) == 1:
        return lines[0]
    return (
        rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"
    )


def _number(cell: str) -> str:
    return escaped(re.sub(r"(?<![\w-])-(?=\d)", "−", cell))
