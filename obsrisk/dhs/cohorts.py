"""Cohorts of children and of pregnancies, for the survival estimators."""

from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort import Cohort
from obsrisk.core.options import Names
from obsrisk.dhs import pregnancies
from obsrisk.dhs.covariates import AGE_AT_INTERVIEW, Covariates
from obsrisk.dhs.left_out import largest_shift, shift_of_count_notes
from obsrisk.dhs.periods import Years, period_of
from obsrisk.dhs.rates import with_years
from obsrisk.dhs.reading import recode_of
from obsrisk.dhs.recode import Recode
from obsrisk.dhs.survey import Survey
from obsrisk.dhs.variables import days_at_death
from obsrisk.errors import choose
from obsrisk.notes import Assumption, Exclusion, Method

_FOLLOWED_TO = {"child": (60, "month"), "infant": (12, "month"), "neonatal": (30, "day")}
_MONTHS_IN_KR = 60
_PAST_ANY_DATE = 10_000  # century month codes are below this


def child_cohort(
    survey: Survey, kind: str = "child", *, years: Years = (0, 4), columns: Names = None
) -> Cohort:
    """The children born in a period, with the survey's design.

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    kind : {"child", "infant", "neonatal"}
        Follow them to 60 months, to 12 months, or to 30 days.
    years : (int, int)
        The first and last whole year before the survey.
    columns : str or list of str, optional
        Further columns or recode variables to add. Their codes for unknown become blank.

    Returns
    -------
    Cohort
        In completed months or days. Its data has ``time``, ``died``, ``weight``, ``cluster`` and
        ``stratum``, and where the file allows ``sex``, ``multiple``, ``birth_order``,
        ``birth_interval``, ``mother_age``, ``region``, ``residence``, ``education``, ``wealth``
        and ``religion``. DHS's groups are ``mother_age_group``, ``birth_order_group``,
        ``birth_interval_group`` and ``birth_size``. First births have no interval, so for a model
        with the order too, ``birth_spacing`` puts them with 24 to 35 months. ``mother`` numbers the
        women, for ``frailty=``. In months, ``age_at_interview`` is how old each child was or
        would have been. Estimators leave out rows that lack a covariate, and count them.

    Examples
    --------
    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> ob.dhs.child_cohort(survey, "neonatal")
    Cohort(... records, ... events, time in days, survey design)
    """
    kind = choose("kind", kind, _FOLLOWED_TO)
    recode = recode_of(survey, columns)
    notes = list(recode.notes)
    period = period_of(years)
    needed = ["b3", "b7", "b5", "b6"] if kind == "neonatal" else ["b3", "b7", "b5"]
    files = ("IR", "BR", "KR") if period.oldest <= _MONTHS_IN_KR else ("IR", "BR")
    recode.require(f"a {kind} cohort of those years", *needed, kinds=files)
    end, unit = _FOLLOWED_TO[kind]
    notes.append(
        Assumption(
            f"Children born {with_years(period, recode)}, followed to {end} {unit}s. "
            "Their life table is not the DHS rate, which also counts older children at risk in "
            "the period."
        )
    )

    alive, age_at_death = recode.variables("births", "b5", "b7")
    months_ago = recode.months_ago("births")
    chosen = (period.recent <= months_ago) & (months_ago < period.oldest)
    time = np.where(alive == 0, age_at_death, months_ago)
    if kind == "neonatal":
        died_in_first_month = (alive == 0) & (age_at_death == 0)
        days = days_at_death(recode.variable("births", "b6"))
        time = np.select([died_in_first_month, time >= 0], [days, end], default=np.nan)
        newborn = chosen & (months_ago == 0)
        chosen &= ~newborn
        notes.append(
            Exclusion(
                f"Left out, alive or dead: {newborn.sum():,} children under a month old at the "
                "interview. Other living children are taken to have reached 30 days."
            )
        )
    elif kind == "child":
        notes.append(
            Assumption(
                "From age two, most ages at death are whole years: use yearly intervals there."
            )
        )
    usable = ~np.isnan(alive) & (time >= 0)
    if unusable := ((chosen & ~usable) | np.isnan(months_ago)).sum():
        notes.append(
            Exclusion(
                f"Left out: {unusable:,} birth{'s' * int(unusable > 1)} with no valid date, "
                "survival or age at death."
            )
        )
        died = (alive == 0) & ~(time >= end)  # or may have, within the follow-up
        weight = recode.variable("births", "weight") * chosen
        shift = largest_shift(weight, usable, died, unknown=np.isnan(alive))
        deaths = (chosen & usable & died).sum()
        notes += shift_of_count_notes(shift, deaths, "births that were left out")

    rows = np.flatnonzero(chosen & usable)
    outcome = {"time": np.minimum(time, end), "died": (alive == 0) & (time < end)}
    if unit == "month":
        outcome[AGE_AT_INTERVIEW] = months_ago
    covariates = Covariates(recode, "births", rows, {name: v[rows] for name, v in outcome.items()})
    covariates.add_of_births()
    covariates.add_named(columns, notes)
    return covariates.cohort(notes, event="died", unit=unit)


