"""A table for people: the one layout that every writer renders."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from obsrisk.notes import Note, of_kind
from obsrisk.tables.rounding import column_text

_MARKED_NUMBER = re.compile(r"\*|\(?\d+(\.\d+)?\)?")


@dataclass(frozen=True)
class Layout:
    """Everything is plain text. ``numeric`` marks the columns that are set to the right."""

    title: str
    headings: Sequence[str]
    numeric: Sequence[bool]
    rows: Sequence[Sequence[str]]
    note_lines: Sequence[str]
    cut: str  # says how many rows are shown, if not all

    @property
    def notes(self) -> list[str]:
        """What goes under the table."""
        return [*self.note_lines, self.cut] if self.cut else list(self.note_lines)


def lay_out(
    title: str, table: pd.DataFrame, notes: Sequence[Note], most_rows: int | None = None
) -> Layout:
    """Round a tidy table, and cut it to ``most_rows`` with a line that says so."""
    cut = ""
    if most_rows is not None and len(table) > most_rows:
        cut = f"Shown: the first {most_rows} of {len(table):,} rows."
        table = table.head(most_rows)
    columns = [column for _, column in table.items()]
    return Layout(
        title=title,
        headings=[str(column.name) for column in columns],
        numeric=[_is_numeric(column) for column in columns],
        rows=list(zip(*map(column_text, columns), strict=True)),
        note_lines=note_lines(notes),
        cut=cut,
    )


def _is_numeric(column: pd.Series) -> bool:
    """Numbers, even if they are text with DHS's marks: in brackets, or a star in their place."""
    if column.dtype.kind != "O":
        return column.dtype.kind in "fiu"
    cells = [str(cell) for cell in column.dropna() if cell != ""]
    return bool(cells) and all(map(_MARKED_NUMBER.fullmatch, cells))


def note_lines(notes: Sequence[Note]) -> list[str]:
    """Notes as they are read, with the cautions first."""
    return [*caution_lines(notes), *(note for note in notes if note.kind != "caution")]


def caution_lines(notes: Sequence[Note]) -> list[str]:
    return [f"Caution: {note}" for note in of_kind(notes, "caution")]
