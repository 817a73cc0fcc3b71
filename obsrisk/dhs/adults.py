"""Adult and maternal mortality from the histories of respondents' siblings."""

from typing import NamedTuple

import numpy as np

from obsrisk.core.columns import Array, Names
from obsrisk.core.result import Result
from obsrisk.dhs import rates
from obsrisk.dhs.births import all_women_factor, childbearing
from obsrisk.dhs.reading import prepared
from obsrisk.dhs.survey import Survey

PHASES = ((2,), (3,), (4, 5, 6))  # mm9: while pregnant, in delivery, afterwards
_SUBNATIONAL = "Groups describe the respondent, not her siblings. The DHS advises against them."


class Siblings:
    """Siblings' months lived and deaths in each age group, with the respondents' age shares."""

    def __init__(self, survey: Survey, years: rates.Years, by: Names, notes: list[str]) -> None:
        survey._need("mortality of siblings", "mm1", "mm2", "mm4", "mm8", "v011")
        recent, oldest = rates.window(years)
        names = ("v008", "mm1", "mm2", "mm4", "mm8", "mm9", "mm16", "woman")
        interview, self.sex, alive, born, died, self.timing, self.violence, woman = survey._values(
            "siblings", *names
        )
        known = np.isin(self.sex, (1, 2)) & ((alive == 1) | ((alive == 0) & (died < 9997)))
        known &= born < 9997
        if not known.all():
            notes.append(
                f"Left out: {(~known).sum():,} siblings of unknown sex, survival or dates."
            )
        first, last = interview - oldest, interview - recent - 1
        self.months = rates.exposure(
            born, first, np.where(alive == 0, np.minimum(last, died), last)
        )
        self.months[~known] = 0
        self.deaths = rates.in_group(
            died - born, known & (alive == 0) & (died >= first) & (died <= last)
        )
        self.groups = survey._groups("women", by, notes)
        self.factor = all_women_factor(survey, by, notes)[:, None]
        self.shares = age_groups(survey) * self.factor
        self.survey, self.woman = survey, woman
        notes += [_SUBNATIONAL] if by else []

    def totals(self, women: Array, sex: int, *marks: Array) -> list[Array]:
        """By cluster: years lived, all deaths, and deaths with each mark."""
        chosen = np.zeros(len(self.shares), dtype=bool)
        chosen[women] = True
        rows = np.flatnonzero(chosen[self.woman] & (self.sex == sex))
        blocks = (self.months, self.deaths, *(self.deaths & mark[:, None] for mark in marks))
        months, *deaths = rates.by_cluster(self.survey, "siblings", rows, *blocks)
        return [months / 12, *deaths]


def age_groups(survey: Survey) -> Array:
    """Marks for each respondent's age group at the interview."""
    group, interview, born = survey._values("women", "v013", "v008", "v011")
    age = np.where(np.isnan(group), interview - born, 60 * (group + 2))
    return rates.in_group(age, age > 0)


def standardised(shares: Array, events: Array, lived: Array) -> Array:
    return (shares * events / lived).sum(axis=1) / shares.sum(axis=1)


def adult_mortality(
    survey: Survey, *, years: rates.Years = (0, 6), by: Names = None, confidence: float = 0.95
) -> Result:
    """Death rates per 1,000 by sex and age, their standardised rate, and 35q15.

    >>> table = ob.dhs.adult_mortality(ob.dhs.read(ob.simulate.survey(seed=1))).table
    >>> table["indicator"].unique().tolist()
    ['death rate', 'standardised death rate', '35q15']
    """
    survey, notes = prepared(survey, by)
    siblings, parts = Siblings(survey, years, by, notes), []
    indicators = ["death rate"] * 7 + ["standardised death rate", "35q15"]
    for labels, rows in siblings.groups:
        clusters = survey._clusters.of_row[rows]
        shares = rates.by_cluster(survey, "women", rows, siblings.shares)
        for code, sex in ((2, "female"), (1, "male")):
            found = rates.jackknifed(_adult, clusters, *shares, *siblings.totals(rows, code))
            keys = {"indicator": indicators, "sex": sex, "age": [*rates.AGES, "15-49", "15-49"]}
            parts.append((labels, rates.rate_table(keys, *found, confidence)))
    notes += [
        "Rates are per 1,000 years lived by respondents' siblings, and 35q15 is deaths from 15 to "
        "50 per 1,000. Both sexes are standardised to the respondents' ages; DHS reports use "
        "men's ages for men.",
        rates.JACKKNIFE,
    ]
    drawn, per = (["35q15"], "from 15 to 50") if by else (["death rate"], "a year")
    title = f"Adult mortality, {rates.period(years)}"
    return rates.rate_result(
        title, parts, notes, confidence, drawn=drawn, xlabel=f"deaths per 1,000 {per}"
    )


