"""The columns of a maternity's tables: their names, and what their cells may say."""

from collections.abc import Collection, Mapping
from typing import Literal, get_args

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.events import values_of
from obsrisk.core.columns import find, find_optional, numbers, refuse
from obsrisk.errors import choose, listed
from obsrisk.files import missing
from obsrisk.files.codebook.codebook import Entry, text_of
from obsrisk.files.codebook.columns import NOT_KNOWN, Cells, TypedColumn, typed_column
from obsrisk.files.reading.source import unknown_cells
from obsrisk.files.vocabulary import ALIVE, DEAD, NO, YES, words_of_name
from obsrisk.notes import Assumption, Note

Blanks = Literal["zero", "missing"]
GestationAs = Literal["weeks.days", "decimal weeks", "days"]
Meanings = Mapping[str, Collection[str]]  # each level, with its other spellings

_OTHER_NAMES = {
    "period": ("periodid", "periodcode", "periodname"),
    "date": ("date_of_delivery", "delivery_date"),
    "gestation": ("weeks", "gestational_age"),
    "grams": ("birth_weight", "birthweight"),
    "caesarean": ("cesarean", "mode_of_delivery"),
    "previous_caesareans": ("previous_cesareans",),
    "maternal_death": ("mother_died",),
    "caesareans": ("cesareans", "caesarean_sections"),
    "stillbirths": ("still_births",),
    "fresh": ("fresh_stillbirths",),
    "macerated": ("macerated_stillbirths",),
}
_NOT_KNOWN = {"", "unknown", "not known", "not recorded", *missing.IN_TEXT}
YES_OR_NO: Meanings = {"no": NO, "yes": YES}
DIED_OR_NOT: Meanings = {"no": NO | ALIVE, "yes": YES | DEAD - {"event"}}
_GRAMS_AS_TYPED = (100, 8000)  # a plain number in this range needs no unit to be guessed


def column_in(data: pd.DataFrame, name: str) -> pd.Series | None:
    """The column with this name or with another that is usual for it, if there is one."""
    found = find_optional(data, name, *_OTHER_NAMES.get(name, ()))
    return None if found is None else data[found]


def needed_column(data: pd.DataFrame, name: str) -> pd.Series:
    return data[find(data, name, *_OTHER_NAMES.get(name, ()))]


def checked_blanks(blanks: str | None, option: str = "blanks") -> str | None:
    return None if blanks is None else choose(option, blanks, get_args(Blanks))


def factorized_text(column: pd.Series) -> tuple[Array, list[str]]:
    """Each row's place among the column's texts, without stray spaces. A blank is empty text."""
    spelling_of_row, spellings = pd.factorize(column, use_na_sentinel=False)
    place_of_spelling, texts = pd.factorize(pd.Series(map(text_of, spellings), dtype=object))
    return place_of_spelling[spelling_of_row], list(texts)


def is_constant_within(values: Array, group: Array) -> bool:
    """Whether each group has one value, as each facility has one district."""
    one_of_each = np.empty(group.max() + 1, dtype=values.dtype)
    one_of_each[group] = values
    return bool((values == one_of_each[group]).all())


def levels_in(column: pd.Series, meanings: Meanings) -> Array:
    """Each row's place among the levels, or NaN if it is not known. Other words are refused."""
    place_of = dict.fromkeys(_NOT_KNOWN, np.nan)
    for place, (level, others) in enumerate(meanings.items()):
        place_of |= dict.fromkeys([level, *others], place)
    rows, values = values_of(column)
    places = [place_of.get(one.word, place_of.get(words_of_name(one.word), -1)) for one in values]
    of_rows = np.array([*places, np.nan])[rows]
    remedy = f"It may be {listed(meanings)}, or blank. A codebook can recode the rest."
    refuse(column, of_rows < 0, "has another value", remedy)
    return of_rows


def yes_or_no(
    column: pd.Series,
    blanks: str | None,
    notes: list[Note],
    meanings: Meanings = YES_OR_NO,
    among: Array | bool = True,
) -> Array:
    """1, 0, or NaN if it is not known. Where blanks outnumber the noes, they may be noes."""
    answers = levels_in(column, meanings)
    is_blank = column.isna().to_numpy() & ~unknown_cells(column) & among
    if blanks is None and is_blank.sum() > ((answers == 0) & among).sum():
        remedy = (
            "It is more often blank than no. Say whether a blank is no, with blanks='zero', or is "
            "not known, with blanks='missing'."
        )
        refuse(column, is_blank, "is blank", remedy)
    if blanks == "zero" and is_blank.any():
        answers[is_blank] = 0
        said = f"Blanks in {mention.column(column.name)} ({is_blank.sum():,}) were read as no."
        notes.append(Assumption(said))
    return answers


def whole_numbers(column: pd.Series, least: int, most: int) -> Array:
    """A count of a woman's, such as her parity, which may be blank."""
    values = numbers(column.to_frame(), column.name, allow_missing=True)
    is_wrong = (values % 1 > 0) | (values < least) | (values > most)
    remedy = "Correct it. Set a code for 'unknown' to missing, with a codebook or with missing=."
    refuse(column, is_wrong, f"is not a whole number from {least} to {most}", remedy)
    return values


def completed_weeks(column: pd.Series, written_as: str | None, notes: list[Note]) -> Array:
    """A gestation as a codebook would read it, except that no cell may be unreadable."""
    written_as = written_as and choose("gestation_as", written_as, get_args(GestationAs))
    typed = _as_in_a_codebook(column, "gestation", written_as or "")
    if typed.question:
        values = pd.to_numeric(column.astype(object), errors="coerce")
        has_two_readings = (values % 1 > 0) | (values > 100)
        refuse(
            column,
            has_two_readings if has_two_readings.any() else column.notna(),
            "can be read in two ways",
            f"It {typed.question} with gestation_as=, or in a codebook.",
        )
    _refuse_problems(column, typed.problems)
    notes += typed.notes
    return np.asarray(typed.values, dtype=float)


def grams_at_birth(column: pd.Series) -> Array:
    typed = _as_in_a_codebook(column, "birth weight")
    if typed.question:
        refuse(column, column.notna(), "has no clear unit", f"It {typed.question} in a codebook.")
    as_typed = pd.to_numeric(column, errors="coerce").astype(float)
    is_plain = as_typed.between(*_GRAMS_AS_TYPED).to_numpy()
    _refuse_problems(column, np.where(is_plain, "", typed.problems))
    return np.where(is_plain, as_typed, typed.values)


def _as_in_a_codebook(column: pd.Series, kind: str, written_as: str = "") -> TypedColumn:
    """A cell that an earlier codebook could not read stays missing, since it has been counted."""
    bare = pd.Series(column.array, name=column.name)
    entry = Entry(column.name, column.name, kind, written_as=written_as)
    return typed_column(Cells(bare, {}), entry, decimal=None)


def _refuse_problems(column: pd.Series, problems: Array) -> None:
    remedy = (
        f"{mention.option('check_register', 'obsrisk check')} lists every such cell. With its "
        "codebook they count as missing."
    )
    for problem in pd.unique(problems):
        if problem not in ("", NOT_KNOWN):
            refuse(column, problems == problem, f"{problem},", remedy)
