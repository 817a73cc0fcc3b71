"""The values that can be read, and yet are probably wrong."""

import datetime as dt
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.files import missing
from obsrisk.files.codebook.applying import IN_THE_CODEBOOK, Applied, first_like
from obsrisk.files.codebook.codebook import Entry, text_of
from obsrisk.files.codebook.columns import TypedColumn
from obsrisk.files.labels import without_attrs
from obsrisk.files.vocabulary import NO, YES, word_of, words_of_name
from obsrisk.register.spellings import other_spellings

_GAP, _GAP_OF_A_CODE = 4, 1.5  # times as far from the median as any nearer value
_LEAST_YEARS_OUT = 2
_CODE = re.compile(r"-?9{2,}8?|-9|9|8{2,}")
# The weights that stand for 22 and 28 weeks where gestation is unknown, and low weight for preterm.
_WEEKS, _GRAMS, _LAST_WEEK_OF_GROWTH = (22, 28, 37), (500, 1000, 2500), 39
_LIGHTEST, _HEAVIEST = 0.4, 2.5  # times that rough weight
_BY_CHANCE = 0.01  # pairs of rows that would be alike, if the columns were independent
_NO_ANSWER = re.compile(r"unknown|n[o'’]t (know|record|stat|done|avail)|^(nr|nk|dk|unk)$")
_SEXES = {"male", "female", "boy", "girl", "m", "f"}


class Query(NamedTuple):
    place: int | np.integer  # of its row
    column: Any  # the source's, or None for the whole row
    problem: str
    subject: str  # for counting them, such as "repeated rows"
    means: str | None = None  # what to suggest that the value be recoded to


# Arithmetic


