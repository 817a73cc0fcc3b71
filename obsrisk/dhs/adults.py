"""Adult mortality, from the histories of respondents' siblings.

The formulas take totals with a column for each age group, and a row for the whole sample and for
each jackknife replicate.
"""

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.options import Names
from obsrisk.core.result import Result
from obsrisk.dhs import rates
from obsrisk.dhs.periods import AGE_GROUPS, Years, period_of
from obsrisk.dhs.reading import recode_of
from obsrisk.dhs.respondents import age_at_interview, all_women_factor
from obsrisk.dhs.siblings import BROTHER, SISTER, Siblings, subnational_notes
from obsrisk.dhs.survey import Survey
from obsrisk.mmr.ages import REPRODUCTIVE_AGES
from obsrisk.notes import Method

_INDICATORS = [*["death rate"] * AGE_GROUPS, "standardised death rate", "35q15"]
_AGES = [*REPRODUCTIVE_AGES, "15-49", "15-49"]
_CONVENTIONS = Method(
    "Rates are per 1,000 years lived by respondents' siblings, and 35q15 is deaths from 15 to 50 "
    "per 1,000. Both sexes are standardised to the respondents' ages; DHS reports use men's ages "
    "for men."
)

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


def _limits_if_none(most_deaths: float, years_lived: Array) -> Array:
    """The rates with that many deaths in each age group or, for the last two, in all of them."""
    overall = ratio(most_deaths, years_lived.sum())
    chance = chance_of_dying_15_to_50(np.full((1, AGE_GROUPS), overall))
    return 1000 * np.hstack([ratio(most_deaths, years_lived), overall, chance])


# The public function


def adult_mortality(
    survey: Survey, *, years: Years = (0, 6), by: Names = None, confidence: float = 0.95
) -> Result:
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
        The level of the limits.

    Returns
    -------
    Result
        For each sex, rows for seven death rates, the standardised rate and 35q15, with the
        columns ``indicator``, ``sex``, ``age``, ``estimate``, ``se``, ``lower`` and ``upper``.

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
    groups = recode.groups("women", by, notes)
    ages = age_at_interview(recode) * all_women_factor(recode, by, notes)

    tables = []
    for labels, women in groups:
        respondents = recode.total_by_cluster("women", women, ages)
        for sex, name in ((SISTER, "female"), (BROTHER, "male")):
            rows = siblings.of_women(women, sex)
            years_by_cluster = siblings.years_by_cluster(rows)
            estimate, se = rates.jackknife_of_group(
                _all_rates,
                recode.cluster_of("women")[women],
                siblings.deaths_by_cluster(rows),
                years_by_cluster,
                respondents,
            )
            keys = {"indicator": _INDICATORS, "sex": name, "age": _AGES}
            most_deaths = rates.most_events_if_none(recode, women, confidence)
            if_none = _limits_if_none(most_deaths, years_by_cluster.sum(axis=0))
            tables.append((labels, rates.rate_table(keys, estimate, se, confidence, if_none)))

    return rates.present_rates(
        f"Adult mortality, {period}",
        tables,
        [*notes, *subnational_notes(by), _CONVENTIONS, rates.JACKKNIFE],
        confidence,
        drawn=["35q15"] if by else ["death rate"],
        unit="deaths per 1,000 from 15 to 50" if by else "deaths per 1,000 a year",
    )
