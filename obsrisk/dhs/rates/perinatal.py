"""Perinatal mortality."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.options import Names
from obsrisk.dhs.rates import table as rates
from obsrisk.dhs.rates.few_cases import FEWEST_BIRTHS
from obsrisk.dhs.rates.tallies import by_linearisation
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode import pregnancies
from obsrisk.dhs.recode.periods import Period
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.survey import Survey
from obsrisk.dhs.recode.variables import BORN_ALIVE, CALENDAR, STILLBORN, days_at_death
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Method, Note

_INDICATORS = ["perinatal", "stillbirth", "early neonatal"]
_MONTHS_COVERED = 60
_PERIOD = Period(recent=-1, oldest=_MONTHS_COVERED - 1)  # the month of interview counts
_FIRST_MONTH_OF_STILLBIRTH = 7
_DAYS_OF_FIRST_WEEK = 7
_CONVENTIONS = Method(
    "Perinatal and stillbirth rates are per 1,000 stillbirths and live births, and the early "
    "neonatal rate per 1,000 live births, in the 60 months up to and including the interview. "
    "Their counts are unweighted."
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


def perinatal_mortality(
    survey: Survey, *, by: Names = None, confidence: float = 0.95
) -> rates.SurveyRates:
    """Stillbirths, deaths in the first week, and both, in the five years before the survey.

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    by : str or list of str, optional
        Any columns or variables of the women, or "region", "residence", "education", "wealth",
        "religion" or "survey".
    confidence : float
        The confidence level.

    Returns
    -------
    SurveyRates
        Rows for the perinatal and stillbirth rates per 1,000 stillbirths and live births, and the
        early neonatal rate per 1,000 live births. The columns are ``indicator``, ``estimate``,
        ``se``, ``lower`` and ``upper``; ``deaths`` and ``n``, each with its ``weighted_`` form;
        and the marks, design effect and dates of ``child_mortality``.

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
    by_history, by_calendar = pregnancies.sources(recode, ("p3", "p32", "p6"), notes)
    parts = []
    if by_history.any():
        parts.append(_from_history(recode, by_history, notes))
    if by_calendar.any() or not parts:
        parts.append(_from_calendar(recode, by_calendar, notes))
    deaths, births = perinatal_fractions(Outcomes(*np.sum(parts, axis=0)))
    with_days, without_days = _neonatal_deaths(recode, notes)

    tables, shifts = [], []
    for labels, rows in recode.groups("women", by, notes):
        tables.append((labels, _rates_of_group(recode, rows, deaths, births, confidence)))
        shifts.append(float(ratio(without_days[rows].sum(), with_days[rows].sum(), otherwise=0)))
    early = [(labels, table[table["indicator"] != "stillbirth"]) for labels, table in tables]
    notes += rates.shift_notes(early, shifts, "deaths in the first month whose day is not known")

    first, last = rates.calendar_years(recode, np.arange(recode.women_count), _PERIOD)
    return rates.present_rates(
        f"Perinatal mortality ({first} to {last})",
        tables,
        [*notes, _CONVENTIONS, *recode.clusters.notes],
        confidence,
        drawn=["stillbirth", "early neonatal", "perinatal"],
        unit="deaths per 1,000",
        fewest=FEWEST_BIRTHS,
        wording=recode.wording,
        across=True,
    )


def _rates_of_group(
    recode: Recode, women: Array, deaths: Array, births: Array, confidence: float
) -> pd.DataFrame:
    estimates = by_linearisation(recode, women, deaths, births).times(1000)
    weight = recode.variable("women", "weight")[women]
    n, weighted_n = births[women].sum(axis=0), weight @ births[women]
    if_none = 1000 * rates.upper_risk_of_group(recode, "women", women, weighted_n, confidence)
    return rates.rate_table({"indicator": _INDICATORS}, estimates, confidence, if_none).assign(
        deaths=deaths[women].sum(axis=0),
        n=n,
        **FEWEST_BIRTHS.marks(n),
        weighted_deaths=weight @ deaths[women],
        weighted_n=weighted_n,
        **rates.where_and_when(recode, women, _PERIOD),
    )


def _from_history(recode: Recode, women: Array, notes: list[Note]) -> Outcomes:
    """For the ``women`` that are marked."""
    mother, result, age_at_death = recode.variables("pregnancies", "woman", "p32", "p6")
    recent = women[mother] & (recode.months_ago("pregnancies") < _MONTHS_COVERED)
    live = recent & (result == BORN_ALIVE)
    stillborn = recent & (result == STILLBORN)
    notes.append(Assumption("Stillbirths and live births are from the pregnancy history."))
    is_unknown = live & recode.was_asked("pregnancies", "p6") & np.isnan(age_at_death)
    if is_unknown.any() and not recode.has("b6"):  # by which they are counted otherwise
        notes.append(
            Assumption(f"Deaths at an unknown age ({is_unknown.sum():,}) count as not early.")
        )
    return _count(recode, mother[stillborn], mother[live], age_at_death[live])


def _from_calendar(recode: Recode, women: Array, notes: list[Note]) -> Outcomes:
    """Live births count only in the months for which a stillbirth could have been recorded."""
    recode.require("perinatal mortality", CALENDAR, "b3", "b6")
    if recode.reach.months < _MONTHS_COVERED or recode.reach.has_gaps:
        raise InputError("Perinatal mortality needs a birth history that is whole for five years.")
    assert recode.calendar is not None
    months_covered = women * np.minimum(np.count_nonzero(recode.calendar, axis=1), _MONTHS_COVERED)
    spells = pregnancies.calendar_spells(recode.calendar)
    stillbirths = spells[
        (spells["outcome"] == pregnancies.LOSS)
        & (spells["duration"] >= _FIRST_MONTH_OF_STILLBIRTH)
        & (spells["ago"] < months_covered[spells["woman"]])
    ]
    mother, interview, born, age_at_death = recode.variables("births", "woman", "v008", "b3", "b6")
    months_ago = interview - born
    live = (months_ago >= 0) & (months_ago < months_covered[mother])
    notes.append(Assumption("A stillbirth is a loss at 7 months or more in the calendar."))
    return _count(recode, stillbirths["woman"].to_numpy(), mother[live], age_at_death[live])


def _neonatal_deaths(recode: Recode, notes: list[Note]) -> tuple[Array, Array]:
    """Each woman's recent deaths in the first month: those with an age in days, and the others."""
    mother, months, reported = recode.variables("births", "woman", "b7", "b6")
    died = (months == 0) & (recode.months_ago("births") < _MONTHS_COVERED) & recode.has("b6")
    has_days = ~np.isnan(days_at_death(reported))
    if count := (died & ~has_days).sum():
        notes.append(
            Assumption(
                f"Deaths on an unknown day of the first month ({count:,}) count as not early."
            )
        )
    with_days, without_days = mother[died & has_days], mother[died & ~has_days]
    return recode.count_by_woman(with_days), recode.count_by_woman(without_days)


def _count(recode: Recode, of_stillborn: Array, of_live: Array, age_at_death: Array) -> Outcomes:
    """From the mother of each stillbirth, and the mother and age at death of each live birth."""
    died_early = days_at_death(age_at_death) < _DAYS_OF_FIRST_WEEK
    return Outcomes(
        stillbirths=recode.count_by_woman(of_stillborn),
        early_deaths=recode.count_by_woman(of_live[died_early]),
        live_births=recode.count_by_woman(of_live),
    )
