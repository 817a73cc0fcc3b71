"""The recode variables that obsrisk always reads, and their plain names."""

import re

import numpy as np

from obsrisk.core.arrays import Array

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
POSTNATAL = ("m50", "m51", "m51a", "m52", "m62", "m63", "m64", "m66", "m67", "m68")
CARE = ("m14", "m15", "m17", "m18", *POSTNATAL)  # the answers about a recent birth
MATERNITY = ("midx", "midxp", "m80", *CARE)
CALENDAR = "vcal"
REQUIRED = ("v005", "v008")  # the weight and the date of interview
STANDARD_LABELS = {"v025": {1: "urban", 2: "rural"}, "b4": {1: "male", 2: "female"}}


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
