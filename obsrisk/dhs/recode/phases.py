"""How the phases of DHS, and MICS, differ. No other module asks which phase a survey is of."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from obsrisk.dhs.recode.variables import name_of

WHICH_FILE = "Use the women's recode (IR) in Stata or SPSS format, named like ZZIR62DT.zip."
WITH_EVERY_BIRTH = ("IR", "BR", "GR")  # kinds of file
WITH_RECENT_BIRTHS = (*WITH_EVERY_BIRTH, "KR")


@dataclass(frozen=True, eq=False)
class Programme:
    name: str
    which_file: str  # the remedy if a file does not allow a result
    lacks: Mapping[str, str]  # what each kind of file lacks
    names: Mapping[str, str] = field(default_factory=dict)  # the files' names for DHS's variables
    has_pregnancies: bool = True  # a calendar or a history, in a form that we read

    def spelt(self, key: str) -> str:
        """A variable as the user's file has it."""
        return self.names.get(key, name_of(key))


DHS = Programme(
    "DHS",
    WHICH_FILE,
    lacks={
        "BR": "A births (BR) file has no childless women",
        "GR": "A pregnancies (GR) file has no women who were never pregnant",
        "KR": "A children's (KR) file has only the recent births, and no childless women",
    },
)


@dataclass(frozen=True)
class Phase:
    """The defaults hold up to DHS-7."""

    slots_are_pregnancies: bool = False  # m15_2 is of the second-last pregnancy, and not birth
    months_asked: int = 60  # maternity questions are about births of this many months
    months_tabulated: int = 60  # and the reports count these, for delivery and antenatal care
    last_facility_code: int = 39  # of m15, from 20
    youngest_for_thinness: int = 15
    month_of_death_is_lived: bool = True  # in siblings' exposure
    reports_injuries_too: bool = False  # its "maternal" deaths are all those within 42 days


UP_TO_DHS_7 = Phase()
DHS_8 = Phase(
    slots_are_pregnancies=True,
    months_asked=36,
    months_tabulated=24,
    last_facility_code=49,  # 40 to 49 are NGOs' facilities
    youngest_for_thinness=20,
)
MICS = Phase(month_of_death_is_lived=False, reports_injuries_too=True)
ONLY_IN_DHS_8 = ("m80", "midxp")
OTHER_NAMES = {"m51a": "m51"}  # what some surveys call a variable, and its usual name


def phase_of(v000: str, has_dhs_8_variables: bool = False) -> Phase:
    """The last character of v000 is the phase, as in "GH8"."""
    is_dhs_8 = has_dhs_8_variables or v000.endswith(("8", "9"))
    return DHS_8 if is_dhs_8 else UP_TO_DHS_7
