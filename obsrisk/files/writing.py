"""Tables as CSV, xlsx, LaTeX, Markdown and HTML. In each, a label stays text."""

import html
import io
import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from obsrisk.errors import InputError
from obsrisk.files.cells import FORMULA

_NEEDS_GUARD = re.compile(rf"'*\s*(?:{FORMULA})")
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


def displayed(table: pd.DataFrame) -> pd.DataFrame:
    """Every cell as rounded text. This is the only place where numbers are rounded."""
    return pd.DataFrame({name: _column_text(str(name), table[name]) for name in table})


def _column_text(name: str, column: pd.Series) -> list[str]:
    if column.dtype.kind != "f":
        return ["" if pd.isna(value) else str(value) for value in column]
    values = column.to_numpy(dtype=float, na_value=np.nan)
    if name.endswith("p_value"):
        return ["" if np.isnan(p) else "<0.0001" if p < 1e-4 else f"{p:.4f}" for p in values]
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if (sizes * 2 % 1 == 0).all():
        return ["" if np.isnan(v) else f"{v:.12g}" for v in values]
    places = min(5, max(1, 3 - math.floor(math.log10(np.median(sizes)))))

    def text(value: float) -> str:
        if np.isnan(value):
            return ""
        if abs(value) >= 1e9 or 0 < abs(value) < 10.0 ** -(places - 1):
            return f"{value:.3g}"
        return f"{value:.{1 if abs(value) >= 1000 else places}f}"

    return [text(value) for value in values]


def to_csv(table: pd.DataFrame) -> str:
    """Unrounded CSV. Text that a spreadsheet would run gets a leading apostrophe."""

    def guard(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _NEEDS_GUARD.match(cell) else cell

    safe = table.apply(lambda c: c if c.dtype.kind in "fiub" else c.astype(object).map(guard))
    return safe.rename(columns=guard).to_csv(index=False, lineterminator="\n")


def to_html(table: pd.DataFrame) -> str:
    kinds = [' class="number"' if table[name].dtype.kind in "fiu" else "" for name in table]

    def row(tag: str, cells: Sequence[object]) -> str:
        pairs = zip(kinds, cells, strict=True)
        return "<tr>" + "".join(f"<{tag}{k}>{html.escape(str(c))}</{tag}>" for k, c in pairs)

    body = "\n".join(row("td", cells) + "</tr>" for cells in displayed(table).to_numpy())
    head = row("th", list(table.columns)).replace("_", "_<wbr>")
    return f"<table>\n<thead>{head}</tr></thead>\n<tbody>\n{body}\n</tbody>\n</table>"


def html_fragment(table: pd.DataFrame, title: str, notes: Sequence[str]) -> str:
    items = "".join(f"<li>{html.escape(note)}</li>" for note in notes)
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{html.escape(title)}</strong></p>\n{to_html(table)}\n<ul>{items}</ul></div>"
    )


def _markdown(table: pd.DataFrame, title: str, notes: Sequence[str]) -> str:
    def text(cell: object) -> str:
        plain = html.escape(" ".join(str(cell).splitlines()), quote=False)
        return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", plain)

    rule = ["---:" if table[name].dtype.kind in "fiu" else "---" for name in table]
    rows = [map(text, table.columns), rule, *(map(text, r) for r in displayed(table).to_numpy())]
    lines = [f"**{text(title)}**", "", *("| " + " | ".join(row) + " |" for row in rows), ""]
    return "\n".join([*lines, *(f"- {text(note)}" for note in notes)]) + "\n"


def _latex(table: pd.DataFrame, title: str, notes: Sequence[str]) -> str:
    def row(cells: Sequence[object]) -> str:
        escaped = (str(cell).translate(str.maketrans(_LATEX)) for cell in cells)
        return " & ".join(re.sub("-(?=-)", "-{}", cell) for cell in escaped) + r" \\"

    align = "".join("r" if table[name].dtype.kind in "fiu" else "l" for name in table)
    lines = [f"% {' '.join(line.split())}" for line in (title, *notes)]
    lines += [rf"\begin{{tabular}}{{{align}}}", r"\hline", row(list(table.columns)), r"\hline"]
    lines += [*map(row, displayed(table).to_numpy()), r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def _workbook(table: pd.DataFrame, title: str, notes: Sequence[str]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    pages = {
        "table": [list(table.columns), *table.astype(object).to_numpy()],
        "notes": [[line] for line in (title, *notes)],
    }

    def cell(page: object, value: object) -> object:
        if pd.isna(value):
            return None
        if isinstance(value, int | float) and math.isfinite(value):
            return value
        text = WriteOnlyCell(page, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        text.data_type = "s"  # never a formula
        return text

    for name, rows in pages.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append([cell(page, value) for value in row])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def encode_table(table: pd.DataFrame, suffix: str, title: str, notes: Sequence[str]) -> bytes:
    """The bytes of a file with the given ending."""
    match suffix.lower():
        case ".csv":
            text = to_csv(table)
            return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark
        case ".xlsx":
            return _workbook(table, title, notes)
        case ".tex":
            return _latex(table, title, notes).encode()
        case ".md":
            return _markdown(table, title, notes).encode()
        case ".html" | ".htm":
            head = f'<!doctype html>\n<meta charset="utf-8">\n<title>{html.escape(title)}</title>\n'
            return (head + html_fragment(table, title, notes)).encode()
    raise InputError(
        f"Cannot save as {suffix!r}. End the name in .csv, .xlsx, .tex, .md or .html. "
        "For a figure use result.plot().figure.savefig(path)."
    )
