"""The recode variables that obsrisk always reads, and what a user's name for one stands for."""

import re
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.dhs.recode.birth_groups import BIRTH_GROUPS, GROUPED_AS
from obsrisk.errors import InputError, listed
from obsrisk.files.reading.header import repeated_name

ALIASES = {
    "region": "v024",
    "residence": "v025",
    "education": "v106",
    "religion": "v130",
    "wealth": "v190",
    "sex": "b4",
}
ALL_WOMEN_FACTORS = {"v024": "awfactr", "v025": "awfactu", "v106": "awfacte", "v190": "awfactw"}
# These only group or identify, so text will do in place of codes.
GROUPING = {"v000", "v001", "v002", "v003", "v021", "v022", "v023", *ALIASES.values()} - {"b4"}
WOMEN = {
    *GROUPING,
    *ALL_WOMEN_FACTORS.values(),
    *("v005", "v008", "v011", "v012", "v013", "v017", "v018", "v020", "awfactt", "v201"),
    *("v213", "v214", "v313", "v502", "v042", "v438", "v445", "v455", "v457"),
}
# Each history's variables. A slot is in use when any of the first two is present.
HISTORIES = {
    "births": ("bidx", "b3", "bord", "b0", "b4", "b5", "b6", "b7", "b10", "b11", "b13", "b19"),
    "siblings": ("mmidx", "mm1", "mm2", "mm4", "mm8", "mm9", "mm16"),
    "pregnancies": ("p32", "p3", "p6", "p19", "p20", "pidxb"),
}
BORN_ALIVE, STILLBORN, MISCARRIED, ABORTED = 1, 2, 3, 4  # p32
LOSSES = (STILLBORN, MISCARRIED, ABORTED)
POSTNATAL = ("m50", "m51", "m51a", "m52", "m62", "m63", "m64", "m66", "m67", "m68")
CARE = ("m14", "m15", "m17", "m18", *POSTNATAL)  # the answers about a recent birth
MATERNITY = ("midx", "midxp", "m80", *CARE)
CALENDAR = "vcal"
REQUIRED = ("v005", "v008")  # the weight and the date of interview
STANDARD_LABELS = {"v025": {1: "urban", 2: "rural"}, "b4": {1: "male", 2: "female"}}
PLAIN_NAMES = (*ALIASES, *BIRTH_GROUPS, "survey")
_COLUMN = "column "  # opens the key of a column that is kept under its own name
_KEY_OF_PLAIN_NAME = ALIASES | {grouped: name for name, grouped in GROUPED_AS.items()}


def parse(name: object) -> tuple[str, int | None]:
    """A column's variable and slot: B3$01 and b3_01 are both ('b3', 1)."""
    text = str(name).strip().casefold()
    slotted = re.fullmatch(r"([a-z]+\d*[a-z]?)[_$. -](\d{1,2})", text)
    return (slotted[1], int(slotted[2])) if slotted else (text, None)


def days_at_death(age_at_death: Array) -> Array:
    """From b6 or p6, where 100 to 190 are days. Months, years and special codes give missing."""
    in_days = (age_at_death >= 100) & (age_at_death <= 190)
    return np.where(in_days, age_at_death.astype(float) - 100, np.nan)


def between(values: Array, low: float, high: float | Array) -> Array:
    """Which values lie in a range of codes, both ends included. A blank does not."""
    return (values >= low) & (values <= high)


@dataclass(frozen=True)
class Naming:
    """A file's ``columns``, and the variables among them that are ``always_read``.

    A name's *key* is what the survey's tables call it. Any column that is not always read has a key
    of its own, so it outranks a plain name, and cannot be taken for a slot or for our "weight".
    """

    columns: Sequence[Hashable]
    always_read: Collection[str]

    def key_of(self, name: object) -> str:
        if _folded(name) not in self.always_read and (column := self.column_of(name)) is not None:
            return f"{_COLUMN}{column}"
        return _KEY_OF_PLAIN_NAME.get(_folded(name), _folded(name))

    def column_of(self, name: object) -> Hashable | None:
        """The column of that very name or, failing that, of that name in another case."""
        alike = self._alike.get(_folded(name), [])
        found = [column for column in alike if str(column) == str(name)]
        found = found or [column for column in alike if _folded(column) == _folded(name)] or alike
        if len(found) > 1:
            raise InputError(
                f"The file has more than one column called {name!r}. Name or rename one of "
                f"{listed(found)}."
            )
        return found[0] if found else None

    @cached_property
    def _alike(self) -> dict[str, list[Hashable]]:
        """The columns by their folded names, and repeated columns also by the name they repeat."""
        alike: dict[str, list[Hashable]] = {}
        for column in self.columns:
            for name in {_folded(column), _folded(repeated_name(column))}:
                alike.setdefault(name, []).append(column)
        return alike


def is_column(key: str) -> bool:
    return key.startswith(_COLUMN)


def name_of(key: str) -> str:
    """The file's name for a key."""
    return key.removeprefix(_COLUMN)


def _folded(name: object) -> str:
    return str(name).strip().casefold()
