"""Pregnancy-related and maternal mortality, from the histories of respondents' sisters."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.options import Names
from obsrisk.dhs.rates import table as rates
from obsrisk.dhs.rates.adult_mortality import SIBLING_COUNTS, sibling_counts, standardised_rate
from obsrisk.dhs.rates.fertility import total_fertility
from obsrisk.dhs.rates.few_cases import FEWEST_YEARS
from obsrisk.dhs.rates.respondents import (
    all_women_factor,
    childbearing,
    empty_age_notes,
    standard_ages,
)
from obsrisk.dhs.rates.siblings import (
    AFTER_DELIVERY,
    IN_DELIVERY,
    SISTER,
    WHILE_PREGNANT,
    Siblings,
    kinds_with_siblings,
    respondent_groups,
)
from obsrisk.dhs.rates.tallies import Tally, by_jackknife
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode.periods import Period, Years, period_of
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.survey import Survey
from obsrisk.mmr.ages import REPRODUCTIVE_AGES
from obsrisk.mmr.measures import PER_100_000, lifetime_risk
from obsrisk.notes import Assumption, Exclusion, Method, Note

_PREGNANCY_RELATED = ("PRMR", "PRMRate", "lifetime risk", "proportion pregnancy-related")
_MATERNAL = ("MMR", "MMRate", "maternal lifetime risk", "proportion maternal")
_OF_42_DAYS = ("42-day ratio", "42-day rate", "42-day lifetime risk", "proportion in 42 days")
_WITHIN_42_DAYS = (2, 3, 4, 5)  # mm9
_VIOLENCE_OR_ACCIDENT = (1, 2)  # mm16
_STANDARDISED = Method(
    "Rates per 1,000 women and general fertility are standardised to the respondents' ages. "
    "Lifetime risk is "
    "1 - (1 - ratio / 100,000)^TFR."
)
_BY_AGE = Method(
    "Rates by age are per 1,000 years lived by respondents' sisters, and that at 15-49 is "
    "standardised to the respondents' ages."
)


class Definition(NamedTuple):
    indicators: tuple[str, ...]  # the names of its ratio, rate, lifetime risk and proportion
    deaths: Array  # marks the siblings
    applies_to: Array  # marks the women whose survey asked enough

    @property
    def ratio(self) -> str:
        return self.indicators[0]

    @property
    def rate(self) -> str:
        return self.indicators[1]


def definitions_of(siblings: Siblings, notes: list[Note]) -> list[Definition]:
    """The definitions of a death that the file allows, with notes that say what each counts."""
    recode = siblings.recode
    related = siblings.died_at(*WHILE_PREGNANT, *IN_DELIVERY, *AFTER_DELIVERY)
    definitions = [Definition(_PREGNANCY_RELATED, related, np.ones(recode.women_count, dtype=bool))]
    notes += untimed_deaths_notes(siblings)
    notes.append(
        Method(
            "Pregnancy-related deaths (PRMR, per 100,000 live births) are any in pregnancy or "
            "within two months after."
        )
    )
    code = f"{recode.programme.spelt('mm16')} (violence or accident)"
    injuries = mention.words(code, "the question on violence or accident")
    if not recode.has("mm16"):
        notes.append(Method(f"The file lacks {injuries}, so it gives no maternal ratio."))
        return definitions

    within_42_days = siblings.died_at(*_WITHIN_42_DAYS)
    by_injury = np.isin(recode.variable("siblings", "mm16"), _VIOLENCE_OR_ACCIDENT)
    was_asked = recode.in_survey_with("siblings", "mm16")
    definitions.append(Definition(_MATERNAL, within_42_days & ~by_injury, was_asked))
    notes.append(
        Method("Maternal deaths (MMR) are those within 42 days, and not from violence or accident.")
    )
    if (recode.in_survey_with("siblings", "mm4") & ~was_asked).any():
        notes.append(Exclusion(f"No MMR is given for women of a survey that lacks {injuries}."))
    if any(survey.phase.reports_injuries_too for survey in recode.surveys):
        definitions.append(Definition(_OF_42_DAYS, within_42_days, was_asked))
        notes.append(
            Method(
                "The 42-day ratio counts violence and accidents too.",
                advice="MICS6 reports are said to print this one as maternal.",
            )
        )
    return definitions


def untimed_deaths_notes(siblings: Siblings) -> list[Note]:
    timing, weight = siblings.recode.variables("siblings", "mm9", "weight")
    dead_sister = siblings.has_died & (siblings.sex == SISTER)
    untimed, timed = dead_sister & np.isnan(timing), dead_sister & ~np.isnan(timing)
    if not untimed.any():
        return []
    said = (
        f"{untimed.sum():,} of {dead_sister.sum():,} sisters' deaths are of unknown timing, and "
        "count as unrelated, as in DHS's tables."
    )
    if timed.any():
        rise = ratio(weight[untimed].sum(), weight[timed].sum())
        said += f" Were they related as often as the rest, the ratio would be {rise:.0%} higher."
    return [Assumption(said)]


# Arithmetic


class Exposure(NamedTuple):
    """Totals with a column for each age group, and a row for each cluster or each replicate."""

    respondents: Array
    births: Array
    respondent_years: Array
    sister_years: Array


def standardised_gfr(exposure: Exposure) -> Array:
    """Births per woman-year, standardised to the respondents' ages."""
    return standardised_rate(exposure.births, exposure.respondent_years, exposure.respondents)


