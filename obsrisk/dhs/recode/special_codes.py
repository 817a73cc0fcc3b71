"""Each variable's codes: which are valid, and which mean that the answer is not known.

DHS's special codes follow the width of the field: 9, 99 or 999 is missing, 8 or 98 is not known,
and 7 or 97 is inconsistent. But 96 is a real age in b7 and 6 a real answer in mm9, so each variable
has an entry of its own. A blank is always allowed.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.dhs.recode.variables import GROUPING, between, name_of, parse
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


@dataclass(frozen=True)
class Codes:
    """Valid codes run from ``low`` to ``high``. No rate can be trusted if a ``vital`` one fails."""

    meaning: str
    low: float
    high: float
    unknown: tuple[int, ...] = ()
    vital: bool = False

    def are_valid(self, values: Array) -> Array:
        return between(values, self.low, self.high)


_ONE_DIGIT = (8, 9)
_TWO_DIGITS = (97, 98, 99)
_THREE_DIGITS = (997, 998, 999)
_FOUR_DIGITS = (9997, 9998, 9999)
_NO_NUMBER = (199, 299, 399, *_THREE_DIGITS)  # a unit of time is known, but not how many
_NOT_MEASURED = (9994, 9995, 9996, *_FOUR_DIGITS)  # absent, refused, other


def _date(of: str, *, low: int = -600) -> Codes:
    """Where years have two digits, as in Nepal's first survey, early months fall below 0."""
    return Codes(f"the century month of {of}", low, 2999, _FOUR_DIGITS, vital=True)


def _yes_or_no(question: str, *, vital: bool = False) -> Codes:
    return Codes(f"{question}: 1 yes, 0 no", 0, 1, _ONE_DIGIT, vital)


_AGE_AT_DEATH = Codes(
    "the age at death: 100 + days, 200 + months or 300 + years", 100, 390, _NO_NUMBER
)
_TIMING = Codes("the time of a check: 100 + hours, 200 + days or 300 + weeks", 100, 390, _NO_NUMBER)
_PROVIDER = Codes("who made a check, from 10 to 96", 10, 96, _TWO_DIGITS)
_HAEMOGLOBIN = Codes("haemoglobin in tenths of g/dl", 1, 993, (994, 995, 996, *_THREE_DIGITS))

DICTIONARY = {
    # Women
    "v008": Codes("the century month of the interview", 500, 2999, vital=True),
    "v011": _date("the woman's birth"),
    "v012": Codes("the woman's age in years", 10, 96, _TWO_DIGITS),
    "v013": Codes("the woman's age group: 1 for 15-19, 2 for 20-24 and so on", 0, 17, _TWO_DIGITS),
    "v020": _yes_or_no("whether only ever-married women were interviewed"),
    "v042": _yes_or_no("whether the household was chosen for haemoglobin"),
    "v106": Codes("the level of education, from 0", 0, 6, (7, *_ONE_DIGIT, *_TWO_DIGITS)),
    "v130": Codes("religion", 0, 96, _TWO_DIGITS),
    "v133": Codes("years of education", 0, 40, _TWO_DIGITS),
    "v201": Codes("children ever born", 0, 40, _TWO_DIGITS),
    "v213": _yes_or_no("whether she is pregnant"),
    "v214": Codes("months of the present pregnancy", 0, 12, _TWO_DIGITS),
    "v313": Codes("the type of contraception: 0 none, to 3 modern", 0, 3, _ONE_DIGIT),
    "v437": Codes("the woman's weight in tenths of a kilogram", 1, 9993, _NOT_MEASURED),
    "v438": Codes("the woman's height in millimetres", 1, 9993, _NOT_MEASURED),
    "v445": Codes("the body mass index in hundredths", 1, 9993, _NOT_MEASURED),
    "v453": _HAEMOGLOBIN,
    "v455": Codes("the result of the haemoglobin test: 0 measured", 0, 7, _ONE_DIGIT),
    "v456": _HAEMOGLOBIN,
    "v457": Codes("anaemia: 1 severe, 2 moderate, 3 mild, 4 none", 1, 4, _ONE_DIGIT),
    "v502": Codes("union: 0 never, 1 now, 2 formerly", 0, 2, _ONE_DIGIT),
    # Births
    "bord": Codes("the birth order", 1, 40, _TWO_DIGITS),
    "b0": Codes("0 for a single birth, or else the rank among twins", 0, 7, _ONE_DIGIT),
    "b3": _date("the birth"),
    "b4": Codes("the child's sex: 1 boy, 2 girl", 1, 2, _ONE_DIGIT),
    "b5": _yes_or_no("whether the child is alive", vital=True),
    "b6": _AGE_AT_DEATH,
    "b7": Codes("the age at death in months", 0, 720, _THREE_DIGITS, vital=True),
    "b11": Codes("months since the birth before", 0, 600, _THREE_DIGITS),
    "b13": Codes("the flag on the age at death", 0, 8, (9,)),
    "b19": Codes("months since the birth", 0, 720, _THREE_DIGITS),
    # Maternity care
    "m14": Codes("the number of antenatal visits", 0, 90, _TWO_DIGITS),
    "m15": Codes(
        "the place of delivery: 10 to 19 at home, from 20 a facility", 10, 96, _TWO_DIGITS
    ),
    "m17": _yes_or_no("whether the birth was by caesarean"),
    "m18": Codes("size at birth: 1 very large, to 5 very small", 1, 5, _ONE_DIGIT),
    "m19": Codes("birth weight in grams", 1, 9993, _NOT_MEASURED),
    "m50": _yes_or_no("whether the mother was checked"),
    "m62": _yes_or_no("whether the mother was checked before discharge"),
    "m66": _yes_or_no("whether the mother was checked later"),
    **dict.fromkeys(("m51", "m51a", "m63", "m67"), _TIMING),
    **dict.fromkeys(("m52", "m64", "m68"), _PROVIDER),
    "m80": Codes("the pregnancy's outcome: 1 or 2 a live birth, 3 to 5 a loss", 1, 5, _ONE_DIGIT),
    # Pregnancies
    "p3": _date("the pregnancy's end"),
    "p6": _AGE_AT_DEATH,
    "p19": Codes("months since the pregnancy ended", 0, 720, _THREE_DIGITS),
    "p20": Codes("the pregnancy's duration in months", 0, 12, _TWO_DIGITS),
    "p32": Codes("the outcome: 1 live birth, 2 stillbirth, 3 or 4 a loss", 1, 4, _ONE_DIGIT, True),
    # Siblings
    "mm1": Codes("the sibling's sex: 1 male, 2 female", 1, 2, _ONE_DIGIT, vital=True),
    "mm2": _yes_or_no("whether the sibling is alive", vital=True),
    "mm4": _date("the sibling's birth"),
    "mm8": _date("the sibling's death"),
    "mm9": Codes("when a sister died: 0 or 1 unrelated, 2 to 6 related", 0, 6, (9, *_TWO_DIGITS)),
    "mm16": Codes("the cause of death: 1 violence, 2 accident, 0 neither", 0, 2, _ONE_DIGIT),
}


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
                f"{mention.column(name_of(key), name_of(key))} has "
                f"{listed(f'{value:g}' for value in doubtful)}, far above its other values and "
                "with no label.",
                advice="If those are codes for unknown, make them blank.",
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
        advice=(
            f"{name_of(key)} is taken as not known for {len(special):,} {rows}, where it is "
            f"{', '.join(named[:8])}."
        )
    )