def far_out(values: Array, gap: float, least: float = 0) -> Array:
    """The few values beyond a wide gap: ``gap`` times as far from the median as any nearer one."""
    distance = np.abs(values - np.nanmedian(values))
    distinct = np.unique(distance[distance > 0])
    outer_half = distinct[(len(distinct) - 1) // 2 :]
    for nearer, further in pairwise(outer_half):
        is_beyond = distance >= further
        is_few = is_beyond.sum() <= np.isfinite(values).sum() / 4
        if further > max(gap * nearer, least) and is_few:
            return is_beyond
    return np.zeros(len(values), dtype=bool)


def rough_weight(weeks: Array) -> Array:
    """Grams at each gestation, growing at steady rates between three points. It is no centile."""
    growth = np.diff(np.log(_GRAMS)) / np.diff(_WEEKS)
    from_the_middle = np.minimum(weeks, _LAST_WEEK_OF_GROWTH) - _WEEKS[1]
    return _GRAMS[1] * np.exp(from_the_middle * np.where(from_the_middle < 0, *growth))


def is_at_odds(grams: Array, weeks: Array) -> Array:
    share = grams / rough_weight(weeks)
    return (share < _LIGHTEST) | (share > _HEAVIEST)


def pairs_alike_by_chance(table: pd.DataFrame) -> float:
    """The pairs of rows, times each column's chance that two rows have the same value."""
    shares = (np.bincount(pd.factorize(own)[0] + 1) / len(table) for _, own in table.items())
    return len(table) ** 2 / 2 * float(np.prod([share @ share for share in shares]))


# The queries


def queries_of(applied: Applied, rows: Array) -> list[Query]:
    """Each cell has at most one. ``rows`` are what the user calls the rows."""
    found = [*_of_whole_rows(applied, rows)]
    for entry, typed in applied.typed.items():
        for place in np.flatnonzero(typed.problems != ""):
            problem = typed.problems[place]
            found.append(Query(place, entry.column, f"It {problem}.", _subject_of(problem)))
        if typed.question:
            found.append(_of_the_column(entry, typed, applied))
        else:
            found += _doubts_of(entry, typed, applied, rows)
    found += _of_weights(applied)
    # A repeated row has the same faults again, which are asked about once.
    is_repeat = {one.place for one in found if one.column is None} | {
        *np.flatnonzero(~applied.is_kept)
    }
    of_each_cell: dict[tuple[Any, Any], Query] = {}
    for one in found:
        if one.column is None or one.place not in is_repeat:
            of_each_cell.setdefault((one.place, one.column), one)
    return sorted(of_each_cell.values(), key=lambda one: int(one.place))


def _of_the_column(entry: Entry, typed: TypedColumn, applied: Applied) -> Query:
    """It stands at the first sound cell, or the first of them that has decimals."""
    texts = applied.cells[entry.column].typed.map(text_of)
    is_sound = (texts != "") & (typed.problems == "")
    place = np.argmax(is_sound * (1 + texts.str.fullmatch(r"\d+[.,]\d+")))
    asked = f"The column {typed.question} {IN_THE_CODEBOOK}"
    return Query(place, entry.column, asked, "questions on a whole column")


def _subject_of(problem: str) -> str:
    if problem.startswith("is before"):
        return "dates out of order"
    return "impossible values" if problem.startswith("is impossible") else "unreadable values"


def _each(is_doubted: Any, entry: Entry, *said: Any) -> list[Query]:
    return [Query(place, entry.column, *said) for place in np.flatnonzero(is_doubted)]


def _of_whole_rows(applied: Applied, rows: Array) -> Iterator[Query]:
    """With no id in common, a repeat is queried only if chance would hardly make it."""
    ids = [entry.column for entry in applied.typed if entry.kind == "id"]
    others = without_attrs(applied.source).drop(columns=ids)
    if others.shape[1] > 2:
        for place in np.flatnonzero(others.isna().all(axis=1)):
            yield Query(place, None, f"It is empty{', but for its id' * bool(ids)}.", "empty rows")
    if applied.book.repeats:
        return
    alike = first_like(others)
    is_alike = alike < np.arange(len(alike))
    is_unlikely = pairs_alike_by_chance(others[~is_alike]) < _BY_CHANCE
    for place in np.flatnonzero(applied.is_repeat | (is_alike & is_unlikely)):
        if applied.is_repeat[place]:
            said = f"It repeats row {rows[applied.repeats[place]]}."
            yield Query(place, None, said, "repeated rows", "drop")
        else:
            doubt = "under another id" if ids else "unless they are twins. There is no id to tell"
            yield Query(
                place, None, f"It repeats row {rows[alike[place]]}, {doubt}.", "repeated rows"
            )


def _doubts_of(entry: Entry, typed: TypedColumn, applied: Applied, rows: Array) -> list[Query]:
    column = pd.Series(typed.values)
    if entry.kind == "id":
        first = first_like(column.to_frame())
        repeated = np.flatnonzero(
            (first < np.arange(len(first))) & column.notna() & ~applied.is_repeat
        )
        said = "It is also the id of row {}, which differs."
        return [
            Query(at, entry.column, said.format(rows[first[at]]), "repeated ids") for at in repeated
        ]
    if entry.kind == "category":
        return _of_levels(column, entry)
    if entry.kind == "date":
        return _of_dates(column, entry)
    if entry.bands or column.count() < 2:
        return []
    if entry.kind == "birth weight":
        return _each(
            column == 999, entry, "It may be a code for not known.", "doubtful values", "?"
        )
    return _of_numbers(column, entry) if entry.kind == "number" and not entry.bounds else []


def _of_numbers(column: pd.Series, entry: Entry) -> list[Query]:
    values = column.to_numpy(dtype=float)
    codes = [value for value in column.dropna().unique() if _CODE.fullmatch(text_of(value))]
    is_code = column.isin(codes) & far_out(values, _GAP_OF_A_CODE, least=5)
    is_time = re.search(r"stay|\b(age|los|time|hours|days|months)\b", words_of_name(entry.column))
    is_negative = (values < 0) & bool(is_time) & (np.mean(values < 0) < 0.25)
    how = "doubtful values", missing.UNKNOWN_DATE
    return [
        *_each(is_code, entry, "It may be a code for not known.", *how),
        *_each(
            is_negative,
            entry,
            "It is impossible: a time cannot be below 0.",
            "impossible values",
            "?",
        ),
        *_each(
            far_out(values, _GAP, least=5 * _step_of(values)),
            entry,
            "It is far from all the other values.",
            *how,
        ),
    ]


def _step_of(values: Array) -> float:
    """The least difference between two values."""
    return float(np.diff(np.unique(values[np.isfinite(values)])).min(initial=np.inf))


def _of_dates(column: pd.Series, entry: Entry) -> list[Query]:
    is_date = column.notna() & (column != missing.UNKNOWN_DATE)
    if not is_date.any():
        return []
    days = column[is_date].map(lambda date: date.toordinal()).reindex(column.index).to_numpy(float)
    tomorrow = dt.date.today().toordinal() + 1
    is_future = (days > tomorrow) & (np.mean(days > tomorrow) < 0.25)  # or else they are plans
    is_far = far_out(days, _GAP, least=365 * _LEAST_YEARS_OUT)
    return [
        *_each(is_future, entry, "It is in the future.", "impossible values", "?"),
        *_each(is_far, entry, "It is years from all the other dates.", "doubtful values", "?"),
    ]


def _of_levels(column: pd.Series, entry: Entry) -> list[Query]:
    texts = column.astype(object).map(lambda one: one if isinstance(one, str) else text_of(one))
    counts = texts[column.notna()].value_counts()
    spellings, found = other_spellings(counts.to_dict()), []
    for level, usual in spellings.items():
        said = f"It may be another spelling of “{usual}”."
        found += _each(texts == level, entry, said, "other spellings", usual)

    levels = counts.groupby(lambda level: spellings.get(level, level)).sum().sort_values()
    usual, others = levels.index[-2:], levels.index[:-2]
    words = {word_of(level) for level in usual}
    if (words <= YES | NO or words <= _SEXES) and levels[others].sum() < 0.1 * levels.sum():
        for level in (one for one in others if not _NO_ANSWER.search(word_of(one))):
            said = f"It is neither “{usual[1]}” nor “{usual[0]}”."
            found += _each(texts == level, entry, said, "doubtful values")
    return found


def _of_weights(applied: Applied) -> list[Query]:
    """The first weight of the table, against its first gestation."""
    first: dict[str, tuple[Entry, TypedColumn]] = {}
    for entry, typed in applied.typed.items():
        if not (entry.bands or typed.question):
            first.setdefault(entry.kind, (entry, typed))
    if not {"gestation", "birth weight"} <= first.keys():
        return []
    (_, gestation), (entry, weight) = first["gestation"], first["birth weight"]
    said = "It is at odds with a gestation of {:g} weeks. One of the two is probably wrong."
    return [
        Query(at, entry.column, said.format(gestation.values[at]), "weights at odds with gestation")
        for at in np.flatnonzero(is_at_odds(weight.values, gestation.values))
    ]
