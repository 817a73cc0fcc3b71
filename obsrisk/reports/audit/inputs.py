"""What ``obsrisk audit`` was given, and what it keeps out of a report."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from obsrisk.areas.geography.read_boundaries import Boundaries
from obsrisk.core.user_table import source_notes, with_notes
from obsrisk.errors import InputError, listed
from obsrisk.files import missing
from obsrisk.files.reading.source import recall
from obsrisk.maternity.inputs.cells import column_in
from obsrisk.maternity.inputs.long_export import is_long
from obsrisk.notes import Note

_OF_A_CODEBOOK = {"repeated rows", "drop", "keep"}
_QUOTED = re.compile(r"""(?<!\w)('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)""")


@dataclass(frozen=True, kw_only=True)
class AuditOptions:
    period: str | None = None
    by: str | None = None
    area: str | None = None
    boundaries: Boundaries | None = None
    change: str | None = None
    blanks: Any = None
    threshold: int = 28
    gestation_as: Any = None
    date_order: str | None = None
    parity_counts_this_birth: bool | None = None
    blank_previous: Any = None
    near_miss_criteria: str | None = None


def is_register(data: pd.DataFrame) -> bool:
    """Whether its rows are births. If not, they must be counts."""
    has_counts = any(column_in(data, name) is not None for name in ("live_births", "deliveries"))
    if has_counts or is_long(data):
        return False
    if column_in(data, "born") is None and column_in(data, "stillbirth") is None:
        raise InputError(
            "A register needs a column 'born', of alive and dead, and a table of counts needs "
            f"'live_births' or 'deliveries'. This has {listed(data.columns, 15)}. Have obsrisk "
            "check suggest a codebook, give its columns the names that obsrisk audit --help lists, "
            "and pass it with --codebook."
        )
    return True


def without_quoted_cells(data: pd.DataFrame) -> pd.DataFrame:
    """The reader quotes what it skipped, which in a register may be somebody's name or number."""
    headings = [*data, *recall(data, "column_labels", {}).values()]
    harmless = {str(name).casefold() for name in headings} | missing.IN_NUMBERS | _OF_A_CODEBOOK

    def hidden(quoted: re.Match[str]) -> str:
        return quoted[0] if quoted[0][1:-1].casefold() in harmless else "'…'"

    def discreet(note: Note) -> Note:
        advice = _QUOTED.sub(hidden, note.advice)
        if advice == note.advice:
            return note
        return type(note)(note.template, advice=advice, about=note.about, harm=note.harm)

    return with_notes(data, map(discreet, source_notes(data)))
