"""The words that stand for a missing value, and what each may hide."""

from collections.abc import Mapping, Sequence

from obsrisk.errors import listed
from obsrisk.notes import Assumption, Note

# By column and by what the file had there, the cells that had content and are now missing.
Unread = dict[str, dict[str, list[int]]]

NO_STORED_VALUE = "<formula with no stored value>"
MERGED = "<merged cell>"

# What programs write for a blank, in their own spelling.
WRITTEN_BLANKS = ("", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", ".")
BLANK = {word.casefold() for word in WRITTEN_BLANKS} | {"n.a.", r"\n", "#null!"}
# There was a value, and it is not known. A date of death that is not known is still a death.
UNKNOWN = {"?", "??", "???", "missing", "..", "...", NO_STORED_VALUE, MERGED}
UNKNOWN |= {"#div/0!", "#value!", "#num!", "#ref!", "#name?", "#spill!", "#calc!"}
DASHES = {"-", "--", "–", "—"}
# In a column of counts these may mean 0.
NOTHING = {"none", "nil", *DASHES}

IN_TEXT = BLANK | UNKNOWN | DASHES
IN_NUMBERS = IN_TEXT | NOTHING | {"n.d.", "nd"}

_MOST_COLUMNS_NAMED = 6


def unread_notes(unread: Unread, rows: Sequence[int]) -> list[Note]:
    """Name what was read as missing. ``rows`` gives each record's row of the file."""
    if not unread:
        return []
    parts = [_describe(name, cells, rows) for name, cells in unread.items()]
    named = "; ".join(parts[:_MOST_COLUMNS_NAMED])
    if others := list(unread)[_MOST_COLUMNS_NAMED:]:
        named += f"; and cells in {len(others):,} more columns ({listed(others)})"
    words = {word.casefold() for cells in unread.values() for word in cells}
    remedy = "Correct them, or confirm that they are blank with missing= (--missing)."
    if NO_STORED_VALUE in words:
        remedy += " A spreadsheet program stores formulas' values when it saves the workbook."
    return [Assumption(f"Read as missing: {named}. {remedy}")]


def declared_notes(counts: Mapping[str, int]) -> list[Note]:
    """How many cells of each column the option ``missing`` made blank."""
    parts = [f"{count:,} in {name!r}" for name, count in counts.items() if count]
    return [Assumption(f"Cells made blank as asked: {', '.join(parts)}.")] if parts else []


def _describe(name: str, cells: Mapping[str, Sequence[int]], rows: Sequence[int]) -> str:
    count = sum(map(len, cells.values()))
    first = rows[min(places[0] for places in cells.values())]
    where = f"{count:,} cells, first at row {first}" if count > 1 else f"row {first}"
    return f"{listed(cells, 4)} in {name!r} ({where})"
