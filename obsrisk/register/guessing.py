"""What each column seems to hold, from its name and its cells. It is only ever a suggestion."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.files.calendars import Calendar, Ethiopian, Gregorian
from obsrisk.files.codebook import measures
from obsrisk.files.codebook.codebook import Codebook, Entry
from obsrisk.files.codebook.columns import Cells
from obsrisk.files.codebook.dates import date_cells, is_before, likely_orders, typed_dates
from obsrisk.files.date_cells import DateCells
from obsrisk.files.dates import ORDERS, take_apart
from obsrisk.files.reading.source import recall
from obsrisk.files.vocabulary import words_of_name

_FEW_LEVELS, _MOST_LEVELS = 12, 50
_MOST = 0.6  # of a column's cells, which must fit a kind
_SAMPLED = 500
_DATES_COMPARED = 10  # on each side of a column of dates, to see which it follows
_SELDOM = 0.05
_UNIT_OF = {"gestation": "weeks", "birth weight": "g"}

_ID = r"\b(id|no|num|number|numero|serial|sn|s n|folder|mrn|code|dossier|record)\b"
_OF_ANOTHER = r"\b(mother|maternal|mat|mere|madre|mae|household|cluster|sampl\w*|survey|gain)\b"
_DATE = r"\b(date|dob|doa|dod|fecha|data|born)\b"
_GESTATION = r"gest|\b(e?ga|pog|weeks|wks|sa|terme)\b"
_WEIGHT = r"weight|\b(b?wt|bw|grams?|poids|peso)\b"
_OF_BIRTH = r"birth|\b(born|bwt?|dob)\b|naiss|nac|nasc|deliver"
# The dates of a stay, in their order.
_STAGES = (
    _OF_BIRTH,
    r"admi|\bdoa\b|entr|ingres",
    r"discharg|death|died|\b(dod|left|exit|out|alta|seen)\b|outcome|sortie|deces|egres|obito",
)
# Our own wide bounds, of which a column takes the first that holds most of its values.
_BOUNDS: dict[str, list[tuple[float, float]]] = {
    r"\btemp": [(25, 43), (77, 110)],
    rf"(?=.*{_OF_ANOTHER})(?=.*\b(age|edad|idade)\b)": [(10, 60)],
    r"\b(parit[ye]|para|gravid\w*)\b": [(0, 20)],
    r"\bph\b": [(6.3, 8)],
    r"\b(spo 2|saturation)\b": [(1, 100)],
}


def _speaks_of(pattern: str, name: Any) -> bool:
    return bool(re.search(pattern, words_of_name(name)))


def _mostly(texts: Sequence[str], read: Callable[[str], Any]) -> bool:
    def fits(text: str) -> bool:
        try:
            return read(text) is not None
        except measures.Unreadable:
            return False

    return sum(map(fits, texts)) >= _MOST * len(texts) > 0


def _as_date(text: str) -> Any:
    written = take_apart(text)
    readings = (written.year_month_day(order, "gregorian") for order in ORDERS if written)
    return next(filter(None, readings), None)


def _mostly_in_any_unit(texts: Sequence[str], read: Callable[..., Any], *units: str) -> bool:
    return any(_mostly(texts, partial(read, written_as=unit)) for unit in units)


def _is_gestation(name: Any, texts: Sequence[str]) -> bool:
    is_named = _speaks_of(_GESTATION, name) and not _speaks_of(r"stay|\bage (in )?weeks", name)
    with_a_unit = sum(bool(re.match(r"\d\d ?(\+|w)", text)) for text in texts)
    is_likely = is_named or with_a_unit > len(texts) / 4
    return is_likely and _mostly_in_any_unit(texts, measures.gestation_in, "decimal weeks", "days")


def _is_birth_weight(name: Any, texts: Sequence[str], is_of_babies: bool) -> bool:
    """Only among babies is a plain "weight" one."""
    is_weight = _speaks_of(_WEIGHT, name) and not _speaks_of(_OF_ANOTHER, name)
    is_likely = is_weight and (is_of_babies or _speaks_of(rf"{_OF_BIRTH}|gram|\bk?g\b", name))
    return is_likely and _mostly_in_any_unit(texts, measures.grams_in, "", "lb")


def guessed_kind(cells: Cells, *, is_of_babies: bool) -> str:
    """Or nothing, for free text and for durations."""
    name, every = cells.column.name, cells.filled_texts
    texts, distinct = every[:: 1 + len(every) // _SAMPLED], len(set(every))
    are_numbers = _mostly(texts, measures.number_in)
    if _speaks_of("apgar", name) and _mostly(texts, measures.apgar_in):
        return "apgar"
    if _is_gestation(name, texts):
        return "gestation"
    if _is_birth_weight(name, texts, is_of_babies):
        return "birth weight"
    if (_speaks_of(_DATE, name) or not are_numbers) and _mostly(texts, _as_date):
        return "date"
    is_id = _speaks_of(_ID, name) and not _speaks_of(rf"{_OF_ANOTHER}|\bof\b", name)
    if is_id and distinct >= _MOST * len(every) > 0:
        return "id"
    if are_numbers:
        return "number"
    has_levels = 0 < distinct <= np.clip(len(every) / 2, _FEW_LEVELS, _MOST_LEVELS)
    return "category" if has_levels and cells.column.dtype.kind != "m" else ""


def _bounds(cells: Cells) -> tuple[float, float] | None:
    for pattern, choices in _BOUNDS.items():
        if _speaks_of(pattern, cells.column.name):
            numbers = np.array(measures.bare_numbers(cells.filled_texts))
            for low, high in choices:
                if np.mean((low <= numbers) & (numbers <= high)) >= _MOST:
                    return low, high
    return None


def _short_name(wanted: Any, taken: set[str]) -> str:
    """In small letters, with no spaces. A name in another script is kept."""
    stem = "_".join(words_of_name(wanted).split())
    if not re.search("[a-z]", stem) or re.fullmatch("[a-z0-9_]+", str(wanted)):
        stem = str(wanted)
    name, number = stem, 1
    while name in taken or f"{name}_days" in taken:
        number += 1
        name = f"{stem}_{number}"
    taken.add(name)
    return name


def guessed_entries(source: pd.DataFrame, given: Codebook) -> list[Entry]:
    """The codebook's own entries, and one for each column that it does not describe."""
    cells = {name: Cells(source[name], given.recodes.get(name, {})) for name in source}
    is_of_babies = any(_speaks_of(f"apgar|{_GESTATION}", name) for name in source)
    taken = {*map(str, source), *(str(entry.name) for entry in given.entries)}
    entries = []
    for name in source:
        own = given.of_column(name)
        if own and own[0].kind:
            entries += own
            continue
        kind = guessed_kind(cells[name], is_of_babies=is_of_babies)
        bounds = _bounds(cells[name]) if kind == "number" else None
        if own:
            entries += [replace(own[0], kind=kind, bounds=bounds), *own[1:]]
            continue
        taken.discard(str(name))
        label = recall(source, "column_labels", {}).get(name, str(name))
        entry = Entry(name, _short_name(name, taken), kind, _with_unit(label, kind), bounds=bounds)
        entries.append(entry)
        if kind in measures.BANDS:
            of_bands = _short_name(f"{entry.name}_band", taken)
            label = entry.label and re.sub(r"( \(.*\))?$", r" band\1", entry.label, count=1)
            entries.append(replace(entry, name=of_bands, label=label, bands=measures.BANDS[kind]))
    return _with_dates_settled(entries, cells)


