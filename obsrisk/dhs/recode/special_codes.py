"""Making special codes blank, so that none is taken for a measurement, and finding wrong codes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.dhs.recode.dictionary import DICTIONARY, Codes
from obsrisk.dhs.recode.naming import name_of
from obsrisk.dhs.recode.variables import GROUPING, parse
from obsrisk.errors import InputError, listed
from obsrisk.notes import Assumption, Caution, Note
from obsrisk.wording import unaccented

ValueLabels = Mapping[Any, str]
_MOST_STRAY = 0.01  # of a variable's values; with more, the whole variable has other codes
_CLEAR_GAP = 0.9  # a run of nines stands apart if every other value is below this share of it
_NINES = re.compile(r"9+\d")  # 96, 998, 9996
_OPEN_ENDED = re.compile(r"\d\s*(\+|or more|and over|et plus|ou plus|y mas|o mas)")  # "97+"
_NOT_KNOWN = re.compile(
    r"don.?t know|do not know|^dk$|unknown|not known|missing|no response|refused|inconsistent"
    r"|flagged|^nsp$|ne sait pas|manquant|non reponse|no sabe|nao sabe|sin (dato|informacion)"
)


@dataclass
class Findings:
    """What the check of codes found, by each variable's key."""

    unknown_rows: dict[str, Array] = field(default_factory=dict)  # asked, but now blank
    faults: dict[str, str] = field(default_factory=dict)  # why a variable cannot be used
    notes: dict[str, list[Note]] = field(default_factory=dict)  # for any result that uses it

    def note(self, key: str, note: Note) -> None:
        self.notes.setdefault(key, []).append(note)


def blank_special_codes(
    name: str,
    table: pd.DataFrame,
    labels: Mapping[str, ValueLabels],
    keys: list[str],
    asked_for: Collection[str],
    findings: Findings,
) -> None:
    """Check these variables of the table of women, births or the like: its ``name``.

    One that is not in the dictionary is checked by its labels, if the user ``asked_for`` it.
    """
    for key in keys:
        values, own_labels = table[key].to_numpy(), labels.get(key, {})
        if codes := DICTIONARY.get(parse(name_of(key))[0]):
            special = _by_dictionary(key, table, codes, findings)
        elif key in asked_for and key not in GROUPING:
            special = _by_labels(key, values, own_labels, findings)
        else:
            continue
        if special.any():
            findings.unknown_rows[key] = np.flatnonzero(special)
            findings.note(key, _blanked_note(key, name, values[special], own_labels))
            table[key] = table[key].mask(special)


def _by_dictionary(key: str, table: pd.DataFrame, codes: Codes, findings: Findings) -> Array:
    """Which values are not valid. A few stray ones are taken as unknown, but many are a fault."""
    values = table[key].to_numpy(float)
    is_filled = ~np.isnan(values)
    is_unknown = np.isin(values, codes.unknown)
    is_stray = is_filled & ~is_unknown & ~codes.are_valid(values)
    # Codes that have all been raised by one, as R does to a factor, leave the lowest unused.
    is_shifted = (values == codes.high + 1).any() and not (values == codes.low).any()
    if is_stray.sum() <= _MOST_STRAY * is_filled.sum() and not (is_stray.any() and is_shifted):
        return is_unknown | is_stray
    if key in GROUPING:  # the user's own groups, which no formula reads
        return is_unknown
    fault = (
        f"{name_of(key)} has codes that cannot be right "
        f"({listed(f'{value:g}' for value in np.unique(values[is_stray]))}) in {is_stray.sum():,} "
        f"of {is_filled.sum():,} values, first in record {table['record'][is_stray].iloc[0]:,}. "
        f"In a DHS recode it is {codes.meaning}. Give the file as it was downloaded, or restore "
        "those codes."
    )
    if codes.vital:
        raise InputError(fault)
    findings.faults[key] = fault
    return is_unknown


def _by_labels(key: str, values: Array, labels: ValueLabels, findings: Findings) -> Array:
    """Which values of a measurement that we do not know are special, going by its labels."""
    present = pd.Series(values).dropna().unique()
    unlabelled = [value for value in present if value not in labels]
    if not unlabelled:  # categories, of which "don't know" is one like any other
        return np.zeros(len(values), dtype=bool)
    ordinary = [value for value in unlabelled if not _is_nines(value)]
    highest = max(ordinary, default=0)
    special = [v for v in present if v in labels and _means_no_value(v, labels[v], highest)]
    high_nines = [value for value in unlabelled if _is_nines(value) and value > highest]
    # Files often leave 99 unlabelled, above a labelled 98.
    special += [v for v in high_nines if any(_is_nines(code) and code < v for code in special)]
    doubtful = sorted(value for value in high_nines if value not in special)
    if doubtful and highest < _CLEAR_GAP * doubtful[0] and doubtful[0] % 10 >= 4:
        findings.note(
            key,
            Caution(
                f"{name_of(key)} has {listed(f'{value:g}' for value in doubtful)}, far above its "
                "other values and with no label. If those are codes for unknown, make them blank."
            ),
        )
    return np.isin(values, special)


def _is_nines(value: float) -> bool:
    return _NINES.fullmatch(f"{value:.15g}") is not None


def _means_no_value(code: float, label: str, highest: float) -> bool:
    """By its words, or by being a labelled run of nines above the ``highest`` measurement."""
    words = unaccented(str(label)).casefold().strip()
    if _NOT_KNOWN.search(words):
        return True
    return _is_nines(code) and code > highest and not _OPEN_ENDED.search(words)


def _blanked_note(key: str, rows: str, special: Array, labels: ValueLabels) -> Note:
    named = [
        f"{code:g} ({labels[code]})" if code in labels else f"{code:g}"
        for code in np.unique(special)
    ]
    return Assumption(
        f"{name_of(key)} is taken as not known for {len(special):,} {rows}, where it is "
        f"{', '.join(named[:8])}."
    )
