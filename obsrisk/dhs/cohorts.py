"""Cohorts of children and of pregnancies, for the survival estimators."""

from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.cohort import Cohort
from obsrisk.core.columns import Array, Names, as_list
from obsrisk.dhs import pregnancies, rates
from obsrisk.dhs.reading import prepared
from obsrisk.dhs.survey import Survey
from obsrisk.dhs.variables import ALIASES, code_of
from obsrisk.errors import InputError, choose

_OUTCOMES = ["ongoing", "loss", "live birth"]


def child_cohort(
    survey: Survey, kind: str = "child", *, years: rates.Years = (0, 4), columns: Names = None
) -> Cohort:
    """Children born in a period: "child" and "infant" in months, or "neonatal" in days.

    The data has ``time`` and ``died``, and where the file allows ``sex multiple birth_order
    birth_interval mother_age region residence education wealth religion``. ``columns`` adds
    other recode variables. Estimators leave out rows that lack a covariate, and count them.

    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> ob.dhs.child_cohort(survey, "neonatal")
    Cohort(... records, ... events, time in days, survey design)
    """
    kind = choose("kind", kind, ("child", "infant", "neonatal"))
    survey, notes = prepared(survey, columns)
    recent, oldest = rates.window(years)
    needs = ("b3", "b5", "b7", *(["b6"] if kind == "neonatal" else []))
    kinds = ("IR", "BR", "KR") if oldest <= 60 else ("IR", "BR")
    survey._need(f"a {kind} cohort of those years", *needs, kinds=kinds)
    alive, reported, age = survey._values("births", "b5", "b6", "b7")
    ago = survey._months_ago()
    chosen, time = (ago >= recent) & (ago < oldest), np.where(alive == 0, age, ago)
    end = {"child": 60, "infant": 12, "neonatal": 30}[kind]
    notes.append(
        f"Children born {rates.period(years)}, followed to {end} "
        f"{'days' if kind == 'neonatal' else 'months'}. Their life table is not the DHS rate, "
        "which also counts older children at risk in the period."
    )
    if kind == "neonatal":
        days = np.where((reported >= 100) & (reported <= 190), reported - 100, np.nan)
        time = np.where((alive == 0) & (age == 0), days, np.where(time >= 0, end, np.nan))
        notes.append(
            f"Left out, alive or dead: {(chosen & (ago == 0)).sum():,} children under a month old "
            "at the interview. Other living children are taken to have reached 30 days."
        )
        chosen &= ago > 0
    elif kind == "child":
        notes.append(
            "From age two, most ages at death are whole years: use yearly intervals there."
        )
    usable = np.isin(alive, (0, 1)) & (time >= 0)
    if lost := ((chosen & ~usable) | np.isnan(ago)).sum():
        notes.append(f"Left out: {lost:,} births with no valid date, survival or age at death.")
    rows = np.flatnonzero(chosen & usable)
    data: dict[str, Any] = {"time": np.minimum(time, end), "died": (alive == 0) & (time < end)}
    birth, mother_born, twin = survey._values("births", "b3", "v011", "b0")
    optional = {"multiple": np.sign(twin), "mother_age": (birth - mother_born) // 12}
    optional |= dict(
        zip(("birth_order", "birth_interval"), survey._values("births", "bord", "b11"), strict=True)
    )
    data = {name: values[rows] for name, values in (data | optional).items()}
    frame = _described(survey, "births", rows, data, columns, notes)
    unit = "day" if kind == "neonatal" else "month"
    options: dict[str, Any] = {"design": survey.design, "completed": True, "drop_missing": True}
    return Cohort(frame, time="time", event="died", unit=unit, **options)


def pregnancy_cohort(survey: Survey, *, columns: Names = None) -> Cohort:
    """Pregnancies by completed months, from the DHS-8 history or else the calendar.

    The event is a loss. ``outcome`` is "ongoing" (0), "loss" (1) or "live birth" (2), for
    ``cumulative_incidence``. ``duration`` is the month in which it ended, and ``time`` one less.
    Covariates are as in ``child_cohort``, with ``earlier_births`` before the conception.

    >>> cohort = ob.dhs.pregnancy_cohort(ob.dhs.read(ob.simulate.survey(seed=1)))
    >>> round(ob.cumulative_incidence(cohort, cause="loss", at=[9]).table["incidence"].item(), 1)
    0.1
    """
    survey, notes = prepared(survey, columns)
    spells = pregnancies.conceptions(survey, notes)
    rows, outcome = spells["woman"].to_numpy(), spells["outcome"].to_numpy()
    interview, born = (values[rows] for values in survey._values("women", "v008", "v011"))
    began = interview - (spells["ago"] + spells["duration"] - 1).to_numpy()
    data = {"time": spells["duration"] - 1, "lost": outcome == pregnancies.LOSS}
    data |= {
        "outcome": pd.Categorical.from_codes(outcome, _OUTCOMES),
        "duration": spells["duration"],
    }
    data["mother_age"] = (began - born) // 12
    if survey._has("b3"):
        mother, birth = survey._values("births", "woman", "b3")
        dates = np.sort(mother * 1e4 + birth.astype(float))
        data["earlier_births"] = np.searchsorted(dates, rows * 1e4 + began) - np.searchsorted(
            dates, rows * 1e4
        )
    notes.append(
        "In a life table a live birth is a withdrawal; cumulative_incidence lets it compete."
    )
    frame = _described(survey, "women", rows, data, columns, notes)
    frame.attrs["codes"] = {"outcome": {label: code for code, label in enumerate(_OUTCOMES)}}
    options: dict[str, Any] = {"design": survey.design, "completed": True, "drop_missing": True}
    return Cohort(frame, time="time", event="lost", cause="outcome", unit="month", **options)


def _described(
    survey: Survey, table: str, rows: Array, data: dict[str, Any], extra: Names, notes: list[str]
) -> pd.DataFrame:
    """The data with its covariates and design, and without columns that the file cannot fill."""
    if not len(rows):
        raise InputError("The file has nobody for this cohort.")
    known = [
        n
        for n, code in ALIASES.items()
        if code in survey._tables[table] or code in survey._tables["women"]
    ]
    frame = pd.DataFrame(data)
    for name in (*known, *as_list(extra)):
        values, labels = (
            survey._values(table, code_of(name))[0][rows],
            survey._labels.get(code_of(name), {}),
        )
        coded = name in known or set(np.unique(values[values == values])) <= set(labels)
        frame[name] = survey._labelled(table, name).array[rows] if coded else values
    for name in ("weight", "cluster", "stratum"):
        frame[name] = survey._values(table, name)[0][rows]
    frame = frame.dropna(axis=1, how="all")
    frame.attrs["notes"] = tuple(notes)
    return frame
