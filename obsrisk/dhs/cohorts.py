"""Cohorts of children and of pregnancies, for the survival estimators."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.checking import read_sample
from obsrisk.core.cohort.cohort import Cohort, cohort_of
from obsrisk.core.cohort.description import Description
from obsrisk.core.groups import is_alphabetical
from obsrisk.core.indicators import INDICATORS
from obsrisk.core.options import Names, as_list
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.user_table import with_notes
from obsrisk.dhs.care.rules import RULES, marks_of, months_tabulated, often_unanswered_notes
from obsrisk.dhs.rates.table import largest_shift, shift_of_count_notes, with_years
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode import pregnancies
from obsrisk.dhs.recode.birth_groups import BIRTH_GROUPS, GROUPED_AS, age_at_birth
from obsrisk.dhs.recode.periods import Years, period_of
from obsrisk.dhs.recode.phases import DHS, WITH_EVERY_BIRTH, WITH_RECENT_BIRTHS
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.survey import Survey
from obsrisk.dhs.recode.variables import ALIASES, days_at_death, is_column
from obsrisk.errors import InputError, choose
from obsrisk.files.labels import ValueLabel
from obsrisk.notes import (
    Assumption,
    Exclusion,
    Method,
    Note,
    OfDesign,
    OfFollowUp,
    of_kind,
    without_design_notes,
    without_warnings,
)

AGE_AT_INTERVIEW = "age_at_interview"
_DESIGN = ("weight", "cluster", "stratum")
_USUAL_INTERVAL = "24-35 months"
USUAL_SPACING = f"{_USUAL_INTERVAL}, or first birth"
_OF_PREGNANCIES = {"mother_age": "Mother's age at conception (years)"}
_BLANK_BY_DEFINITION = ("birth_interval", "birth_interval_group")
_IN_ORDER = ("wealth", "education")
_VISITS = "antenatal_visits"
_OF_BIRTHS = [indicator for indicator in RULES if indicator.table == "births"]
_OF_CARE = {one.name: INDICATORS[one.name].words for one in _OF_BIRTHS} | {
    _VISITS: "Antenatal visits"
}
_FROM_A_SURVEY = OfDesign(
    advice="These rows are from a survey, whose weights and clusters are columns."
)
CohortKind = Literal["child", "infant", "neonatal"]
_FOLLOWED_TO = {"child": (60, "month"), "infant": (12, "month"), "neonatal": (30, "day")}
_MONTHS_IN_KR = 60
_PAST_ANY_DATE = 10_000  # century month codes are below this


class Covariates:
    """A ``frame`` in the making, for some ``rows`` of a table. It starts with their outcomes."""

    def __init__(self, recode: Recode, table: str, rows: Array, data: Mapping[str, Any]) -> None:
        if not len(rows):
            raise InputError("The file has nobody for this cohort.")
        self.recode, self.table, self.rows = recode, table, rows
        self.frame = pd.DataFrame(data)
        self.reserved = {*_DESIGN, *data} - {"mother_age", "earlier_births"}
        self.notes: dict[str, list[Note]] = {}  # for an analysis that uses the column
        self.asked_of: dict[str, str] = {}  # whom a column's question was put to

    def _values(self, key: str) -> Array:
        return self.recode.variable(self.table, key)[self.rows]

    def _add(self, column: str, values: Any, *keys: str) -> None:
        """A column that is made from these variables."""
        self.frame[column] = values
        self.notes[column] = [
            note for key in keys for note in self.recode.findings.notes.get(key, [])
        ]

    def add_of_births(self) -> None:
        born, mother_born = self._values("b3"), self._values("v011")
        self._add("multiple", np.sign(self._values("b0")), "b0")
        self._add("mother_age", age_at_birth(born, mother_born), "v011")
        self._add("birth_order", self._values("bord"), "bord")
        self._add("birth_interval", self._values("b11"), "b11")
        for name, column in (GROUPED_AS | {"birth_size": "birth_size"}).items():
            grouping = BIRTH_GROUPS[name]
            if not self.recode.findings.faults.keys() & grouping.needs:
                groups = grouping.groups(*map(self._values, grouping.needs))
                self._add(column, groups, *grouping.needs)

        interval, order = self.frame["birth_interval_group"], self.frame["birth_order_group"]
        if _USUAL_INTERVAL in interval.cat.categories:
            spacing = interval.mask(order == "1", _USUAL_INTERVAL)
            self._add(
                "birth_spacing",
                spacing.cat.rename_categories({_USUAL_INTERVAL: USUAL_SPACING}),
                "b11",
            )

    def add_care(self) -> None:
        """Each indicator of a birth's care as 1 or 0, and blank outside the indicator's base."""
        for indicator in _OF_BIRTHS if self.recode.programme is DHS else ():
            name, said = indicator.name, list[Note]()
            try:
                with without_warnings():  # until the column is used
                    has_trait, base = marks_of(self.recode, indicator, said)
            except InputError:  # the file lacks its variables
                continue
            self._add(name, np.where(base, has_trait, np.nan)[self.rows], *indicator.questions)
            self.asked_of[name] = indicator.base.format(months=months_tabulated(self.recode))
            meaning = (
                f"{mention.column(name)} means {indicator.trait}, and is known for "
                f"{self.asked_of[name]}."
            )
            said += often_unanswered_notes(self.recode, indicator, base)
            self.notes[name] += [Method(meaning), *of_kind(said, "assumption", "caution")]
            if name == "antenatal_care":
                self._add(_VISITS, np.where(base[self.rows], self._values("m14"), np.nan), "m14")
                self.asked_of[_VISITS] = self.asked_of[name]

    def add_named(self, asked_for: Names, notes: list[Note]) -> None:
        """The usual covariates, the file's own columns of our names, and those ``asked_for``."""
        recode = self.recode
        own = [name for name in BIRTH_GROUPS if is_column(recode.naming.key_of(name))]
        pooled = ["survey"] if len(recode.surveys) > 1 else []
        for name in (*ALIASES, *own, *pooled):
            if recode.describes(self.table, name):
                self._add_named(name, name, is_factor=name not in own)
        for name in as_list(asked_for):
            key = recode.naming.key_of(name)
            if (key in BIRTH_GROUPS or key in _OF_CARE) and name in self.frame:
                continue
            column = name
            while column in self.reserved:
                column = f"{column}_given"
            if column != name:
                notes.append(Assumption(advice=f"The file's column {name!r} is now {column!r}."))
            self._add_named(name, column, is_factor=name in ALIASES or key in BIRTH_GROUPS)
            notes += of_kind(self.notes[column], "assumption")

    def _add_named(self, name: str, column: str, *, is_factor: bool) -> None:
        """Add a variable: as categories if it ``is_factor`` or is all labelled, or as numbers."""
        recode = self.recode
        key = recode.naming.key_of(name)
        recode.require_describes(self.table, name)
        values = self._values(key)
        all_have_labels = set(pd.Series(values).dropna().unique()) <= set(
            recode.labels.get(key, {})
        )
        if is_factor or all_have_labels:
            values = recode.labelled(self.table, name).array[self.rows]
        if name in _IN_ORDER and not is_alphabetical(values.dtype):  # type: ignore[arg-type]
            values = pd.Categorical(values).as_ordered()
        self._add(column, values, key)
        self.asked_of.pop(column, None)
        self.notes[column] += recode.pooled_codes_notes([name])

    def cohort(self, notes: list[Note], *, event: str, **options: Any) -> Cohort:
        """The cohort, which keeps every cluster of the survey, even one with none of these rows."""
        recode = self.recode
        mothers = recode.woman_of(self.table)[self.rows]
        clusters = recode.clusters.take(mothers)
        frame = self.frame.assign(**{name: self._values(name) for name in _DESIGN})
        if "mother" not in frame:
            frame["mother"] = mothers + 1
        frame = frame.dropna(axis=1, how="all")
        frame = with_notes(frame, [*without_design_notes(notes), _FROM_A_SURVEY])
        told = Description(
            time="time",
            event=event,
            design=recode.design,
            event_value=True,
            completed=True,
            drop_missing=True,
            **options,
        )
        sample = read_sample(frame, told, clusters)
        labels = {**sample.wording.of_data, **_OF_CARE, **recode.wording.of_data}
        wording, nouns = replace(recode.wording, of_data=labels), Nouns("Births")
        if self.table == "women":
            wording = replace(wording, of_data={**wording.of_data, **_OF_PREGNANCIES})
            nouns = Nouns("Pregnancies", "loss", "losses")
        sample = replace(
            sample,
            notes=tuple(dict.fromkeys([*notes, *sample.notes])),
            column_notes=self.notes,
            blank_by_definition=_BLANK_BY_DEFINITION,
            age_at_end=AGE_AT_INTERVIEW if AGE_AT_INTERVIEW in self.reserved else None,
            wording=wording,
            records=replace(sample.records, nouns=nouns),
            asked_of=self.asked_of,
        )
        return cohort_of(sample)