def pregnancy_cohort(survey: Survey, *, columns: Names = None) -> Cohort:
    """Pregnancies by completed months, from the DHS-8 history or else the calendar.

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    columns : str or list of str, optional
        Further columns or variables of the women to add.

    Returns
    -------
    Cohort
        Its event is ``lost``. ``outcome`` is "ongoing" (0), "loss" (1) or "live birth" (2), for
        ``cumulative_incidence``. ``duration`` is the month in which it ended, and ``time`` one
        less. The woman's covariates are as in ``child_cohort``, with ``mother_age`` and
        ``earlier_births`` at conception.

    Examples
    --------
    >>> cohort = ob.dhs.pregnancy_cohort(ob.dhs.read(ob.simulate.survey(seed=1)))
    >>> round(ob.cumulative_incidence(cohort, cause="loss", at=[9]).table["incidence"].item(), 1)
    0.1
    """
    recode = recode_of(survey, columns)
    notes = list(recode.notes)
    spells = pregnancies.conceptions(recode, notes)
    women, outcome = spells["woman"].to_numpy(), spells["outcome"].to_numpy()
    interview, born = recode.variables("women", "v008", "v011")
    conceived = interview[women] - pregnancies.began_ago(spells).to_numpy()
    data = {
        "time": spells["duration"] - 1,
        "lost": outcome == pregnancies.LOSS,
        "outcome": pd.Categorical.from_codes(outcome, pregnancies.OUTCOMES),
        "duration": spells["duration"],
        "mother_age": (conceived - born[women]) // 12,
    }
    if recode.has("b3") and not recode.reach.is_cut:
        data["earlier_births"] = _births_before(recode, women, conceived)
    notes.append(
        Method(
            "In a life table a live birth is a withdrawal; cumulative_incidence lets it compete."
        )
    )
    covariates = Covariates(recode, "women", women, data)
    covariates.add_named(columns, notes)
    codes = {label: code for code, label in enumerate(pregnancies.OUTCOMES)}
    covariates.frame.attrs["codes"] = {"outcome": codes}
    # Births pile up in the ninth month, but unlike a planned end they fall within it.
    return covariates.cohort(notes, event="lost", cause="outcome", unit="month", exact_exit=False)


def _births_before(recode: Recode, women: Array, dates: Array) -> Array:
    """How many births each of these women had before each date."""
    mother, born = recode.variables("births", "woman", "b3")

    def key(woman: Array, date: Any) -> Array:
        """A number that sorts by woman, and then by date."""
        return woman.astype(float) * _PAST_ANY_DATE + date

    births = np.sort(key(mother, born))
    return np.searchsorted(births, key(women, dates)) - np.searchsorted(births, key(women, 0))