def death_rate(deaths: Array, exposure: Exposure) -> Array:
    """Sisters' deaths per woman-year, standardised to the respondents' ages."""
    return standardised_rate(deaths, exposure.sister_years, exposure.respondents)


def deaths_per_birth(deaths: Array, exposure: Exposure) -> Array:
    """The ratio: the standardised death rate over the standardised GFR of the same months."""
    return death_rate(deaths, exposure) / standardised_gfr(exposure)


def _all_rates(
    respondents: Array,
    births: Array,
    respondent_years: Array,
    sister_years: Array,
    all_deaths: Array,
    *deaths_by_definition: Array,
) -> Array:
    exposure = Exposure(respondents, births, respondent_years, sister_years)
    tfr = total_fertility(births, respondent_years)
    columns = []
    for deaths in deaths_by_definition:
        per_birth = deaths_per_birth(deaths, exposure)
        columns += [
            PER_100_000 * per_birth,
            1000 * death_rate(deaths, exposure),
            lifetime_risk(per_birth, tfr),
            deaths.sum(axis=1) / all_deaths.sum(axis=1),
        ]
    return np.column_stack([*columns, 1000 * standardised_gfr(exposure), tfr])


def _upper_if_none(most_deaths: float, totals: list[Array]) -> Array:
    """The rates with that many deaths by each definition, at one rate for sisters of every age."""
    *exposure, all_deaths = (total[None] for total in totals[:5])
    sister_years = Exposure(*exposure).sister_years
    with np.errstate(all="ignore"):
        deaths = most_deaths * sister_years / sister_years.sum()
        all_deaths = all_deaths if all_deaths.sum() > most_deaths else deaths
        return _all_rates(*exposure, all_deaths, *[deaths] * len(totals[5:]))[0]


def _rates_by_age(deaths: Array, sister_years: Array, respondents: Array) -> Array:
    standardised = standardised_rate(deaths, sister_years, respondents)
    return 1000 * np.column_stack([deaths / sister_years, standardised])


class WomenAtRisk:
    """The respondents and their sisters, over one period."""

    def __init__(
        self, recode: Recode, siblings: Siblings, period: Period, by: Names, notes: list[Note]
    ) -> None:
        self.recode, self.siblings = recode, siblings
        own = childbearing(recode, period, notes)
        self.ages = standard_ages(recode, by, notes)
        self.births = own.births
        self.years_lived = own.months_lived * all_women_factor(recode, by, notes) / 12

    def tallies(self, women: Array, *kinds_of_death: Array | None) -> list[Tally]:
        """These women's ``Exposure``, and then their sisters' deaths of each kind."""
        sisters = self.siblings.of_women(women, SISTER)
        of_respondents = (self.ages, self.births, self.years_lived)
        return [
            *(Tally.of_rows(self.recode, "women", women, counts) for counts in of_respondents),
            self.siblings.years_lived(sisters),
            *(self.siblings.died(sisters, only) for only in kinds_of_death),
        ]


# The public function


