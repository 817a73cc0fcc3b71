"""Perinatal mortality."""

import numpy as np

from obsrisk.core.columns import Array, Names
from obsrisk.core.result import Result
from obsrisk.dhs import pregnancies, rates
from obsrisk.dhs.children import FEWEST_CHILDREN
from obsrisk.dhs.reading import prepared
from obsrisk.dhs.survey import Survey
from obsrisk.dhs.variables import CALENDAR

_INDICATORS = ["stillbirth", "early neonatal", "perinatal"]


def perinatal_mortality(survey: Survey, *, by: Names = None, confidence: float = 0.95) -> Result:
    """Stillbirths, deaths in the first week, and both, in the five years before the survey.

    The early neonatal rate is per 1,000 live births; the others count stillbirths too.

    >>> table = ob.dhs.perinatal_mortality(ob.dhs.read(ob.simulate.survey(seed=1))).table
    >>> table["indicator"].tolist()
    ['perinatal', 'stillbirth', 'early neonatal']
    """
    survey, notes = prepared(survey, by)
    still, early, live = _counts(survey, notes)
    top = np.column_stack([still + early, still, early])
    bottom = np.column_stack([still + live, still + live, live])
    parts = []
    for labels, rows in survey._groups("women", by, notes):
        found = rates.linearised(survey, rows, top, bottom)
        keys = {"indicator": _INDICATORS[2:] + _INDICATORS[:2]}
        table = rates.rate_table(keys, 1000 * found[0], 1000 * found[1], confidence)
        table["deaths"], table["n"] = top[rows].sum(axis=0), bottom[rows].sum(axis=0)
        parts.append((labels, table.assign(small=table["n"] < FEWEST_CHILDREN)))
    notes += [
        "Rates are per 1,000 stillbirths and live births (early neonatal: live births) in the 60 "
        "months up to and including the interview. deaths and n are unweighted.",
        *survey._clusters.notes,
    ]
    title, xlabel = "Perinatal mortality", "deaths per 1,000"
    return rates.rate_result(title, parts, notes, confidence, drawn=_INDICATORS, xlabel=xlabel)


def _counts(survey: Survey, notes: list[str]) -> list[Array]:
    """Each woman's stillbirths, early neonatal deaths and live births."""
    if survey._has("p3", "p32", "p6") and survey.kind == "IR":
        mother, outcome, age = survey._values("pregnancies", "woman", "p32", "p6")
        recent = pregnancies.history_months_ago(survey) < 60
        still, live = mother[recent & (outcome == 2)], recent & (outcome == 1)
        notes.append("Stillbirths and live births are from the pregnancy history.")
    else:
        survey._need("perinatal mortality", CALENDAR, "b3", "b6")
        assert survey._calendar is not None
        spells = pregnancies.calendar_spells(survey._calendar)
        late = (spells["outcome"] == pregnancies.LOSS) & (spells["duration"] >= 7)
        still = spells["woman"][late & (spells["ago"] < 60)].to_numpy()
        mother, interview, birth, age = survey._values("births", "woman", "v008", "b3", "b6")
        live = (interview - birth >= 0) & (interview - birth < 60)
        notes.append("A stillbirth is a loss at 7 months or more in the calendar.")
    early = live & (age >= 100) & (age <= 106)
    size = len(survey._tables["women"])
    return [np.bincount(who, minlength=size) for who in (still, mother[early], mother[live])]
