"""The predictor model's inputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.columns import Array, Names, group_name
from obsrisk.core.events import spelling
from obsrisk.core.result import Result
from obsrisk.dhs.rates import linearised
from obsrisk.dhs.reading import prepared
from obsrisk.dhs.survey import Survey
from obsrisk.errors import InputError, listed

_FEWEST = 25
_CHECKS = (("m50", "m51", "m52"), ("m62", "m63", "m64"), ("m66", "m67", "m68"))
_NEEDS = {
    "cpr": ("v502", "v313"),
    "facility_delivery": ("b3", "m15"),
    "postnatal_care": ("b3",),
    "caesarean": ("b3", "m17"),
    "thinness": ("v445", "v213", "b3"),
    "antenatal_care": ("b3", "m14"),
    "short_stature": ("v438",),
    "anaemia": ("v042", "v455", "v457", "v213"),
}
_OF_BIRTHS = ("facility_delivery", "postnatal_care", "caesarean", "antenatal_care")
_DEFINITIONS = (
    "Percentages. cpr: modern methods among women in union. facility_delivery and caesarean: "
    "births of 60 months. postnatal_care: the mother's check within two days, by providers 11 to "
    "29, for last births of 24 months. antenatal_care: four visits, for last births of 60 months. "
    "Missing answers count as no in these five. thinness: BMI under 18.5, not pregnant or just "
    "delivered. short_stature: under 145 cm. anaemia: among pregnant women."
)


def indicators(
    survey: Survey, *, by: Names = None, hiv: float | Mapping[Any, float] | None = None
) -> Result:
    """A row for each group with the columns that ``mmr.predict`` takes, and their errors.

    HIV is not in the recode: give women's prevalence in percent as ``hiv``, one number or a
    mapping from each group's label.

    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> inputs = ob.dhs.indicators(survey, by="region", hiv=1.5)
    >>> len(ob.mmr.predict(inputs).table["mmr"])
    4
    """
    survey, notes = prepared(survey, by)
    counts, lacks = {}, []
    checks = [names for names in _CHECKS if survey._has(*names)] or _CHECKS[:1]
    for name, needs in _NEEDS.items():
        try:
            kinds = ("IR", "BR", "KR") if name in _OF_BIRTHS else ("IR",)
            survey._need(
                name, *needs, *(checks[0] if name == "postnatal_care" else ()), kinds=kinds
            )
            counts[name] = _counts(survey, name)
        except InputError as error:
            lacks.append(str(error))
    if not counts:
        raise InputError(" ".join(lacks))
    top, bottom = (np.column_stack(side) for side in zip(*counts.values(), strict=True))
    parts = []
    for labels, rows in survey._groups("women", by, notes):
        share, se = linearised(survey, rows, top, bottom)
        row = dict(zip(counts, 100 * share, strict=True))
        row |= {} if hiv is None else {"hiv": _prevalence(hiv, group_name(labels))}
        row |= {f"{name}_se": 100 * error for name, error in zip(counts, se, strict=True)}
        parts.append((labels, pd.DataFrame([row])))
        if few := [
            name for name, n in zip(counts, bottom[rows].sum(axis=0), strict=True) if n < _FEWEST
        ]:
            notes.append(
                f"{group_name(labels) or 'All'}: under {_FEWEST} cases for {', '.join(few)}."
            )
    return Result(
        title="Indicators for the predictor model",
        notes=[*notes, _DEFINITIONS, *lacks, *survey._clusters.notes],
        _table=columns.stack(parts),
        _hidden=[f"{name}_se" for name in counts],
    )


def _prevalence(hiv: float | Mapping[Any, float], group: str) -> float:
    if isinstance(hiv, Mapping | pd.Series):
        given = {spelling(label): value for label, value in hiv.items()}
        if spelling(group) not in given:
            raise InputError(f"hiv has no value for {group!r}. It has {listed(hiv.keys())}.")
        hiv = given[spelling(group)]
    if (value := columns.quantity("hiv", hiv)) > 100:
        raise InputError(f"hiv is a percentage, and cannot be {value:g}.")
    return value


def _within(values: Array, *spans: tuple[int, int]) -> Array:
    return np.any([(values >= low) & (values <= high) for low, high in spans], axis=0)


def _counts(survey: Survey, name: str) -> tuple[Array, Array]:
    """Each woman's part in an indicator's numerator and denominator."""
    size = len(survey._tables["women"])

    def value(variable: str) -> Array:
        return survey._values("births" if name in _OF_BIRTHS else "women", variable)[0]

    mother, ago = survey._values("births", "woman")[0], survey._months_ago()
    match name:
        case "cpr":
            yes, asked = value("v313") == 3, value("v502") == 1
        case "thinness":
            delivered = np.bincount(mother[ago < 2], minlength=size) > 0
            asked = _within(value("v445"), (1200, 6000)) & (value("v213") != 1) & ~delivered
            yes = value("v445") < 1850
        case "short_stature":
            yes, asked = value("v438") < 1450, _within(value("v438"), (1300, 2200))
        case "anaemia":
            asked = (value("v042") == 1) & (value("v455") == 0) & (value("v213") == 1)
            yes = _within(value("v457"), (1, 3))
        case "facility_delivery":
            yes, asked = _within(value("m15"), (20, 39)), ago < 60
        case "caesarean":
            yes, asked = value("m17") == 1, ago < 60
        case "antenatal_care":
            yes, asked = _within(value("m14"), (4, 90)), (ago < 60) & _latest(survey)
        case _:
            timely = [
                (value(had) == 1)
                & _within(value(when), (100, 171), (200, 202))
                & _within(value(who), (11, 29))
                for had, when, who in _CHECKS
            ]
            yes, asked = np.any(timely, axis=0), (ago < 24) & _latest(survey)
    owner = mother if name in _OF_BIRTHS else np.arange(size)
    return np.bincount(owner[yes & asked], minlength=size), np.bincount(
        owner[asked], minlength=size
    )


def _latest(survey: Survey) -> Array:
    mother, index = survey._values("births", "woman", "bidx")
    return index == 1 if survey._has("bidx") else np.diff(mother, prepend=-1) != 0
