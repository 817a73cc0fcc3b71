"""Reading who died, and of what."""

from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import DROP_HINT, find, refuse
from obsrisk.errors import InputError, listed
from obsrisk.notes import Assumption, Note

_DIED = {"1", "true", "t", "yes", "y", "dead", "died", "death", "deceased", "event"}
_LIVED = {"0", "false", "f", "no", "n", "alive", "living", "survived", "censored"}
_VITAL = {"dead", "died", "death", "deceased", "alive", "living", "survived"}
STILL_OBSERVED = {"0", "censored", "ongoing", "alive", "none", "pregnant", "still pregnant"}


def spelling(value: Any) -> str:
    """One spelling for 1, 1.0 and '1', and for 'Yes' and 'yes '."""
    text = str(value).strip().casefold()
    try:
        return f"{float(text):.15g}"
    except ValueError:
        return text


def _meaning(word: str) -> str:
    """Any word for death as "1", any word for survival as "0", and another word as it is."""
    if word in _DIED:
        return "1"
    return "0" if word in _LIVED else word


def event_flags(data: pd.DataFrame, name: str, value: Any, notes: list[Note]) -> Array:
    """True where the column says that the event happened."""
    column = data[find(data, name)]
    says_lived = spelling(column.name) in _LIVED - {"0", "f", "n", "no"} | {"b5", "mm2"}
    numeric = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
    if value is None and numeric and not says_lived:
        raw = column.to_numpy()
        flags = raw == 1
        if np.count_nonzero(flags) == np.count_nonzero(raw):
            return flags
    refuse(column, column.isna(), "is missing", DROP_HINT)
    codes, found = pd.factorize(column)
    if len(found) > 50:
        raise InputError(
            f"Column {column.name!r} has {len(found):,} different values; an event column has two."
        )
    words = [spelling(v) for v in found]
    stored = data.attrs.get("codes", {}).get(column.name, {})
    coded = [spelling(stored.get(v, v)) for v in found]
    if value is None and not set(words) <= _DIED | _LIVED and set(coded) <= {"0", "1"}:
        words = coded
    meanings = [_meaning(word) for word in words]
    if len(set(meanings)) > 2:
        usual = [m for m in ("0", "1") if m in meanings] + meanings
        third = ~np.isin(meanings, list(dict.fromkeys(usual))[:2])
        refuse(
            column,
            third[codes],
            f"must have two values but has {listed(found)}: a third stands",
            "Recode it to two; for competing outcomes give the column as cause=.",
        )
    if value is None:
        if not set(meanings) <= {"0", "1"}:
            raise InputError(
                f"Column {column.name!r} holds {listed(found)}. Say which means death with "
                "event_value= (--event-value)."
            )
        died = np.equal(meanings, "1")
        if says_lived and not set(words) <= _VITAL:
            raise InputError(
                f"Column {column.name!r} seems to say who lived. Say which of {listed(found)} "
                "means death with event_value= (--event-value)."
            )
    else:
        word = spelling(value)
        meaning = _meaning(word)
        died = np.equal(coded, word) if word in coded else np.equal(meanings, meaning)
        if not died.any() and (len(set(meanings)) > 1 or not {meaning, *meanings} <= {"0", "1"}):
            raise InputError(
                f"event_value {value!r} is not in column {column.name!r}, "
                f"which holds {listed(found)}."
            )
    if died.any():
        notes.append(
            Assumption(f"In column {column.name!r}, {listed(found[died])} means the event.")
        )
    return died[codes]


def still_observed(column: pd.Series, censored_value: Any) -> Array:
    """True where a cause column says that nothing has happened yet."""
    codes, found = pd.factorize(column)
    marks = STILL_OBSERVED if censored_value is None else {spelling(censored_value)}
    by_code = [spelling(value) in marks for value in found]
    return np.array([*by_code, True])[codes]  # a blank has the code -1, and so takes the last
