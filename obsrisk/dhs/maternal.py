"""Pregnancy-related and maternal mortality, from the histories of respondents' sisters."""

from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.options import Names
from obsrisk.core.result import Result
from obsrisk.dhs import rates
from obsrisk.dhs.adults import standardised_rate
from obsrisk.dhs.births import total_fertility
from obsrisk.dhs.periods import Period, Years, period_of
from obsrisk.dhs.reading import recode_of
from obsrisk.dhs.recode import Recode
from obsrisk.dhs.respondents import age_at_interview, all_women_factor, childbearing
from obsrisk.dhs.siblings import (
    AFTER_DELIVERY,
    IN_DELIVERY,
    SISTER,
    WHILE_PREGNANT,
    Siblings,
    subnational_notes,
)
from obsrisk.dhs.survey import Survey
from obsrisk.mmr.measures import PER_100_000, lifetime_risk
from obsrisk.notes import Assumption, Method, Note

_PREGNANCY_RELATED = ["PRMR", "PRMRate", "lifetime risk", "proportion pregnancy-related"]
_MATERNAL = ["MMR", "MMRate", "maternal lifetime risk", "proportion maternal"]
_WITHIN_42_DAYS = (2, 3, 4, 5)  # mm9
_VIOLENCE_OR_ACCIDENT = (1, 2)  # mm16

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


def _limits_if_none(most_deaths: float, by_cluster: list[Array]) -> Array:
    """The rates with that many deaths by each definition, at one rate for sisters of every age."""
    *exposure, all_deaths = (total.sum(axis=0, keepdims=True) for total in by_cluster[:5])
    sister_years = Exposure(*exposure).sister_years
    with np.errstate(all="ignore"):
        deaths = most_deaths * sister_years / sister_years.sum()
        all_deaths = all_deaths if all_deaths.sum() > most_deaths else deaths
        return _all_rates(*exposure, all_deaths, *[deaths] * len(by_cluster[5:]))[0]


class WomenAtRisk:
    """The respondents and their sisters, over one period."""

    def __init__(self, recode: Recode, period: Period, by: Names, notes: list[Note]) -> None:
        self.recode = recode
        self.siblings = Siblings(recode, period, notes)
        factor = all_women_factor(recode, by, notes)
        own = childbearing(recode, period, notes)
        self.ages = age_at_interview(recode) * factor
        self.births = own.births
        self.years_lived = own.months_lived * factor / 12

    def totals(self, women: Array, *kinds_of_death: Array | None) -> list[Array]:
        """By cluster: these women's ``Exposure``, and then their sisters' deaths of each kind."""
        sisters = self.siblings.of_women(women, SISTER)
        exposure = Exposure(
            respondents=self.recode.total_by_cluster("women", women, self.ages),
            births=self.recode.total_by_cluster("women", women, self.births),
            respondent_years=self.recode.total_by_cluster("women", women, self.years_lived),
            sister_years=self.siblings.years_by_cluster(sisters),
        )
        deaths = [self.siblings.deaths_by_cluster(sisters, only) for only in kinds_of_death]
        return [*exposure, *deaths]

    def untimed_deaths_notes(self) -> list[Note]:
        siblings = self.siblings
        is_timed = self.recode.variable("siblings", "mm9") <= max(AFTER_DELIVERY)
        untimed = (siblings.deaths.any(axis=1) & (siblings.sex == SISTER) & ~is_timed).sum()
        text = f"{untimed:,} sisters' deaths with no answer in mm9 count as unrelated."
        return [Assumption(text)] if untimed else []


# The public function


def maternal_mortality(
    survey: Survey, *, years: Years = (0, 6), by: Names = None, confidence: float = 0.95
) -> Result:
    """The pregnancy-related ratio (PRMR) and, if the file has mm16, the maternal ratio (MMR).

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    years : (int, int)
        The first and last whole year before the survey.
    by : str or list of str, optional
        Groups of the respondents, not of their sisters. The DHS advises against them.
    confidence : float
        The level of the limits.

    Returns
    -------
    Result
        For each definition, rows for the ratio per 100,000 live births, the rate per 1,000 women,
        the lifetime risk and the proportion of women's deaths; then the standardised GFR and the
        TFR of the period. The columns are ``indicator``, ``estimate``, ``se``, ``lower`` and
        ``upper``.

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
    recode.require("maternal mortality", "mm9")
    notes = list(recode.notes)
    period = period_of(years)
    at_risk = WomenAtRisk(recode, period, by, notes)
    notes += at_risk.untimed_deaths_notes()

    definitions = [at_risk.siblings.died_at(*WHILE_PREGNANT, *IN_DELIVERY, *AFTER_DELIVERY)]
    indicators = list(_PREGNANCY_RELATED)
    if recode.has("mm16"):
        by_injury = np.isin(recode.variable("siblings", "mm16"), _VIOLENCE_OR_ACCIDENT)
        definitions.append(at_risk.siblings.died_at(*_WITHIN_42_DAYS) & ~by_injury)
        indicators += _MATERNAL
    keys = {"indicator": [*indicators, "standardised GFR", "TFR"]}

    tables = []
    for labels, women in recode.groups("women", by, notes):
        every_death = None
        totals = at_risk.totals(women, every_death, *definitions)
        clusters = recode.cluster_of("women")[women]
        estimate, se = rates.jackknife_of_group(_all_rates, clusters, *totals)
        if_none = _limits_if_none(rates.most_events_if_none(recode, women, confidence), totals)
        tables.append((labels, rates.rate_table(keys, estimate, se, confidence, if_none)))

    return rates.present_rates(
        f"Maternal mortality, {period}",
        tables,
        [*notes, *subnational_notes(by), *_conventions(recode.has("mm16"))],
        confidence,
        drawn=["MMR", "PRMR"],
        unit="deaths per 100,000 live births",
    )


# Presentation


def _conventions(has_injuries: bool) -> list[Note]:
    if has_injuries:
        maternal = "MMR counts those within 42 days that were not from violence or accident."
    else:
        maternal = "The file lacks mm16 (violence or accident), so it gives no maternal ratio."
    return [
        Method(
            "PRMR counts any death in pregnancy or within two months after, per 100,000 live "
            "births."
        ),
        Method(maternal),
        Method(
            "Rates per 1,000 women and the GFR are standardised to the respondents' ages. Lifetime "
            "risk is 1 - (1 - ratio / 100,000)^TFR."
        ),
        rates.JACKKNIFE,
    ]
