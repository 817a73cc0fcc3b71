"""The variables of a Stata, SPSS or SAS file as columns: labels, dates and missing values."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.errors import InputError, listed
from obsrisk.files import missing
from obsrisk.files.labels import codes_of_labels, with_codes
from obsrisk.files.reading import statistical
from obsrisk.files.reading.cells import tidy
from obsrisk.files.reading.column_types import whole_if_possible
from obsrisk.files.reading.options import Options
from obsrisk.files.reading.source import remember
from obsrisk.files.vocabulary import ALIVE, DEAD, meaning_of, speaks_of_leaving, spelling, word_of
from obsrisk.notes import Assumption, Note

_MOST_OUTCOMES = 10


def read_variables(path: Path, kind: str, options: Options, notes: list[Note]) -> pd.DataFrame:
    """The whole file. A column shows its labels if every value has one, or they name outcomes."""
    stored, meta = statistical.read_whole(path, options.encoding, notes)
    if stored.empty:
        raise InputError(f"{path.name} has no rows of data.")
    program = kind.split()[0]
    declared = options.declared_missing(stored.columns)
    variables = [_Variable(stored[name], meta, program, declared[name]) for name in stored]

    frame = pd.DataFrame({variable.name: variable.column for variable in variables})
    rows = pd.RangeIndex(1, len(frame) + 1)
    unread = {variable.name: variable.unread for variable in variables if variable.unread}
    notes += [note for variable in variables for note in variable.notes]
    notes += missing.declared_notes({variable.name: variable.made_blank for variable in variables})
    notes += missing.unread_notes(unread, rows)
    if codes := {variable.name: variable.codes for variable in variables if variable.codes}:
        frame.attrs["codes"] = codes
    remember(
        frame,
        rows,
        unread,
        column_labels={name: text for name, text in meta.column_names_to_labels.items() if text},
        value_labels={v.name: v.some_labels for v in variables if v.some_labels},
        years=[
            variable.name for variable in variables if statistical.is_year_format(variable.display)
        ],
    )
    return frame


def as_typed(values: np.ndarray) -> np.ndarray:
    """Single-precision numbers as the decimals that were typed: 0.7, and not 0.699999988."""
    positions, distinct = pd.factorize(values.astype(np.float32), use_na_sentinel=False)
    return distinct.astype(str).astype(float)[positions]


class _Variable:
    """One column, taken step by step from what is stored to what it means."""

    def __init__(self, stored: pd.Series, meta: Any, program: str, declared: set[str]) -> None:
        self.name = str(stored.name)
        self.column = stored
        self.display = meta.original_variable_types.get(self.name) or ""
        self.labels: Mapping[Any, str] = meta.variable_value_labels.get(self.name, {})
        self.notes: list[Note] = []
        self.unread: dict[str, list[int]] = {}
        self.made_blank = 0
        self.codes: dict[str, Any] = {}  # by label, if the column shows its labels
        self.some_labels: dict[str, str] = {}  # by code, if it does not
        self._declared = declared

        storage = meta.readstat_variable_types.get(self.name)
        self._blank_missing_codes(meta)
        if storage == "string":
            self.column = self.column.map(lambda v: tidy(v) or None, na_action="ignore")
        else:
            self.column = pd.to_numeric(self.column)
            if storage == "float":
                self.column = pd.Series(as_typed(self.column.to_numpy()))
        self._blank_declared()
        if storage == "string" or not self._read_dates(program):
            self._read_labels()
        of_dates = pd.api.types.infer_dtype(self.column) in ("date", "datetime", "datetime64")
        self.column = missing.with_unknown(self.column, self.unread, of_dates=of_dates)

    def _blank_missing_codes(self, meta: Any) -> None:
        """Stata's .a to .z and SPSS's user-missing values say why a value is lacking."""
        letters = meta.missing_user_values.get(self.name, [])
        is_code = self.column.isin(letters)
        for bounds in meta.missing_ranges.get(self.name, []):
            is_code |= self.column.between(bounds["lo"], bounds["hi"])
        for code in self.column[is_code].unique():
            shown = f".{code}" if code in letters else spelling(code)
            self._blank(self.column == code, self.labels.get(code) or shown, shown)

    def _blank_declared(self) -> None:
        if self._declared:
            for value in self.column.dropna().unique():
                names = [spelling(value), spelling(self.labels.get(value, value))]
                if self._declared.intersection(names):
                    self._blank(self.column == value, *names)

    def _blank(self, cells: pd.Series, word: str, *other_names: str) -> None:
        if self._declared.intersection(map(spelling, [word, *other_names])):
            self.made_blank += int(cells.sum())
        else:
            self.unread.setdefault(word, []).extend(np.flatnonzero(cells).tolist())
        self.column = self.column.mask(cells)

    def _read_dates(self, program: str) -> bool:
        form = statistical.date_format(program, self.display)
        if form is None:
            return False
        # A labelled number among dates is a code, such as "not known".
        for code in self.column[self.column.isin(self.labels)].unique():
            self._blank(self.column == code, self.labels[code], spelling(code))
        dates = statistical.convert_dates(self.column, form)
        if (impossible := dates.isna() & self.column.notna()).any():
            self._blank(impossible, "<date out of range>")
        if form.period:
            self.notes.append(
                Assumption(
                    advice=(
                        f"Column {self.name!r} gives only the {form.period}, which was read as its "
                        "first day."
                    )
                )
            )
        self.column = dates
        return True

    def _names_an_outcome(self, code: Any) -> bool:
        """Whether its label says what became of somebody, and the code alone would not."""
        label = self.labels[code]
        meaning = meaning_of(word_of(label))
        if meaning in ("0", "1") and spelling(code) in ("0", "1"):
            return meaning != spelling(code)
        return word_of(label) in DEAD | ALIVE or speaks_of_leaving(label)

    def _read_labels(self) -> None:
        present = sorted(self.column.dropna().unique())
        named = [value for value in present if value in self.labels]
        names_outcomes = len(present) <= _MOST_OUTCOMES and any(map(self._names_an_outcome, named))
        if named and (len(named) == len(present) or names_outcomes):
            codes = [code if isinstance(code, str) else float(code) for code in present]
            self.column = with_codes(statistical.labelled(self.column, self.labels), codes)
            self.codes = codes_of_labels(self.column)
            return
        self.some_labels = {spelling(code): label for code, label in self.labels.items()}
        if named:
            meanings = listed((f"{spelling(code)} = {self.labels[code]}" for code in named), 5)
            self.notes.append(
                Assumption(
                    advice=(
                        f"Column {self.name!r} was kept as numbers, but some have labels "
                        f"({meanings}). "
                        "Name any that mean 'missing' with missing= (--missing)."
                    )
                )
            )
        if self.column.dtype.kind == "f":
            self.column = pd.Series(whole_if_possible(self.column.to_numpy()))
