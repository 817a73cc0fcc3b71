"""The codebook as a stored table, and as checked rules. docs/register.md describes its format."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from obsrisk.errors import InputError, choose, listed, nearest
from obsrisk.files.codebook.measures import BANDS, Unreadable, number_in
from obsrisk.files.dates import ORDERS
from obsrisk.files.reading.cells import tidy, unguarded
from obsrisk.files.vocabulary import spelling
from obsrisk.files.writing.tidy import csv_bytes

FORMAT = 1
COLUMNS = ["column", "name", "kind", "label", "value", "means"]
SETTINGS = "(codebook)"  # in place of a column, for a row that speaks of the whole
KINDS = ("id", "date", "number", "category", "gestation", "birth weight", "apgar")

_VERSION, _REPEATS = "format", "repeated rows"
_WRITTEN_AS = {
    "date": ORDERS,
    "gestation": ("weeks.days", "decimal weeks", "days"),
    "birth weight": ("g", "kg", "lb"),
}
_MEASURED = ("number", *BANDS)
_RANGE = re.compile(r"(\S+) to (\S+)")


def text_of(cell: Any) -> str:
    """A cell as it would be typed, so that 2.0 is "2"."""
    if isinstance(cell, str):
        return tidy(cell)
    if pd.isna(cell):
        return ""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def key_of(cell: Any) -> str | float:
    """What a value is recoded by: its number, or else its exact text."""
    text = text_of(cell)
    try:
        return text if re.match(r"0\d", text) else number_in(text)
    except Unreadable:
        return text


@dataclass(frozen=True)
class Entry:
    """A row that describes a column. The members after ``label`` are what its ``means`` says."""

    column: Any
    name: Any
    kind: str = ""
    label: str = ""
    written_as: str = ""  # a unit, or the order of a date's parts
    is_ethiopian: bool = False
    after: tuple[str, ...] = ()  # the names of dates that this one cannot come before
    bounds: tuple[float, float] | None = None
    bands: tuple[float, ...] | None = None  # where each band but the lowest starts

    def with_means(self, means: str) -> Self:
        entry = self
        for phrase in filter(None, (" ".join(part.split()) for part in means.split(";"))):
            entry = replace(entry, **entry.meaning_of(phrase))
        return entry

    def meaning_of(self, phrase: str) -> dict[str, Any]:
        words, (first, _, rest) = phrase.casefold(), phrase.partition(" ")
        allowed = list(_WRITTEN_AS.get(self.kind, ()))
        if words in allowed:
            return {"written_as": words}
        if self.kind == "date":
            if words == "ethiopian":
                return {"is_ethiopian": True}
            if first.casefold() == "after" and rest:
                return {"after": (*self.after, rest)}
            allowed += ["ethiopian", "after NAME"]
        if self.kind in _MEASURED:
            if first.casefold() == "bands" and (rest or self.kind in BANDS):
                return {"bands": _rising(rest.split()) if rest else BANDS[self.kind]}
            if ends := _RANGE.fullmatch(words):
                return {"bounds": _rising(ends.groups())}
            allowed += ["bands"] * (self.kind in BANDS) + ["bands 20 35", "10 to 60"]
        remedy = f"For a {self.kind} it may be {listed(allowed)}, with ';' between them."
        if not allowed:
            remedy = "To recode a value, give it a row of its own, with the value and its meaning."
        raise InputError(f"'means' cannot be {phrase!r}. {remedy}")

    @property
    def means(self) -> str:
        phrases = [self.written_as, "ethiopian" * self.is_ethiopian]
        phrases += [f"after {name}" for name in self.after]
        if self.bounds:
            phrases.append(" to ".join(map(text_of, self.bounds)))
        if self.bands:
            starts = () if self.bands == BANDS.get(self.kind) else self.bands
            phrases.append(" ".join(["bands", *map(text_of, starts)]))
        return "; ".join(filter(None, phrases))


def _rising(texts: Sequence[str]) -> tuple[float, ...]:
    try:
        numbers = tuple(number_in(text.rstrip(",")) for text in texts)
    except Unreadable:
        numbers = ()
    if not numbers or list(numbers) != sorted(set(numbers)):
        raise InputError(f"{listed(texts)} must be rising numbers, with spaces between them.")
    return numbers


@dataclass(frozen=True)
class Codebook:
    entries: list[Entry] = field(default_factory=list)
    recodes: dict[Any, dict[str, str]] = field(default_factory=dict)  # by column, and then value
    repeats: str = ""  # "drop" or "keep", if it says what to do with repeated rows

    @classmethod
    def of(cls, cells: pd.DataFrame, columns: Iterable[Any]) -> Self:
        """From the cells of a codebook, under its header, for a table with these columns."""
        cells = cells.reindex(columns=COLUMNS).map(_as_meant)
        cells = cells[(cells != "").any(axis=1)]
        is_setting = cells["column"].str.casefold() == SETTINGS
        book = cls(repeats=_settings(cells[is_setting]))
        by_name = _by_each_spelling(list(columns))
        # Descriptions come first, so that a value's row may repeat its column's label.
        in_order = cells[~is_setting].sort_values("value", key=lambda v: v != "", kind="stable")
        for number, row in in_order.iterrows():
            try:
                _add_row(book, row, by_name)
            except InputError as error:
                raise InputError(f"In row {number} of the codebook: {error}") from None
        return book

    def of_column(self, column: Any) -> list[Entry]:
        return [entry for entry in self.entries if entry.column == column]

    def table(self) -> pd.DataFrame:
        """As it is stored, with each column's recoded values under its description."""
        settings = {_VERSION: str(FORMAT), _REPEATS: self.repeats}
        rows = [(SETTINGS, "", "", "", *setting) for setting in settings.items()]
        for column in dict.fromkeys([*(entry.column for entry in self.entries), *self.recodes]):
            own, recoded = self.of_column(column), self.recodes.get(column, {})
            rows += [(column, one.name, one.kind, one.label, "", one.means) for one in own]
            rows += [(column, "", "", "", value, means) for value, means in recoded.items()]
        table = pd.DataFrame(rows, columns=COLUMNS)
        return table.mask(table == "")


