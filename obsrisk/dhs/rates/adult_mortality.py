"""Adult mortality, from the histories of respondents' siblings.

The formulas take totals with a column for each age group, and a row for the whole sample and for
each jackknife replicate.
"""

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.options import Names
from obsrisk.dhs.rates import table as rates
from obsrisk.dhs.rates.few_cases import FEWEST_YEARS
from obsrisk.dhs.rates.respondents import standard_ages
from obsrisk.dhs.rates.siblings import BROTHER, SISTER, Siblings, respondent_groups
from obsrisk.dhs.rates.tallies import Tally, by_jackknife
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode.periods import AGE_GROUPS, Years, period_of
from obsrisk.dhs.recode.survey import Survey
from obsrisk.mmr.ages import REPRODUCTIVE_AGES
from obsrisk.notes import Method

_INDICATORS = [*["death rate"] * AGE_GROUPS, "standardised death rate", "35q15"]
_AGES = [*REPRODUCTIVE_AGES, "15-49", "15-49"]
_CONVENTIONS = Method(
    "Adult death rates are per 1,000 years lived by respondents' siblings, and 35q15 is deaths "
    "from 15 to 50 per 1,000. Both sexes are standardised to the respondents' ages; DHS reports "
    "use men's ages for men."
)
SIBLING_COUNTS = Method("Siblings' deaths and years of exposure are unweighted.")

# Arithmetic


def standardised_rate(events: Array, years_lived: Array, respondents: Array) -> Array:
    """The mean of the age groups' rates, weighted by the respondents of each age."""
    return (respondents * events / years_lived).sum(axis=1) / respondents.sum(axis=1)


def five_year_chance(death_rate: Array) -> Array:
    """The chance of dying within an age group, from its death rate m: 5m / (1 + 2.4m)."""
    return 5 * death_rate / (1 + 2.4 * death_rate)


def chance_of_dying_15_to_50(death_rate: Array) -> Array:
    """35q15 = 1 − Π (1 − the five-year chance)."""
    return 1 - (1 - five_year_chance(death_rate)).prod(axis=1)


def _all_rates(deaths: Array, years_lived: Array, respondents: Array) -> Array:
    death_rate = deaths / years_lived
    standardised = standardised_rate(deaths, years_lived, respondents)
    return 1000 * np.column_stack([death_rate, standardised, chance_of_dying_15_to_50(death_rate)])


def _upper_if_none(most_deaths: float, years_lived: Array) -> Array:
    """The rates with that many deaths in each age group or, for the last two, in all of them."""
    overall = ratio(most_deaths, years_lived.sum())
    chance = chance_of_dying_15_to_50(np.full((1, AGE_GROUPS), overall))
    return 1000 * np.hstack([ratio(most_deaths, years_lived), overall, chance])


def sibling_counts(deaths: Tally, years_lived: Tally, summaries: int) -> dict[str, Array]:
    """The counts and marks of each age group's rate, and then of some ``summaries`` of all ages."""

    def of_each_rate(by_age: Array) -> Array:
        return np.append(by_age, [by_age.sum()] * summaries)

    years = years_lived.unweighted
    return {
        "deaths": of_each_rate(deaths.unweighted).astype(int),
        "weighted_deaths": of_each_rate(deaths.weighted),
        "exposure": of_each_rate(years),
        "weighted_exposure": of_each_rate(years_lived.weighted),
        **FEWEST_YEARS.marks(np.append(years, [years.min()] * summaries)),
    }


# The public function


def adult_mortality(
    survey: Survey, *, years: Years = (0, 6), by: Names = None, confidence: float = 0.95
) -> rates.SurveyRates:
    """Death rates per 1,000 by sex and age, their standardised rate, and 35q15.

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    years : (int, int)
        The first and last whole year before the survey.
    by : str or list of str, optional
        Groups of the respondents, not of their siblings. The DHS advises against them.
    confidence : float
        The confidence level.

    Returns
    -------
    SurveyRates
        For each sex, rows for seven death rates, the standardised rate and 35q15, with the
        columns ``indicator``, ``sex``, ``age``, ``estimate``, ``se``, ``lower`` and ``upper``;
        ``deaths`` and years of ``exposure``, each with its ``weighted_`` form; ``small`` and
        ``flag``, as for ``fertility``; and the design effect and dates of ``child_mortality``.

    References
    ----------
    The DHS Program's rules for sibling histories.

    Examples
    --------
    >>> table = ob.dhs.adult_mortality(ob.dhs.read(ob.simulate.survey(seed=1))).table
    >>> table["indicator"].unique().tolist()
    ['death rate', 'standardised death rate', '35q15']
    """
    recode = recode_of(survey, by)
    notes = list(recode.notes)
    period = period_of(years)
    siblings = Siblings(recode, period, notes)
    groups = respondent_groups(recode, by, notes)
    ages = standard_ages(recode, by, notes)

    tables, shifts = [], []
    for labels, women in groups:
        respondents = Tally.of_rows(recode, "women", women, ages)
        most_deaths = rates.upper_count_of_group(recode, women, confidence)
        for sex, name in ((SISTER, "female"), (BROTHER, "male")):
            rows = siblings.of_women(women, sex)
            deaths, years_lived = siblings.died(rows), siblings.years_lived(rows)
            estimates = by_jackknife(_all_rates, recode, women, deaths, years_lived, respondents)
            keys = {"indicator": _INDICATORS, "sex": name, "age": _AGES}
            if_none = _upper_if_none(most_deaths, years_lived.weighted)
            table = rates.rate_table(keys, estimates, confidence, if_none).assign(
                **sibling_counts(deaths, years_lived, summaries=2),
                **rates.where_and_when(recode, women, period),
            )
            tables.append((labels, table))
            shifts.append(siblings.shift_if_none_left_out(women, sex))
    notes += rates.shift_notes(tables, shifts, "siblings who were left out")

    return rates.present_rates(
        f"Adult mortality, {rates.with_years(period, recode)}",
        tables,
        [*notes, _CONVENTIONS, SIBLING_COUNTS, rates.JACKKNIFE],
        confidence,
        drawn=["35q15"] if by else ["death rate"],
        unit="deaths per 1,000 from 15 to 50" if by else "deaths per 1,000 a year",
        fewest=FEWEST_YEARS,
        wording=recode.wording,
    )
