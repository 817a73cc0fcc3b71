"""Reading one column as its entry in a codebook says. Each distinct cell is read once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.files import missing
from obsrisk.files.codebook import measures
from obsrisk.files.codebook.codebook import Entry, key_of, text_of
from obsrisk.files.codebook.measures import Unreadable
from obsrisk.files.reading.column_types import whole_if_possible
from obsrisk.files.reading.source import unread_cells
from obsrisk.notes import Assumption, Caution, Note

NOT_KNOWN = "is marked as not known"
_QUESTIONS = {
    "gestation": measures.question_of_gestation,
    "birth weight": measures.question_of_weight,
}
_MOST_IN_ONE_WEEK, _FEWEST_TO_HEAP = 0.4, 30


def as_typed_in(column: pd.Series) -> pd.Series:
    """A column's cells, with the words such as "nil" that the reader took for missing."""
    cells, unread = column.astype(object), unread_cells(column)
    cells = cells.to_numpy() if unread is None else np.where(unread.notna(), unread, cells)
    return pd.Series(cells, dtype=object, name=column.name)


class Cells:
    """A column's distinct cells once they are recoded, and the place of each row among them."""

    def __init__(self, column: pd.Series, recodes: Mapping[str, str]) -> None:
        self.column, self.recodes = column, recodes
        self.typed = as_typed_in(column)
        self.places, found = pd.factorize(self.typed, use_na_sentinel=False)
        self.values = list(found)
        self.is_recoded = np.zeros(len(found), dtype=bool)
        self.unused = list(recodes)  # the values that are recoded, and that no row has
        if recodes:
            self._recode()
        self.texts = [text_of(value) for value in self.values]

    def _recode(self) -> None:
        """A labelled value of Stata's or SPSS's is known by its label, or else by its code."""
        meanings = {key_of(value): means for value, means in self.recodes.items()}
        used = set()
        for place, cell in enumerate(self.values):
            keys = key_of(cell), key_of(getattr(cell, "code", cell))
            if named := [key for key in keys if key in meanings]:
                self.values[place], self.is_recoded[place] = meanings[named[0]], True
                used.update(named)
        self.unused = [value for value in self.recodes if key_of(value) not in used]

    @property
    def is_unknown(self) -> np.ndarray:
        """For each row, whether it has a mark such as "?", or was recoded to one."""
        return self.among(missing.UNKNOWN)[self.places]

    def among(self, words: set[str]) -> np.ndarray:
        return np.array([text.casefold() in words for text in self.texts], dtype=bool)

    @property
    def is_filled(self) -> np.ndarray:
        return ~self.among(missing.IN_TEXT)

    @property
    def filled_texts(self) -> list[str]:
        """One for each row, so that they can be counted."""
        return np.array(self.texts, dtype=object)[self.places[self.is_filled[self.places]]].tolist()

    def first_problems(self) -> np.ndarray:
        """Marks such as "?" are queries, unless the codebook has answered them."""
        is_query = self.among(missing.UNKNOWN) & ~self.is_recoded
        return np.where(is_query, NOT_KNOWN, "").astype(object)


@dataclass(eq=False)
class TypedColumn:
    values: Any
    problems: np.ndarray  # each row's query, or empty text
    days: np.ndarray | None = None  # of a gestation
    question: str = ""  # what must be asked before the column can be read
    notes: list[Note] = field(default_factory=list)


def typed_column(cells: Cells, entry: Entry, decimal: str | None) -> TypedColumn:
    """Any kind but dates, which are read together."""
    if entry.kind in ("", "id", "category"):
        return TypedColumn(_labels(cells, entry.kind), cells.first_problems()[cells.places])
    ask = None if entry.written_as else _QUESTIONS.get(entry.kind)
    if ask and (question := ask(cells.filled_texts)):
        meanwhile = typed_column(cells, replace(entry, written_as=question.meanwhile), decimal)
        return replace(meanwhile, question=question.words)
    if entry.kind == "gestation":
        return _gestations(cells, entry)
    mark = decimal or measures.mark_shown(cells.texts)
    readers: dict[str, Callable[[str], float]] = {
        "number": partial(measures.number_in, mark=mark),
        "birth weight": partial(measures.grams_in, written_as=entry.written_as),
        "apgar": measures.apgar_in,
    }
    # A number that the reader has settled is not asked about again.
    return _measured(cells, entry, readers[entry.kind], keeps_numbers=entry.kind == "number")