def codebook_csv(table: pd.DataFrame) -> bytes:
    """An apostrophe keeps a spreadsheet from making a date of "7/10", or a number of "007"."""

    def guarded(cell: Any) -> Any:
        is_at_risk = isinstance(cell, str) and cell[:1].isdigit() and isinstance(key_of(cell), str)
        return f"'{cell}" if is_at_risk else cell

    recodes = table.loc[table["value"].notna(), ["value", "means"]].map(guarded)
    return csv_bytes(recodes.combine_first(table)[COLUMNS])


def _as_meant(cell: Any) -> str:
    return re.sub(r"^'(?=\d)", "", unguarded(text_of(cell)))


def under_its_header(grid: pd.DataFrame) -> pd.DataFrame:
    """The rows of a codebook's file that follow the one with the names of its columns."""
    for number, row in grid.head(50).iterrows():
        if "column" in map(spelling, row):
            return with_usual_names(grid.loc[number + 1 :].set_axis(row, axis=1))
    raise InputError(f"A codebook must have the columns {listed(COLUMNS)}.")


def with_usual_names(table: pd.DataFrame) -> pd.DataFrame:
    """Other columns, such as one of remarks, are passed over. But 'means' must not be misspelt."""
    table = table.rename(columns=spelling)
    table = table.loc[:, table.columns.isin(COLUMNS)]
    lacks_means = "value" in table and "means" not in table
    if "column" not in table or lacks_means or table.columns.has_duplicates:
        raise InputError(f"A codebook must have the columns {listed(COLUMNS)}, each once.")
    return table


def _settings(rows: pd.DataFrame) -> str:
    """Check the format, which is 1 if none is given, and say what becomes of repeated rows."""
    given = dict(zip(rows["value"].map(spelling), rows["means"], strict=True))
    if key_of(version := given.pop(_VERSION, "") or FORMAT) != FORMAT:
        raise InputError(
            f"The codebook has the format {version!r}, and this obsrisk reads format {FORMAT}. "
            "Upgrade obsrisk."
        )
    for setting in given:
        choose("setting of the codebook", setting, (_VERSION, _REPEATS))
    rule = next(iter(given.values()), "")
    return rule and choose("rule for repeated rows", rule, ("drop", "keep"))


def _loosely(name: Any) -> str:
    return " ".join(text_of(name).casefold().split())


def _by_each_spelling(columns: Sequence[Any]) -> dict[str, Any]:
    """A column is known by its exact name or, failing that, in any case and spacing."""
    return {_loosely(one): one for one in columns} | {text_of(one): one for one in columns}


def _add_row(book: Codebook, row: pd.Series, by_name: Mapping[str, Any]) -> None:
    column = by_name.get(row["column"], by_name.get(_loosely(row["column"])))
    if column is None:
        hint = nearest(row["column"], dict.fromkeys(by_name.values()))
        raise InputError(f"The data have no column {row['column']!r}. {hint}")
    kind = row["kind"] and choose("kind", row["kind"], KINDS)
    entry = Entry(column, row["name"] or column, kind, row["label"])
    if not row["value"]:
        first = next((one for one in book.of_column(column) if one.kind == kind), None)
        if first:  # a column's bands are of the same reading of its cells
            entry = replace(entry, written_as=first.written_as, bounds=first.bounds)
        book.entries.append(entry.with_means(row["means"]))
        return

    if row["label"] and not row["means"] and row["label"] not in (e.label for e in book.entries):
        raise InputError(f"A value's label goes in 'means'. As it is, {row['value']!r} is missing.")
    if not book.of_column(column) and (kind or row["name"]):
        book.entries.append(entry)
    recoded = book.recodes.setdefault(column, {})
    if any(key_of(v) == key_of(row["value"]) and m != row["means"] for v, m in recoded.items()):
        raise InputError(f"The value {row['value']!r} already has another meaning.")
    recoded[row["value"]] = row["means"]