def child_cohort(
    survey: Survey,
    kind: CohortKind = "child",
    *,
    years: Years = (0, 4),
    columns: Names = None,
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

        A DHS birth's care is in ``facility_delivery``, ``caesarean``, ``postnatal_care`` and
        ``antenatal_care``, which are 1 or 0 by the rules of ``indicators``, and in
        ``antenatal_visits``. Each is blank where it was not asked.

    Examples
    --------
    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> ob.dhs.child_cohort(survey, "neonatal")
    Cohort(... records, ... events, time in days, survey design)
    """
    kind = choose("kind", kind, get_args(CohortKind))
    recode = recode_of(survey, [name for name in as_list(columns) if name not in _OF_CARE])
    in_the_file = [name for name in as_list(columns) if recode.naming.column_of(name) is not None]
    recode = recode_of(Survey(recode), in_the_file)  # which outrank our own columns of care
    notes = list(recode.notes)
    period = period_of(years)
    needed = ["b3", "b7", "b5", "b6"] if kind == "neonatal" else ["b3", "b7", "b5"]
    files = WITH_RECENT_BIRTHS if period.oldest <= _MONTHS_IN_KR else WITH_EVERY_BIRTH
    recode.require(f"a {kind} cohort of those years", *needed, kinds=files)
    end, unit = _FOLLOWED_TO[kind]
    notes.append(
        OfFollowUp(
            f"Children born {with_years(period, recode)} were followed to {end} {unit}s at most. "
            "Their life table is not the DHS rate, which also counts older children at risk in the "
            "period."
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
                f"interview, of whom {(newborn & (alive == 0)).sum():,} had died. Other living "
                "children are taken to have reached 30 days."
            )
        )
    elif kind == "child":
        notes.append(
            OfFollowUp(
                advice=(
                    "From age two, most ages at death are whole years: use yearly intervals there."
                )
            )
        )
    usable = ~np.isnan(alive) & (time >= 0)
    is_left_out = (chosen & ~usable) | np.isnan(months_ago)
    if unusable := is_left_out.sum():
        notes.append(
            Exclusion(
                f"Left out: {unusable:,} birth{'s' * int(unusable > 1)} with no valid date, "
                f"survival or age at death, of whom {(alive[is_left_out] == 0).sum():,} had died."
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
    covariates.add_care()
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
    outcomes = [ValueLabel(text, code) for code, text in enumerate(pregnancies.OUTCOMES)]
    data = {
        "time": spells["duration"] - 1,
        "lost": outcome == pregnancies.LOSS,
        "outcome": pd.Categorical.from_codes(outcome, outcomes),
        "duration": spells["duration"],
        "mother_age": (conceived - born[women]) // 12,
    }
    if recode.has("b3") and not recode.reach.is_cut:
        data["earlier_births"] = _births_before(recode, women, conceived)
    notes.append(
        Method(
            advice=(
                "In a life table a live birth is a withdrawal; cumulative_incidence lets it "
                "compete."
            )
        )
    )
    covariates = Covariates(recode, "women", women, data)
    covariates.add_named(columns, notes)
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