def _adult(shares: Array, lived: Array, deaths: Array) -> Array:
    rate = deaths / lived
    dying = 1 - (1 - 5 * rate / (1 + 2.4 * rate)).prod(axis=1)
    return 1000 * np.column_stack([rate, standardised(shares, deaths, lived), dying])


class Childbearing(NamedTuple):
    """Respondents' totals by cluster."""

    shares: Array
    births: Array
    lived: Array


def respondents(siblings: Siblings, years: rates.Years, notes: list[str]) -> list[Childbearing]:
    births, months, _ = childbearing(siblings.survey, years, notes)
    blocks = siblings.shares, births, months * siblings.factor / 12
    return [
        Childbearing(*rates.by_cluster(siblings.survey, "women", rows, *blocks))
        for _, rows in siblings.groups
    ]


def maternal_mortality(
    survey: Survey, *, years: rates.Years = (0, 6), by: Names = None, confidence: float = 0.95
) -> Result:
    """The pregnancy-related ratio (PRMR) and, if the file has mm16, the maternal ratio (MMR).

    With them come the rates per 1,000 women, lifetime risks, and the fertility of the period.

    >>> table = ob.dhs.maternal_mortality(ob.dhs.read(ob.simulate.survey(seed=1))).table
    >>> ratios = table.set_index("indicator")["estimate"]
    >>> bool(ratios["MMR"] < ratios["PRMR"])
    True
    """
    survey, notes = prepared(survey, by)
    survey._need("maternal mortality", "mm9")
    siblings = Siblings(survey, years, by, notes)
    marks = [np.isin(siblings.timing, sum(PHASES, ()))]
    names = ["PRMR", "PRMRate", "lifetime risk", "proportion pregnancy-related"]
    notes.append(
        "PRMR counts any death in pregnancy or within two months after, per 100,000 live births."
    )
    if survey._has("mm16"):
        marks.append(np.isin(siblings.timing, (2, 3, 4, 5)) & ~np.isin(siblings.violence, (1, 2)))
        names += ["MMR", "MMRate", "maternal lifetime risk", "proportion maternal"]
        notes.append("MMR counts those within 42 days that were not from violence or accident.")
    else:
        notes.append("The file lacks mm16 (violence or accident), so it gives no maternal ratio.")
    untimed = siblings.deaths.any(axis=1) & (siblings.sex == 2) & ~(siblings.timing <= 6)
    if untimed.any():
        notes.append(f"{untimed.sum():,} sisters' deaths with no answer in mm9 count as unrelated.")
    parts, keys = [], {"indicator": [*names, "standardised GFR", "TFR"]}
    for (labels, rows), women in zip(
        siblings.groups, respondents(siblings, years, notes), strict=True
    ):
        totals = (*women, *siblings.totals(rows, 2, *marks))
        found = rates.jackknifed(_maternal, survey._clusters.of_row[rows], *totals)
        parts.append((labels, rates.rate_table(keys, *found, confidence)))
    notes += [
        "Rates per 1,000 women and the GFR are standardised to the respondents' ages. Lifetime "
        "risk is 1 - (1 - ratio / 100,000)^TFR.",
        rates.JACKKNIFE,
    ]
    title, xlabel = f"Maternal mortality, {rates.period(years)}", "deaths per 100,000 live births"
    return rates.rate_result(title, parts, notes, confidence, drawn=["MMR", "PRMR"], xlabel=xlabel)


def _maternal(
    shares: Array, births: Array, lived: Array, sisters: Array, deaths: Array, *marked: Array
) -> Array:
    general, total = standardised(shares, births, lived), 5 * (births / lived).sum(axis=1)
    values = []
    for counted in marked:
        rate, share = (
            standardised(shares, counted, sisters),
            counted.sum(axis=1) / deaths.sum(axis=1),
        )
        values += [1e5 * rate / general, 1000 * rate, 1 - (1 - rate / general) ** total, share]
    return np.column_stack([*values, 1000 * general, total])
