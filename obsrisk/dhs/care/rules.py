"""Who counts in each indicator of care: who has the trait, and who is in its base.

A blank may be a missing answer, which DHS keeps in the base. It is taken as not asked if the birth
is older than any that was asked about, if the woman's whole block of questions is blank, or if one
question is blank for so many women that it must have been put to a subsample.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from obsrisk import mention
from obsrisk.core.arrays import Array, ratio
from obsrisk.dhs.rates.respondents import years_of_age
from obsrisk.dhs.recode.phases import WITH_RECENT_BIRTHS
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.variables import CARE, POSTNATAL, between
from obsrisk.notes import Assumption, Caution, Exclusion, Note, caution

Marks = tuple[Array, Array]
MONTHS_FOR_POSTNATAL_CARE = 24
# Whether, when and by whom the mother was checked: before discharge and after it in newer surveys,
# and once in older ones. The first that names a provider is the one that counts.
_POSTNATAL_CHECKS = (("m62", "m63", "m64"), ("m66", "m67", "m68"), ("m50", "m51", "m52"))
_LATEST_LIVE_BIRTH = 1  # m80
_MOST_MISSING = 0.2  # the share of a base that may be blank without being a subsample
_FEWEST_IN_SUBSAMPLE = 25
_MOST_UNEVEN = 0.25  # between the shares that were asked at home and in facilities


def modern_contraception(recode: Recode) -> Marks:
    """Uses a modern method, among women in union."""
    method_type, union = recode.variables("women", "v313", "v502")
    return method_type == 3, union == 1


def thinness(recode: Recode) -> Marks:
    """A BMI under 18.5, among women neither pregnant nor delivered in the last two months."""
    bmi_in_hundredths, pregnant = recode.variables("women", "v445", "v213")
    mother = recode.variable("births", "woman")
    just_delivered = recode.count_by_woman(mother[recode.months_ago("births") < 2]) > 0
    youngest = recode.by_phase("women", lambda phase: phase.youngest_for_thinness)
    too_young = years_of_age(recode) < youngest
    measured = between(bmi_in_hundredths, 1200, 6000)
    return bmi_in_hundredths < 1850, measured & (pregnant != 1) & ~just_delivered & ~too_young


def short_stature(recode: Recode) -> Marks:
    """Under 145 cm, among the women measured."""
    millimetres = recode.variable("women", "v438")
    return millimetres < 1450, between(millimetres, 1300, 2200)


def anaemia(recode: Recode) -> Marks:
    """Mild, moderate or severe anaemia, among the pregnant women tested."""
    selected, result, level, pregnant = recode.variables("women", "v042", "v455", "v457", "v213")
    tested = (selected == 1) & (result == 0)
    return between(level, 1, 3), tested & (pregnant == 1)


def in_facility(recode: Recode) -> Array:
    last_code = recode.by_phase("births", lambda phase: phase.last_facility_code)
    return between(recode.variable("births", "m15"), 20, last_code)


def facility_delivery(recode: Recode) -> Marks:
    """Born in a health facility, among recent births."""
    return in_facility(recode), _is_recent(recode)


def caesarean(recode: Recode) -> Marks:
    """Born by caesarean, among recent births."""
    return recode.variable("births", "m17") == 1, _is_recent(recode)


def antenatal_care(recode: Recode) -> Marks:
    """Four visits or more, among recent last births."""
    return recode.variable("births", "m14") >= 4, _is_recent(recode) & _is_last_birth(recode)


def postnatal_care(recode: Recode) -> Marks:
    """The mother checked within two days by providers 11 to 29, among last births of 24 months."""
    by_provider, timings = [], []
    for codes in _POSTNATAL_CHECKS:
        checked, when, provider = recode.variables("births", *codes)
        by_provider.append((checked != 0) & between(provider, 11, 29))
        timings.append(when)
    when = np.select(by_provider, timings, default=np.nan)
    within_two_days = between(when, 100, 171) | between(when, 200, 202)  # hours, or days
    is_recent = recode.months_ago("births") < MONTHS_FOR_POSTNATAL_CARE
    return within_two_days, is_recent & _is_last_birth(recode)


def _is_recent(recode: Recode) -> Array:
    months = recode.by_phase("births", lambda phase: phase.months_tabulated)
    return recode.months_ago("births") < months


def _is_last_birth(recode: Recode) -> Array:
    """By m80, or else by bidx, or else by being the first of its mother's rows."""
    mother, index, outcome = recode.variables("births", "woman", "bidx", "m80")
    is_first_listed = index == 1 if recode.has("bidx") else np.diff(mother, prepend=-1) != 0
    return np.where(np.isnan(outcome), is_first_listed, outcome == _LATEST_LIVE_BIRTH)


