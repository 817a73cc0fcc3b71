"""Each variable's codes: which are valid, and which mean that the answer is not known.

DHS's special codes follow the width of the field: 9, 99 or 999 is missing, 8 or 98 is not known,
and 7 or 97 is inconsistent. But 96 is a real age in b7 and 6 a real answer in mm9, so each variable
has an entry of its own. A blank is always allowed.
"""

from dataclasses import dataclass

from obsrisk.core.arrays import Array
from obsrisk.dhs.recode.variables import between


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