def _labels(cells: Cells, kind: str) -> Any:
    """Text, or numbers if all are. A column that needs nothing done to it keeps its type."""
    is_levels = kind == "category" and cells.column.dtype.kind != "b"
    if not cells.is_recoded.any() and (not is_levels or cells.column.dtype == "category"):
        return cells.column.array
    values, is_filled = np.array(cells.texts, dtype=object), cells.is_filled
    keys = [key_of(text) for text in values[is_filled]]
    are_numbers = kind != "id" and all(isinstance(key, float) for key in keys)
    if are_numbers:
        values[is_filled] = whole_if_possible(np.array(keys, dtype=float)).tolist()
    values[~is_filled] = np.nan
    values[cells.among(missing.UNKNOWN)] = missing.UNKNOWN_VALUE
    column = pd.Series(values[cells.places])
    if not is_levels:
        return column.infer_objects().array
    if are_numbers:  # which would otherwise pass for a measurement
        return pd.Categorical(column, categories=sorted(set(values[is_filled])))
    return _in_order_of_meanings(column, cells)


def _in_order_of_meanings(column: pd.Series, cells: Cells) -> Any:
    """If the codebook has a meaning for every level. Categories cannot hold a mark of unknown."""
    present = set(column.dropna())
    named = [means for means in dict.fromkeys(cells.recodes.values()) if means in present]
    if len(named) < len(present) or cells.is_unknown.any():
        return column.array
    return pd.Categorical(column, categories=named)


def _measured(
    cells: Cells, entry: Entry, read: Callable[[str], float], *, keeps_numbers: bool = False
) -> TypedColumn:
    values, problems = np.full(len(cells.texts), np.nan), cells.first_problems()
    for place in np.flatnonzero(cells.is_filled):
        value = cells.values[place]
        is_settled = keeps_numbers and isinstance(value, float)
        try:
            number = value if is_settled else read(cells.texts[place])
            values[place] = measures.within(number, entry.bounds) if entry.bounds else number
        except Unreadable as problem:
            problems[place] = str(problem)
    of_rows = whole_if_possible(values[cells.places])
    if entry.bands:
        of_rows = _in_bands(of_rows, entry)
    return TypedColumn(of_rows, problems[cells.places])


def _in_bands(values: np.ndarray, entry: Entry) -> Any:
    """The highest standard band is the healthy one, and comes first to be a model's reference."""
    assert entry.bands is not None
    are_whole = entry.kind != "number" or bool((np.nan_to_num(values) % 1 == 0).all())
    names = measures.band_names(entry.bands, are_whole=are_whole)
    places = np.where(np.isnan(values), -1, np.searchsorted(entry.bands, values, side="right"))
    bands = pd.Categorical.from_codes(places, names, ordered=entry.kind == "number")
    return bands if bands.ordered else bands.reorder_categories(names[::-1])


def _gestations(cells: Cells, entry: Entry) -> TypedColumn:
    written_as, notes = entry.written_as, list[Note]()
    if not written_as and measures.has_decimal_weeks(cells.texts):
        written_as = "decimal weeks"
        said = f"Column {entry.column!r} was read as decimal weeks, since some cannot be days."
        notes.append(Assumption(advice=said))

    days = {}

    def completed_weeks(text: str) -> int:
        weeks, days_over = measures.gestation_in(text, written_as)
        days[text] = 7 * weeks + days_over
        return weeks

    typed = _measured(cells, entry, completed_weeks)
    typed.notes = notes
    if not entry.bands:
        of_rows = np.array([days.get(text, np.nan) for text in cells.texts])[cells.places]
        typed.days = whole_if_possible(np.where(np.isnan(typed.values), np.nan, of_rows))
        typed.notes += _heaping_notes(pd.Series(typed.values), entry)
    return typed


def _heaping_notes(weeks: pd.Series, entry: Entry) -> list[Note]:
    """A caution, not yet warned."""
    shares = weeks.value_counts(normalize=True)
    if weeks.count() < _FEWEST_TO_HEAP or shares.iloc[0] <= _MOST_IN_ONE_WEEK:
        return []
    return [
        Caution(
            f"For {shares.iloc[0]:.0%} of records, {mention.column(entry.name)} is "
            f"{shares.index[0]:g} weeks, so it may often have been guessed.",
            advice="Ask whether “9 months” or “term” is typed so.",
        )
    ]
