"""A table for people: the one layout that every writer renders."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from obsrisk.notes import DAGGER, Footnote, Note, of_kind, statements
from obsrisk.tables.plan import Column, EstimateColumn, Plan, Role
from obsrisk.wording import Wording

Reader = Literal["analyst", "paper"]  # who has a note whole, and who only its statement


class Row(NamedTuple):
    cells: Sequence[str]
    role: Role = "plain"

    @property
    def spans(self) -> bool:
        """Whether it is a heading alone, which may run across the columns."""
        return self.role == "heading" and not any(self.cells[1:])


@dataclass(frozen=True)
class Layout:
    """Everything is plain text. ``numeric`` marks the columns that are set to the right."""

    title: str
    headings: Sequence[str]
    numeric: Sequence[bool]
    rows: Sequence[Row]
    cautions: Sequence[str] = ()
    footnotes: Sequence[str] = ()  # what is needed to read this table
    notes: Sequence[str] = ()  # on its data and methods, which a report gives elsewhere

    @property
    def below(self) -> list[str]:
        """What goes under the table."""
        return [*self.cautions, *self.footnotes, *self.notes]


def lay_out(
    title: str,
    plan: Plan,
    notes: Sequence[Note],
    wording: Wording,
    most_rows: int | None = None,
    reader: Reader = "analyst",
) -> Layout:
    """Round and word a plan, and cut it to ``most_rows`` with a line that says so."""
    rows = plan.rows.iloc[:most_rows]
    footnotes = [*plan.footnotes, *(note for note in notes if isinstance(note, Footnote))]
    if len(rows) < len(plan.rows):
        footnotes.insert(0, f"Shown: the first {len(rows)} of {len(plan.rows):,} rows.")

    cautions = of_kind(notes, "caution")
    all_are_doubted = bool(cautions) and plan.doubted is None  # so the headings are marked
    marks = [""] * len(rows)
    if cautions and plan.doubted is not None:
        is_doubted = np.broadcast_to(plan.doubted, len(plan.rows))[: len(rows)]
        marks = [DAGGER if doubted else "" for doubted in is_doubted]

    headings, columns = [], []
    for column in plan.columns:
        heading = _heading(column, wording)
        if isinstance(column, EstimateColumn):
            headings.append(heading + DAGGER * all_are_doubted)
            columns.append(column.marked_cells(rows, wording, marks))
        else:
            headings.append(heading)
            columns.append(column.cells(rows, wording))
    body = _with_roles(list(zip(*columns, strict=True)), plan)
    is_marked = any(
        DAGGER in text for text in (*headings, *(c for cells in columns for c in cells))
    )
    layout = Layout(
        title=wording.text(title),
        headings=headings,
        numeric=[column.is_numeric for column in plan.columns],
        rows=body,
        cautions=caution_lines(cautions, marked=is_marked),
        footnotes=footnotes,
        notes=[note for note in background(notes) if note.is_displayed],
    )
    if reader == "analyst":
        return layout
    return replace(
        layout,
        cautions=caution_lines(cautions, marked=is_marked, wording=wording),
        footnotes=_footnotes_in_a_paper(footnotes, wording),
        notes=_background_in_a_paper(background(notes), wording),
    )


def _footnotes_in_a_paper(footnotes: Sequence[str], wording: Wording) -> list[str]:
    """The sentences in one paragraph, and then a line for each mark."""
    said = [one.stated(wording) if isinstance(one, Note) else one for one in footnotes]
    of_marks = [line for line in said if line[1:2] == " " and not line[0].isalnum()]
    paragraph = " ".join(line for line in said if line and line not in of_marks)
    return [paragraph, *of_marks] if paragraph else of_marks


def _background_in_a_paper(notes: Sequence[Note], wording: Wording) -> list[str]:
    """A paragraph on the data and who was left out of them, and one on the methods."""
    of_data = [*of_kind(notes, "origin"), *of_kind(notes, "exclusion")]
    subjects = (of_data, of_kind(notes, "assumption", "method"))
    paragraphs = (" ".join(statements(own, wording)) for own in subjects)
    return [paragraph for paragraph in paragraphs if paragraph]


def _heading(column: Column, wording: Wording) -> str:
    """A user may rename it by its words, or by its name in the tidy table."""
    return wording.text(column.heading, column.name)


def _with_roles(cells: Sequence[Sequence[str]], plan: Plan) -> list[Row]:
    if len(plan.roles):
        return list(map(Row, cells, plan.roles))
    if not len(plan.under):
        return list(map(Row, cells))
    rows, last = [], ""
    for row, heading in zip(cells, plan.under, strict=False):
        if heading and heading != last:
            rows.append(Row([heading, *[""] * (len(row) - 1)], "heading"))
        rows.append(Row(row, "indented" if heading else "plain"))
        last = heading
    return rows


def background(notes: Sequence[Note]) -> list[Note]:
    """The notes that are neither cautions nor footnotes."""
    return [note for note in notes if note.kind != "caution" and not isinstance(note, Footnote)]


def note_lines(notes: Sequence[Note]) -> list[str]:
    """Every note, with the cautions first."""
    return [*caution_lines(notes), *(note for note in notes if note.kind != "caution")]


def caution_lines(
    notes: Sequence[Note], *, marked: bool = False, wording: Wording | None = None
) -> list[str]:
    """A line for each caution, whole. With a ``wording``, it is as a paper states them: the worst
    alone, and any others together.

    If ``marked``, it opens with the mark that its estimates carry.
    """
    mark = f"{DAGGER} " if marked else ""
    cautions = of_kind(notes, "caution")
    said: Sequence[str] = cautions
    if wording is not None and (said := statements(cautions, wording)):
        worst, *others = said
        said = [worst, " ".join(others)] if others else [worst]
    return [f"{mark}Caution: {text}" for text in said]
