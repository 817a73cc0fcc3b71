"""DHIS2's raw export, which has a row for each count and none for a zero."""

import numpy as np
import pandas as pd

from obsrisk.core.columns import find_optional, name_key, numbers, refuse
from obsrisk.files import missing
from obsrisk.files.codebook.applying import first_like
from obsrisk.files.labels import without_attrs
from obsrisk.files.reading.source import unknown_cells
from obsrisk.files.vocabulary import YES, spelling
from obsrisk.maternity.inputs.cells import factorized_text, is_constant_within
from obsrisk.maternity.inputs.periods import period_columns, periods_in
from obsrisk.maternity.inputs.places import places_in
from obsrisk.notes import Assumption, Exclusion, Note

_OF_ELEMENTS = ("dataelement", "data_element", "data", "dx")
_OF_CATEGORIES = ("categoryoptioncombo", "catoptcombo", "category_option_combo")


def is_long(data: pd.DataFrame) -> bool:
    return bool(find_optional(data, *_OF_ELEMENTS) and find_optional(data, "value"))


def widened(data: pd.DataFrame, notes: list[Note]) -> tuple[pd.DataFrame, list[str]]:
    """A row for each place and period, and the columns of its elements. An absent row is blank."""
    data = _without_deleted(data, notes)
    element, value = data[find_optional(data, *_OF_ELEMENTS)], data[find_optional(data, "value")]
    refuse(element, element.isna(), "is missing", "Say what every row counts.")
    values = numbers(data, value.name, allow_missing=True)
    place, cell = _places_and_cells(data)
    others = without_attrs(data).drop(columns=[element.name, value.name])
    if find_optional(data, *_OF_CATEGORIES):
        is_repeat = first_like(without_attrs(data).drop(columns=value.name)) < np.arange(len(data))
        refuse(element, is_repeat, "repeats an earlier row", "Were two exports joined? Keep one.")

    firsts, row = np.unique(cell, return_inverse=True)
    of_spelling, spellings = factorized_text(element)
    element_of, elements = pd.factorize(pd.Series(map(name_key, spellings)))
    of_element = element_of[of_spelling]
    shape = len(firsts), len(elements)
    at = np.ravel_multi_index((row, of_element), shape)
    terms = np.bincount(at, ~np.isnan(values), np.prod(shape))
    sums = np.where(terms > 0, np.bincount(at, np.nan_to_num(values), np.prod(shape)), np.nan)
    sums[at[unknown_cells(value)]] = missing.UNKNOWN_VALUE
    if summed := (terms > 1).sum():
        said = f"For {summed:,} counts the export has several rows, as of categories."
        notes.append(Assumption(advice=f"{said} They were summed."))

    of_periods = [column.name for column in period_columns(data)]
    of_places = [n for n in others if is_constant_within(factorized_text(others[n])[0], place)]
    kept = list(dict.fromkeys([*of_places, *of_periods]))
    wide = data.iloc[firsts][[name for name in kept if name not in elements]].copy()
    for name, column in zip(elements, sums.reshape(shape).T, strict=True):
        wide[name] = column
    return wide, list(elements)


def _without_deleted(data: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    if not (name := find_optional(data, "deleted")):
        return data
    is_deleted = data[name].isin([cell for cell in data[name].unique() if spelling(cell) in YES])
    if is_deleted.any():
        notes.append(Exclusion(f"Values marked as deleted ({is_deleted.sum():,}) were left out."))
    return data[~is_deleted]


def _places_and_cells(data: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each row's place, and the first row of its place and period."""
    places, periods, nowhere = places_in(data), periods_in(data), np.zeros(len(data), dtype=int)
    place = nowhere if places is None else places.of_row
    step = nowhere if periods is None else periods.steps
    return place, first_like(pd.DataFrame({"place": place, "step": step}))