@dataclass(frozen=True)
class IndicatorRule:
    """An indicator's rule. No answer to its ``questions`` counts as not having the trait."""

    name: str
    rule: Callable[[Recode], Marks]
    table: str
    needs: tuple[str, ...]
    questions: tuple[str, ...] = ()
    needs_one_of: tuple[tuple[str, ...], ...] = ((),)  # sets of variables, of which any will do
    base: str = "births of the last {months} months"  # for an indicator of births
    trait: str = ""  # what counts as yes

    def require(self, recode: Recode) -> None:
        present = (codes for codes in self.needs_one_of if recode.has(*codes))
        needs = (*self.needs, *next(present, self.needs_one_of[0]))
        kinds = WITH_RECENT_BIRTHS if self.table == "births" else ("IR",)
        recode.require(self.name, *needs, kinds=kinds)


RULES = (
    IndicatorRule("cpr", modern_contraception, "women", ("v502", "v313"), ("v313",)),
    IndicatorRule(
        "facility_delivery",
        facility_delivery,
        "births",
        ("b3", "m15"),
        ("m15",),
        trait="a birth in any public or private health facility",
    ),
    IndicatorRule(
        "postnatal_care",
        postnatal_care,
        "births",
        ("b3",),
        POSTNATAL,
        _POSTNATAL_CHECKS,
        base=f"last births of the last {MONTHS_FOR_POSTNATAL_CARE} months",
        trait="a check of the mother by a health provider within two days",
    ),
    IndicatorRule(
        "caesarean",
        caesarean,
        "births",
        ("b3", "m17"),
        ("m17",),
        trait="a birth by caesarean section",
    ),
    IndicatorRule("thinness", thinness, "women", ("v445", "v213", "b3")),
    IndicatorRule(
        "antenatal_care",
        antenatal_care,
        "births",
        ("b3", "m14"),
        ("m14",),
        base="last births of the last {months} months",
        trait="four antenatal visits or more",
    ),
    IndicatorRule("short_stature", short_stature, "women", ("v438",)),
    IndicatorRule("anaemia", anaemia, "women", ("v042", "v455", "v457", "v213")),
)


def _asked_in_base(
    recode: Recode, indicator: IndicatorRule, base: Array, notes: list[Note]
) -> Array:
    """The base without those who were never asked."""
    if not indicator.questions:
        return base
    table = indicator.table
    block = CARE if table == "births" else indicator.questions
    asked = base & _of_women_with_answer(recode, table, block)
    if table == "births":
        asked &= _within_the_questions(recode)
        asked &= ~_outside_subsample(recode, indicator, asked, notes)
    if never := (base & ~asked).sum():
        notes.append(
            Exclusion(
                f"{mention.column(indicator.name, indicator.name)}: left out {never:,} of "
                f"{base.sum():,} {table}, whose questions are blank and were taken as not asked."
            )
        )
    return asked


def _of_women_with_answer(recode: Recode, table: str, keys: tuple[str, ...]) -> Array:
    """Which rows are of a woman who has any of these answers, in any of her rows."""
    woman = recode.woman_of(table)
    return (recode.count_by_woman(woman[recode.was_asked(table, *keys)]) > 0)[woman]