def _with_unit(label: str, kind: str) -> str:
    """A label that is only a column's code gives way to obsrisk's own wording of its name."""
    if kind in _UNIT_OF:
        bare = re.sub(
            r"[ _]*[(\[]?\b(k?g|kg/g|gms?|grams|weeks|wks)[)\]]?$", "", label.replace("_", " ")
        )
        return f"{bare or kind.capitalize()} ({_UNIT_OF[kind]})"
    return "" if re.fullmatch("[a-z0-9_]+", label) else label


def _with_dates_settled(entries: list[Entry], cells: Mapping[Any, Cells]) -> list[Entry]:
    """Each date with its calendar and order, if the cells show them, and the dates before it."""
    dates = [entry for entry in entries if entry.kind == "date"]
    written = {one: date_cells(cells[one.column], one.name) for one in dates if not one.written_as}
    is_ethiopian = _seem_ethiopian(list(written.values()))
    settled = {one: replace(one, is_ethiopian=one.is_ethiopian or is_ethiopian) for one in written}
    order, *rivals = likely_orders({settled[one]: own for one, own in written.items()})
    for entry, own in written.items():
        is_year_first = all(len(date.parts[0]) == 4 for date in own.written if date)
        if not (rivals or is_year_first):
            settled[entry] = replace(settled[entry], written_as=order)

    alone = {one: replace(settled.get(one, one), after=()) for one in dates}
    typed = typed_dates({alone[one]: cells[one.column] for one in dates})
    moments = {one: pd.Series(typed[alone[one]].values).to_numpy(dtype=object) for one in dates}
    for place, entry in enumerate(dates):
        near = dates[max(place - _DATES_COMPARED, 0) : place + _DATES_COMPARED + 1]
        earlier = [
            str(one.name) for one in near if not rivals and _comes_before(one, entry, moments)
        ]
        settled[entry] = replace(settled.get(entry, entry), after=entry.after or tuple(earlier))
    return [settled.get(entry, entry) for entry in entries]


def _seem_ethiopian(columns: Sequence[DateCells]) -> bool:
    """Whether several cells, such as those of its thirteenth month, are dates only there."""

    def failures(calendar: Calendar) -> int:
        return min(
            sum(one.days(order, calendar).count(None) for one in columns) for order in ORDERS
        )

    return failures(Ethiopian()) + 1 < failures(Gregorian())


def _stage(entry: Entry) -> int | None:
    if _speaks_of(_OF_ANOTHER, entry.column):
        return None
    named = (at for at, words in enumerate(_STAGES) if _speaks_of(words, entry.column))
    return next(named, None)


def _comes_before(one: Entry, other: Entry, moments: Mapping[Entry, Array]) -> bool:
    """By their names if most rows agree, or else if nearly all rows do."""
    agree = is_before(moments[one], moments[other]).sum()
    disagree = is_before(moments[other], moments[one]).sum()
    first, second = _stage(one), _stage(other)
    if first is None or second is None:
        return bool(disagree < _SELDOM * agree)
    return first < second and disagree <= max(_SELDOM * len(moments[one]), agree / 4, 1)
