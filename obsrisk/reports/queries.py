"""The report of ``obsrisk check``: queries for the ward."""

from dataclasses import replace

import pandas as pd

from obsrisk.core.result import presentation_of
from obsrisk.core.sections import Exhibit, Section
from obsrisk.files.writing.tidy import xlsx_bytes
from obsrisk.notes import Footnote, carried
from obsrisk.register.check_register import CheckedRegister
from obsrisk.reports.document.report import Finding, Report
from obsrisk.tables.layout import note_lines

QUERIES = "queries.xlsx"
_METHOD = (
    "The rows were checked for repeats, dates out of order, values that are impossible or cannot "
    "be read, and other spellings of a level. Nothing was changed."
)


def queries_report(checked: CheckedRegister, name: str, next_step: str) -> Report:
    [summary] = [note for note in checked.notes if isinstance(note, Footnote)]
    queries = replace(checked, notes=carried(checked.notes))
    sheet = xlsx_bytes(_for_the_ward(checked), f"Queries on {name}", note_lines(checked.notes))
    return Report(
        f"Queries on {name}",
        [queries] if len(checked.table) else [],
        [Section("Queries", exhibits=[Exhibit(queries, "queries")], method=_METHOD)],
        common=queries.notes,
        files={QUERIES: sheet},
        understood=f"{name} was checked. {next_step.strip()}".strip(),
        for_programs=queries,
        findings=[Finding(summary.statement.removesuffix("."), "queries")],
    )


def _for_the_ward(checked: CheckedRegister) -> pd.DataFrame:
    """The table as it is displayed, with room for the answers."""
    layout = presentation_of(checked).layout(checked, most_rows=None)
    rows = [[*row.cells, None] for row in layout.rows]
    sheet = pd.DataFrame(rows, columns=[*layout.headings, "Answer"])
    sheet.isetitem(0, checked.table["row"])  # as numbers, so that it sorts
    return sheet
