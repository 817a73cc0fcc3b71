"""Who counts in each of the predictor model's inputs.

A rule gives two marks for each woman or each birth: who has the trait, and who was asked.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.dhs.recode import Recode

Marks = tuple[Array, Array]
# Whether, when and by whom the mother was checked: in older surveys, and then before and after
# discharge in newer ones.
_POSTNATAL_CHECKS = (("m50", "m51", "m52"), ("m62", "m63", "m64"), ("m66", "m67", "m68"))


def modern_contraception(recode: Recode) -> Marks:
    """Uses a modern method, among women in union."""
    method_type, union = recode.variables("women", "v313", "v502")
    return method_type == 3, union == 1


def thinness(recode: Recode) -> Marks:
    """A BMI under 18.5, among women neither pregnant nor delivered in the last two months."""
    bmi_in_hundredths, pregnant = recode.variables("women", "v445", "v213")
    mother = recode.variable("births", "woman")
    just_delivered = recode.count_by_woman(mother[recode.months_ago("births") < 2]) > 0
    measured = _between(bmi_in_hundredths, 1200, 6000)
    return bmi_in_hundredths < 1850, measured & (pregnant != 1) & ~just_delivered


def short_stature(recode: Recode) -> Marks:
    """Under 145 cm, among the women measured."""
    millimetres = recode.variable("women", "v438")
    return millimetres < 1450, _between(millimetres, 1300, 2200)


def anaemia(recode: Recode) -> Marks:
    """Mild, moderate or severe anaemia, among the pregnant women tested."""
    selected, result, level, pregnant = recode.variables("women", "v042", "v455", "v457", "v213")
    tested = (selected == 1) & (result == 0)
    return _between(level, 1, 3), tested & (pregnant == 1)


def facility_delivery(recode: Recode) -> Marks:
    """Born in a public or private facility, among births of 60 months."""
    place = recode.variable("births", "m15")
    return _between(place, 20, 39), recode.months_ago("births") < 60


def caesarean(recode: Recode) -> Marks:
    """Born by caesarean, among births of 60 months."""
    return recode.variable("births", "m17") == 1, recode.months_ago("births") < 60


def antenatal_care(recode: Recode) -> Marks:
    """Four visits or more, among last births of 60 months."""
    visits = recode.variable("births", "m14")
    return _between(visits, 4, 90), (recode.months_ago("births") < 60) & _is_last_birth(recode)


def postnatal_care(recode: Recode) -> Marks:
    """The mother checked within two days by providers 11 to 29, among last births of 24 months."""
    in_time = []
    for codes in _POSTNATAL_CHECKS:
        checked, when, provider = recode.variables("births", *codes)
        within_two_days = _between(when, 100, 171) | _between(when, 200, 202)  # hours, or days
        in_time.append((checked == 1) & within_two_days & _between(provider, 11, 29))
    return np.any(in_time, axis=0), (recode.months_ago("births") < 24) & _is_last_birth(recode)


def _between(values: Array, low: int, high: int) -> Array:
    return (values >= low) & (values <= high)


def _is_last_birth(recode: Recode) -> Array:
    """By bidx, or else by being the first of its mother's rows."""
    mother, index = recode.variables("births", "woman", "bidx")
    return index == 1 if recode.has("bidx") else np.diff(mother, prepend=-1) != 0


@dataclass(frozen=True)
class Indicator:
    name: str
    rule: Callable[[Recode], Marks]
    table: str
    needs: tuple[str, ...]
    needs_one_of: tuple[tuple[str, ...], ...] = ((),)  # sets of variables, of which any will do

    def count(self, recode: Recode) -> tuple[Array, Array]:
        """Each woman's part in the numerator and in the denominator."""
        present = (codes for codes in self.needs_one_of if recode.has(*codes))
        needs = (*self.needs, *next(present, self.needs_one_of[0]))
        if self.table == "births":
            recode.require(self.name, *needs, kinds=("IR", "BR", "KR"))
            woman = recode.variable("births", "woman")
        else:
            recode.require(self.name, *needs)
            woman = np.arange(recode.women_count)
        has_trait, asked = self.rule(recode)
        return recode.count_by_woman(woman[has_trait & asked]), recode.count_by_woman(woman[asked])


INDICATORS = (
    Indicator("cpr", modern_contraception, "women", ("v502", "v313")),
    Indicator("facility_delivery", facility_delivery, "births", ("b3", "m15")),
    Indicator("postnatal_care", postnatal_care, "births", ("b3",), _POSTNATAL_CHECKS),
    Indicator("caesarean", caesarean, "births", ("b3", "m17")),
    Indicator("thinness", thinness, "women", ("v445", "v213", "b3")),
    Indicator("antenatal_care", antenatal_care, "births", ("b3", "m14")),
    Indicator("short_stature", short_stature, "women", ("v438",)),
    Indicator("anaemia", anaemia, "women", ("v042", "v455", "v457", "v213")),
)