def _within_the_questions(recode: Recode) -> Array:
    """Which births are recent enough to have been asked about. Some surveys ask about 36 months."""
    survey, months_ago = recode.variable("births", "survey"), recode.months_ago("births")
    has_answer, has_slot = recode.was_asked("births", *CARE), recode.was_asked("births", "midx")
    within = np.zeros(len(survey), dtype=bool)
    for place in np.unique(survey[has_answer]):
        own = survey == place
        if has_slot[own].any():
            within |= own & (has_slot | has_answer)
        else:
            within |= own & (months_ago <= np.nanmax(months_ago[own & has_answer], initial=-1))
    return within


def _outside_subsample(
    recode: Recode, indicator: IndicatorRule, base: Array, notes: list[Note]
) -> Array:
    """The births of women who lack this indicator's answers, in a survey where many do."""
    is_blank = ~_of_women_with_answer(recode, "births", indicator.questions)
    survey, facility = recode.variable("births", "survey"), in_facility(recode)
    outside = np.zeros(len(base), dtype=bool)
    for place in np.unique(survey[base]):
        own = base & (survey == place)
        # A question that is skipped after a birth at home, or after one in a facility, is blank
        # there alone. One that was put to a subsample is blank for both.
        shares = [is_blank[rows].mean() for rows in (own & facility, own & ~facility) if rows.any()]
        are_many = min(shares) > _MOST_MISSING and is_blank[own].sum() >= _FEWEST_IN_SUBSAMPLE
        if are_many or is_blank[own].all():
            outside |= own & is_blank
        if are_many and max(shares) - min(shares) > _MOST_UNEVEN:
            notes.append(
                caution(
                    f"{mention.column(indicator.name, indicator.name)} is blank far more often "
                    "for births in one kind of place, so those who answered are no random "
                    "subsample.",
                    advice="Check the questionnaire's skips.",
                )
            )
    return outside


def _unanswered_notes(
    recode: Recode, indicator: IndicatorRule, has_trait: Array, base: Array
) -> list[Note]:
    """How many in the base count as no for want of an answer, and what that does."""
    if not indicator.questions:
        return []
    answered = base & _has_an_answer(recode, indicator)
    if not (lacking := (base & ~answered).sum()):
        return []
    weight = recode.variable(indicator.table, "weight")
    share = ratio(weight[answered & has_trait].sum(), weight[answered].sum())
    return [
        Assumption(
            f"{mention.column(indicator.name, indicator.name)}: {lacking:,} of {base.sum():,} have "
            f"no answer and count as no, as in DHS's tables. Among the rest it is {share:.1%}."
        )
    ]


def _has_an_answer(recode: Recode, indicator: IndicatorRule) -> Array:
    answers = recode.tables[indicator.table].filter(items=indicator.questions)
    return answers.notna().any(axis=1).to_numpy()


def often_unanswered_notes(recode: Recode, indicator: IndicatorRule, base: Array) -> list[Note]:
    """For an analysis of births one by one, which DHS's rule was not made for. Not yet warned."""
    share = ratio((base & ~_has_an_answer(recode, indicator)).sum(), base.sum())
    if not share > _MOST_MISSING:
        return []
    return [
        Caution(
            f"For {share:.0%} of births, {mention.column(indicator.name)} has no answer and counts "
            "as no. If some kinds of birth were not asked about, their ratios are biased.",
            advice=f"To leave them out, recode {indicator.questions[0]} and use that column.",
        )
    ]


def marks_of(recode: Recode, indicator: IndicatorRule, notes: list[Note]) -> Marks:
    """Which rows have the trait, and which are in the base: those asked, of women aged 15 to 49."""
    indicator.require(recode)
    has_trait, base = indicator.rule(recode)
    is_outside = is_outside_the_ages(recode)[recode.woman_of(indicator.table)]
    base = _asked_in_base(recode, indicator, base & ~is_outside, notes)
    notes += _unanswered_notes(recode, indicator, has_trait, base)
    return has_trait & base, base


def is_outside_the_ages(recode: Recode) -> Array:
    age = years_of_age(recode)
    return (age < 15) | (age > 49)


def months_tabulated(recode: Recode) -> str:
    """The months of births that the surveys' reports count, such as "60" or "24 or 60"."""
    months = sorted({survey.phase.months_tabulated for survey in recode.surveys})
    return " or ".join(map(str, months))
