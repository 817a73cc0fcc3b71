"""A table as its codebook says, with a list of the cells that could not be read."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.errors import InputError, listed
from obsrisk.files import missing
from obsrisk.files.codebook.codebook import Codebook, Entry, text_of
from obsrisk.files.codebook.columns import NOT_KNOWN, Cells, TypedColumn, typed_column
from obsrisk.files.codebook.dates import typed_dates
from obsrisk.files.labels import without_attrs
from obsrisk.files.reading.source import Source, file_rows, recall, remember
from obsrisk.notes import SUBJECTS, Assumption, Caution, Counted, Exclusion, LeftOut, Note, notes_in
from obsrisk.wording import series_of

IN_THE_CODEBOOK = "under 'means', in the codebook's row for the column."
FETUSES = "fetuses"
_FEW, _MANY = 10, 0.2  # cells that cannot be read: their number, and their share of a column


def first_like(table: pd.DataFrame) -> np.ndarray:
    """For each row, the place of the first that has the same in every column."""
    if table.columns.empty:
        return np.zeros(len(table), dtype=int)
    codes = pd.DataFrame({at: pd.factorize(own)[0] for at, (_, own) in enumerate(table.items())})
    pattern = codes.groupby(list(codes), sort=False).ngroup().to_numpy()
    return np.unique(pattern, return_index=True)[1][pattern]


def repeated_rows(table: pd.DataFrame, ids: Sequence[Any]) -> np.ndarray:
    """For each row, the place of the first that it repeats, or else its own.

    A repeat is the same in one id, and in every column that is no id. It may have been given a new
    serial number.
    """
    ids = list(dict.fromkeys(ids))
    in_the_rest = first_like(table.drop(columns=ids))

    def first_with_the_same(names: Sequence[Any]) -> np.ndarray:
        columns = [in_the_rest, *(table[name].array for name in names)]
        return first_like(pd.DataFrame(dict(enumerate(columns))))

    first = first_with_the_same(ids)
    if len(ids) == 1:
        return first
    for name in ids:
        with_this_id = first_with_the_same([name])
        first = np.where(table[name].notna(), np.minimum(first, with_this_id), first)
    return first


def _but_for_twins(repeats: np.ndarray, fetuses: Any) -> np.ndarray:
    """Twins may be alike in every column, so as many rows as there are fetuses are no repeats."""
    places = np.arange(len(repeats))
    earlier_alike = pd.Series(places).groupby(repeats).cumcount().to_numpy()
    stated = pd.to_numeric(np.asarray(fetuses), errors="coerce")
    return np.where(earlier_alike < stated, places, repeats)


@dataclass(frozen=True, eq=False)
class Applied:
    """Every row is still there. ``data`` leaves out any repeats that the codebook drops."""

    source: pd.DataFrame
    book: Codebook
    cells: Mapping[Any, Cells]  # by the source's column
    typed: Mapping[Entry, TypedColumn]
    repeats: np.ndarray

    @classmethod
    def of(cls, source: pd.DataFrame, book: Codebook, decimal: str | None = None) -> Self:
        if source.columns.has_duplicates:
            raise InputError("Two columns have one name. Rename one of them.")
        named = [name for name in source if book.of_column(name) or name in book.recodes]
        cells = {name: Cells(source[name], book.recodes.get(name, {})) for name in named}
        entries = [one for name in named for one in book.of_column(name) or [Entry(name, name)]]
        dates = typed_dates({one: cells[one.column] for one in entries if one.kind == "date"})
        typed = {
            one: dates.get(one) or typed_column(cells[one.column], one, decimal) for one in entries
        }
        ids = [entry.column for entry in entries if entry.kind == "id"]
        repeats = np.arange(len(source))
        if ids or book.repeats:
            repeats = repeated_rows(without_attrs(source), ids)
            by_new_name = {entry.name: own.values for entry, own in typed.items()}
            if (fetuses := by_new_name.get(FETUSES, source.get(FETUSES))) is not None:
                repeats = _but_for_twins(repeats, fetuses)
        return cls(source, book, cells, typed, repeats)

    @property
    def is_repeat(self) -> np.ndarray:
        return self.repeats < np.arange(len(self.repeats))

    @property
    def is_kept(self) -> np.ndarray:
        return ~(self.is_repeat & (self.book.repeats == "drop"))

    def refuse_open_questions(self) -> None:
        asked = {
            f"Column {entry.column!r} {typed.question} {IN_THE_CODEBOOK}": None
            for entry, typed in self.typed.items()
            if typed.question
        }
        if asked:
            raise InputError(" ".join(asked))

    def data(self) -> pd.DataFrame:
        """The typed rows, with their labels and notes. Any caution is not yet warned."""
        source, columns = without_attrs(self.source), []
        for name, column in source.items():
            own = [(one, typed) for one, typed in self.typed.items() if one.column == name]
            columns += [] if own else [(name, column.array)]
            for entry, typed in own:
                columns.append((entry.name, typed.values))
                columns += [] if typed.days is None else [(f"{entry.name}_days", typed.days)]
        if twice := [name for name, count in Counter(n for n, _ in columns).items() if count > 1]:
            raise InputError(
                f"The codebook makes two columns called {listed(twice)}. Give one another name."
            )
        data = pd.DataFrame(dict(columns)).set_axis(source.index)
        self._pass_on_the_source(data)
        data.attrs["notes"] = (*notes_in(self.source.attrs), *self._notes())
        return data if self.is_kept.all() else data[self.is_kept].copy()

    def _pass_on_the_source(self, data: pd.DataFrame) -> None:
        """What the file said of a column holds under a new name, unless its values changed."""
        source = self.source
        old_name = {name: name for name in source if name not in self.cells}
        for entry in self.typed:
            if entry.kind in ("", "id", "category") and entry.column not in self.book.recodes:
                old_name[entry.name] = entry.column

        def renamed(by_column: Mapping[Any, Any]) -> dict[Any, Any]:
            return {new: by_column[old] for new, old in old_name.items() if old in by_column}

        labels = renamed(of_file := recall(source, "column_labels", {}))
        for entry, typed in self.typed.items():
            if label := entry.label or of_file.get(entry.column):
                labels[entry.name] = label
                if typed.days is not None:
                    labels[f"{entry.name}_days"] = f"{label.removesuffix(' (weeks)')} (days)"
        known = {
            "column_labels": labels,
            "value_labels": renamed(recall(source, "value_labels", {})),
        }
        data.attrs = {**source.attrs, "codes": renamed(source.attrs.get("codes", {}))}
        data.attrs["source"] = Source(records=len(data), **known)
        rows = file_rows(source.iloc[:, 0])
        if rows is not None and data.index.equals(pd.RangeIndex(len(data))):
            unread = renamed(recall(source, "unread", {})) | self._unread()
            remember(data, pd.Index(rows), unread, **known)

    def _unread(self) -> missing.Unread:
        """What the file had in the cells that are unknown, so that none passes for a blank."""
        unread = {}
        for entry, typed in self.typed.items():
            cells = self.cells[entry.column]
            texts = cells.typed[(typed.problems != "") | cells.is_unknown].map(text_of)
            if rows_of_each := texts.groupby(texts).groups:
                unread[entry.name] = {text: rows.tolist() for text, rows in rows_of_each.items()}
        return unread

    def _notes(self) -> list[Note]:
        of_columns = dict.fromkeys(note for typed in self.typed.values() for note in typed.notes)
        return [*of_columns, *self._unread_notes(), *self._recoding_notes(), *self._repeat_notes()]

    def _recoding_notes(self) -> list[Note]:
        counts, unused = [], []
        for name, cells in self.cells.items():
            if count := cells.is_recoded[cells.places].sum():
                counts.append(f"{count:,} in {name!r}")
            if cells.unused:
                unused.append(f"{listed(cells.unused)} in {name!r}")
        said = {
            f"Cells that the codebook recoded: {', '.join(counts)}.": counts,
            f"The codebook recodes values that no row has: {'; '.join(unused)}.": unused,
        }
        return [Assumption(advice=sentence) for sentence, holds in said.items() if holds]

    def _unread_notes(self) -> list[Note]:
        lost, mostly = {}, {}
        for entry, typed in list(self.typed.items())[::-1]:  # so that a column's first entry stands
            if count := (~np.isin(typed.problems, ["", NOT_KNOWN]) & self.is_kept).sum():
                lost[entry.column] = f"{count:,} of {mention.column(entry.name)}"
            if count > max(_FEW, _MANY * len(self.cells[entry.column].filled_texts)):
                mostly[entry.column] = mention.column(entry.name)
        if not lost:
            return []
        counts = series_of([lost[name] for name in self.cells if name in lost])
        advice = f"{mention.option('check_register', 'obsrisk check')} lists them."
        said = f"Values that could not be read, or were impossible, count as missing: {counts}."
        of_many = Caution(
            f"Over {_MANY:.0%} of the values of {SUBJECTS} could not be read.",
            advice="Check its kind and its unit in the codebook.",
            about=list(mostly.values()),
        )
        return [Exclusion(said, advice=advice), *([of_many] if mostly else [])]

    def _repeat_notes(self) -> list[Note]:
        count, total = int(self.is_repeat.sum()), len(self.source)
        said = f"Of {total:,} rows, {count:,} repeated an earlier one"
        if count and self.book.repeats == "drop":
            counted = Counted(count, total, {"repeated": count})
            return [LeftOut.of(f"{said}, and {'was' if count == 1 else 'were'} left out.", counted)]
        if count and not self.book.repeats:
            advice = "In the codebook's row for 'repeated rows', write 'drop' or 'keep'."
            return [Caution(f"{said}, and those people count twice.", advice=advice)]
        return []
