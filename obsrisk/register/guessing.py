"""What each column seems to hold, from its name and its cells. It is only ever a suggestion."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.files.codebook import measures
from obsrisk.files.codebook.codebook import Codebook, Entry
from obsrisk.files.codebook.columns import Cells
from obsrisk.files.codebook.dates import date_cells, is_before, likely_orders, typed_dates
from obsrisk.files.dates import ORDERS, take_apart
from obsrisk.files.reading.source import recall
from obsrisk.files.vocabulary import words_of_name

MOST_LEVELS = 50
_MOST = 0.6  # of a column's cells, which must fit a kind
_SAMPLED = 500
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


def guessed_kind(cells: Cells, *, is_of_babies: bool) -> str:
    """Or nothing, for free text. Only among babies is a plain "weight" a birth weight."""
    name, every = cells.column.name, cells.filled_texts
    texts, distinct = every[:: 1 + len(every) // _SAMPLED], len(set(every))
    are_numbers = _mostly(texts, measures.number_in)
    if _speaks_of("apgar", name) and _mostly(texts, measures.apgar_in):
        return "apgar"
    is_named = _speaks_of(_GESTATION, name) and not _speaks_of(r"stay|\bage (in )?weeks", name)
    has_days = np.mean([bool(re.match(r"\d\d ?(\+|w)", text)) for text in texts or [""]]) > 0.25
    if is_named or has_days:
        for unit in ("decimal weeks", "days"):
            if _mostly(texts, partial(measures.gestation_in, written_as=unit)):
                return "gestation"
    is_weight = _speaks_of(_WEIGHT, name) and not _speaks_of(_OF_ANOTHER, name)
    if is_weight and (is_of_babies or _speaks_of(f"{_OF_BIRTH}|gram|\\bk?g\\b", name)):
        for unit in ("", "lb"):
            if _mostly(texts, partial(measures.grams_in, written_as=unit)):
                return "birth weight"
    if (_speaks_of(_DATE, name) or not are_numbers) and _mostly(texts, _as_date):
        return "date"
    is_id = _speaks_of(_ID, name) and not _speaks_of(rf"{_OF_ANOTHER}|\bof\b", name)
    if is_id and distinct >= _MOST * len(every) > 0:
        return "id"
    if are_numbers:
        return "number"
    return "category" if 0 < distinct <= max(12, min(MOST_LEVELS, len(every) / 2)) else ""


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


def _with_dates_settled(entries: list[Entry], cells: dict[Any, Cells]) -> list[Entry]:
    """Each date with its order and calendar, if the cells show them, and the dates before it."""
    dates = [entry for entry in entries if entry.kind == "date"]
    written = {one: date_cells(cells[one.column], one.name) for one in dates if not one.written_as}
    orders = likely_orders(written)
    typed = typed_dates({replace(one, after=()): cells[one.column] for one in dates})
    moments = {one.name: pd.Series(column.values, dtype=object) for one, column in typed.items()}
    in_order = list(_earlier_and_later(dates, moments)) if len(orders) == 1 else []

    def settled(entry: Entry) -> Entry:
        earlier = tuple(str(one.name) for one, later in in_order if later is entry)
        has_order = any(
            w and len(w.parts[0]) < 4 for w in getattr(written.get(entry), "written", ())
        )
        order = orders[0] if has_order and len(orders) == 1 else entry.written_as
        return replace(entry, written_as=order, after=entry.after or earlier)

    return [settled(entry) if entry in dates else entry for entry in entries]


def _stage(entry: Entry) -> int | None:
    if _speaks_of(_OF_ANOTHER, entry.column):
        return None
    named = (at for at, words in enumerate(_STAGES) if _speaks_of(words, entry.column))
    return next(named, None)


def _earlier_and_later(
    dates: Sequence[Entry], moments: dict[Any, pd.Series]
) -> Iterator[tuple[Entry, Entry]]:
    """By their names if most rows agree, or else if nearly all rows do."""
    for one, later in permutations(dates, 2):
        these, those = (
            moments[entry.name].dropna().reindex(moments[one.name].index).to_numpy()
            for entry in (one, later)
        )
        agree, disagree = is_before(these, those).sum(), is_before(those, these).sum()
        first, second = _stage(one), _stage(later)
        if first is not None and second is not None:
            is_usual = disagree <= max(_SELDOM * len(these), agree / 4, 1)
            if first < second and is_usual:
                yield one, later
        elif disagree < _SELDOM * agree:
            yield one, later
