"""Perinatal mortality."""

from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.inference import risk_limit_if_none
from obsrisk.core.options import Names
from obsrisk.core.result import Result
from obsrisk.dhs import pregnancies, rates
from obsrisk.dhs.reading import recode_of
from obsrisk.dhs.recode import Recode
from obsrisk.dhs.survey import Survey
from obsrisk.dhs.variables import CALENDAR, days_at_death
from obsrisk.notes import Assumption, Method, Note

_INDICATORS = ["perinatal", "stillbirth", "early neonatal"]
_MONTHS_COVERED = 60
_FIRST_MONTH_OF_STILLBIRTH = 7
_DAYS_OF_FIRST_WEEK = 7
_CONVENTIONS = Method(
    "Rates are per 1,000 stillbirths and live births (early neonatal: live births) in the 60 "
    "months up to and including the interview. deaths and n are unweighted."
)

# Arithmetic


class Outcomes(NamedTuple):
    """Counts for each woman."""

    stillbirths: Array
    early_deaths: Array
    live_births: Array


def perinatal_fractions(outcomes: Outcomes) -> tuple[Array, Array]:
    """Each woman's part in the numerators and denominators of the three rates.

    perinatal = (stillbirths + early deaths) / all births
    stillbirth = stillbirths / all births
    early neonatal = early deaths / live births
    """
    stillbirths, early_deaths, live_births = outcomes
    all_births = stillbirths + live_births
    deaths = np.column_stack([stillbirths + early_deaths, stillbirths, early_deaths])
    births = np.column_stack([all_births, all_births, live_births])
    return deaths, births


# The public function


def perinatal_mortality(survey: Survey, *, by: Names = None, confidence: float = 0.95) -> Result:
    """Stillbirths, deaths in the first week, and both, in the five years before the survey.

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    by : str or list of str, optional
        Any variables of the women, or "region", "residence", "education", "wealth" or "religion".
    confidence : float
        The level of the limits.

    Returns
    -------
    Result
        Rows for the perinatal and stillbirth rates per 1,000 stillbirths and live births, and the
        early neonatal rate per 1,000 live births. The columns are ``indicator``, ``estimate``,
        ``se``, ``lower`` and ``upper``; ``deaths`` and ``n``, unweighted; and ``small``, which
        marks an ``n`` under 250.

    References
    ----------
    The DHS Program's rules, from the pregnancy history or else the calendar.

    Examples
    --------
    >>> table = ob.dhs.perinatal_mortality(ob.dhs.read(ob.simulate.survey(seed=1))).table
    >>> table["indicator"].tolist()
    ['perinatal', 'stillbirth', 'early neonatal']
    """
    recode = recode_of(survey, by)
    notes = list(recode.notes)
    if recode.has("p3", "p32", "p6") and recode.kind == "IR":
        outcomes = _from_history(recode, notes)
    else:
        outcomes = _from_calendar(recode, notes)
    deaths, births = perinatal_fractions(outcomes)

    tables = []
    for labels, rows in recode.groups("women", by, notes):
        share, se = rates.ratios_of_women(recode, rows, deaths, births)
        weight = recode.variable("women", "weight")[rows]
        people = weight @ births[rows] * recode.people_per_weight("women", rows)
        if_none = 1000 * risk_limit_if_none(people, confidence)
        keys = {"indicator": _INDICATORS}
        table = rates.rate_table(keys, 1000 * share, 1000 * se, confidence, if_none)
        table["deaths"] = deaths[rows].sum(axis=0)
        table["n"] = births[rows].sum(axis=0)
        table["small"] = table["n"] < rates.FEWEST_CHILDREN
        tables.append((labels, table))

    return rates.present_rates(
        "Perinatal mortality",
        tables,
        [*notes, _CONVENTIONS, *recode.clusters.notes],
        confidence,
        drawn=["stillbirth", "early neonatal", "perinatal"],
        unit="deaths per 1,000",
    )


def _from_history(recode: Recode, notes: list[Note]) -> Outcomes:
    mother, result, age_at_death = recode.variables("pregnancies", "woman", "p32", "p6")
    recent = recode.months_ago("pregnancies") < _MONTHS_COVERED
    live = recent & (result == pregnancies.BORN_ALIVE)
    stillborn = recent & (result == pregnancies.STILLBORN)
    notes.append(Assumption("Stillbirths and live births are from the pregnancy history."))
    return _count(recode, mother[stillborn], mother[live], age_at_death[live])


def _from_calendar(recode: Recode, notes: list[Note]) -> Outcomes:
    recode.require("perinatal mortality", CALENDAR, "b3", "b6")
    assert recode.calendar is not None
    spells = pregnancies.calendar_spells(recode.calendar)
    stillbirths = spells[
        (spells["outcome"] == pregnancies.LOSS)
        & (spells["duration"] >= _FIRST_MONTH_OF_STILLBIRTH)
        & (spells["ago"] < _MONTHS_COVERED)
    ]
    mother, interview, born, age_at_death = recode.variables("births", "woman", "v008", "b3", "b6")
    months_ago = interview - born
    live = (months_ago >= 0) & (months_ago < _MONTHS_COVERED)
    notes.append(Assumption("A stillbirth is a loss at 7 months or more in the calendar."))
    return _count(recode, stillbirths["woman"].to_numpy(), mother[live], age_at_death[live])


def _count(recode: Recode, of_stillborn: Array, of_live: Array, age_at_death: Array) -> Outcomes:
    """From the mother of each stillbirth, and the mother and age at death of each live birth."""
    died_early = days_at_death(age_at_death) < _DAYS_OF_FIRST_WEEK
    return Outcomes(
        stillbirths=recode.count_by_woman(of_stillborn),
        early_deaths=recode.count_by_woman(of_live[died_early]),
        live_births=recode.count_by_woman(of_live),
    )