def maternal_mortality(
    survey: Survey,
    *,
    years: Years = (0, 6),
    by: Names = None,
    by_age: bool = False,
    confidence: float = 0.95,
) -> rates.SurveyRates:
    """The pregnancy-related ratio (PRMR) and, if the file has mm16, the maternal ratio (MMR).

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    years : (int, int)
        The first and last whole year before the survey.
    by : str or list of str, optional
        Groups of the respondents, not of their sisters. The DHS advises against them.
    by_age : bool
        Give the rates per 1,000 women at each ``age`` of the sisters, and no ratios.
    confidence : float
        The confidence level.

    Returns
    -------
    SurveyRates
        For each definition, rows for the ratio per 100,000 live births, the rate per 1,000 women,
        the lifetime risk and the proportion of women's deaths; then the standardised GFR and the
        TFR of the period. The columns are ``indicator``, ``estimate``, ``se``, ``lower`` and
        ``upper``, and the counts, marks and dates of ``adult_mortality``.

    References
    ----------
    The DHS Program's direct sisterhood method.

    Examples
    --------
    >>> table = ob.dhs.maternal_mortality(ob.dhs.read(ob.simulate.survey(seed=1))).table
    >>> ratios = table.set_index("indicator")["estimate"]
    >>> bool(ratios["MMR"] < ratios["PRMR"])
    True
    """
    recode = recode_of(survey, by)
    recode.require(
        "maternal mortality", "mm9", kinds=kinds_with_siblings(recode) if by_age else ["IR"]
    )
    notes = list(recode.notes)
    period = period_of(years)
    siblings = Siblings(recode, period, notes)
    definitions = definitions_of(siblings, notes)
    groups = respondent_groups(recode, by, notes)
    if by_age:
        ages = standard_ages(recode, by, notes)
        of_groups = [_by_age(siblings, ages, definitions, women, confidence) for _, women in groups]
    else:
        at_risk = WomenAtRisk(recode, siblings, period, by, notes)
        notes += empty_age_notes(at_risk.years_lived, groups)
        of_groups = [_ratios(at_risk, definitions, women, confidence) for _, women in groups]

    tables, left_out = [], []
    for (labels, women), table in zip(groups, of_groups, strict=True):
        for definition in definitions:
            if not definition.applies_to[women].all():
                table = table[~table["indicator"].isin(definition.indicators)]
        tables.append((labels, table.assign(**rates.where_and_when(recode, women, period))))
        left_out.append(siblings.shift_if_none_left_out(women, SISTER))
    ratio_names = [definition.ratio for definition in reversed(definitions)]
    rate_names = [definition.rate for definition in reversed(definitions)]
    of_deaths = [(g, t[t["indicator"].isin([*ratio_names, *rate_names])]) for g, t in tables]
    notes += rates.shift_notes(of_deaths, left_out, "siblings who were left out")

    return rates.present_rates(
        f"Maternal mortality{' by age' * by_age}, {rates.with_years(period, recode)}",
        tables,
        [*notes, _BY_AGE if by_age else _STANDARDISED, SIBLING_COUNTS, rates.JACKKNIFE],
        confidence,
        drawn=rate_names if by_age else ratio_names,
        unit="deaths per 1,000 women a year" if by_age else "deaths per 100,000 live births",
        fewest=FEWEST_YEARS,
        wording=recode.wording,
    )


def _ratios(
    at_risk: WomenAtRisk, definitions: list[Definition], women: Array, confidence: float
) -> pd.DataFrame:
    recode, every_death = at_risk.recode, None
    tallies = at_risk.tallies(women, every_death, *(one.deaths for one in definitions))
    estimates = by_jackknife(_all_rates, recode, women, *tallies)
    most_deaths = rates.upper_count_of_group(recode, women, confidence)
    if_none = _upper_if_none(most_deaths, [tally.weighted for tally in tallies])
    of_deaths = [name for definition in definitions for name in definition.indicators]
    keys = {"indicator": [*of_deaths, "standardised GFR", "TFR"]}

    _, _, respondent_years, sister_years, _, *deaths_by_definition = tallies
    counts = [
        {"deaths": deaths.unweighted.sum(), "weighted_deaths": deaths.weighted.sum()}
        | _exposure(sister_years)
        for definition, deaths in zip(definitions, deaths_by_definition, strict=True)
        for _ in definition.indicators
    ]
    counts += [_exposure(respondent_years)] * 2
    table = rates.rate_table(keys, estimates, confidence, if_none).join(pd.DataFrame(counts))
    return table.assign(**FEWEST_YEARS.marks(table.pop("weakest")))


def _exposure(years_lived: Tally) -> dict[str, float]:
    """A rate of all ages is only as sound as its ``weakest`` age group under 45."""
    years = years_lived.unweighted
    weighted = years_lived.weighted.sum()
    return {"exposure": years.sum(), "weighted_exposure": weighted, "weakest": years[:-1].min()}


def _by_age(
    siblings: Siblings, ages: Array, definitions: list[Definition], women: Array, confidence: float
) -> pd.DataFrame:
    recode = siblings.recode
    sisters = siblings.of_women(women, SISTER)
    respondents = Tally.of_rows(recode, "women", women, ages)
    years_lived = siblings.years_lived(sisters)
    most_deaths = rates.upper_count_of_group(recode, women, confidence)
    if_none = 1000 * ratio(most_deaths, np.append(years_lived.weighted, years_lived.weighted.sum()))
    tables = []
    for definition in definitions:
        deaths = siblings.died(sisters, definition.deaths)
        estimates = by_jackknife(_rates_by_age, recode, women, deaths, years_lived, respondents)
        keys = {"indicator": definition.rate, "age": [*REPRODUCTIVE_AGES, "15-49"]}
        table = rates.rate_table(keys, estimates, confidence, if_none)
        tables.append(table.assign(**sibling_counts(deaths, years_lived, summaries=1)))
    return pd.concat(tables, ignore_index=True)
