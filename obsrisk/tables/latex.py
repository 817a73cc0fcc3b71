"""A table for people as a LaTeX ``tabular``, with its title and notes as comments."""

import re
from collections.abc import Sequence

from obsrisk.tables.layout import Layout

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
    "\n": " ",
}


def to_latex(layout: Layout) -> str:
    comments = [f"% {' '.join(line.split())}" for line in (layout.title, *layout.notes)]
    alignment = "".join("r" if numeric else "l" for numeric in layout.numeric)
    lines = [
        *comments,
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        _row(layout.headings),
        r"\hline",
        *map(_row, layout.rows),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(_escaped, cells)) + r" \\"


def _escaped(cell: str) -> str:
    text = cell.translate(str.maketrans(_LATEX))
    return re.sub("-(?=-)", "-{}", text)  # LaTeX would join hyphens into a dash
