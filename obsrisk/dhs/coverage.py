"""The predictor model's inputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.groups import Labels, group_name, stack
from obsrisk.core.options import Names, quantity
from obsrisk.core.result import Presentation, Result
from obsrisk.dhs.indicator_rules import INDICATORS
from obsrisk.dhs.rates import ratios_of_women
from obsrisk.dhs.reading import recode_of
from obsrisk.dhs.survey import Survey
from obsrisk.errors import InputError, listed
from obsrisk.files.options import spelling
from obsrisk.notes import Exclusion, Method, Note, caution

_FEWEST_CASES = 25
_DEFINITIONS = Method(
    "Percentages. cpr: modern methods among women in union. facility_delivery and caesarean: "
    "births of 60 months. postnatal_care: the mother's check within two days, by providers 11 to "
    "29, for last births of 24 months. antenatal_care: four visits, for last births of 60 months. "
    "Missing answers count as no in these five. thinness: BMI under 18.5, not pregnant or just "
    "delivered. short_stature: under 145 cm. anaemia: among pregnant women."
)


def indicators(
    survey: Survey, *, by: Names = None, hiv: float | Mapping[Any, float] | None = None
) -> Result:
    """The percentages that ``mmr.predict`` takes, with their errors.

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    by : str or list of str, optional
        Any variables of the women, or "region", "residence", "education", "wealth" or "religion".
    hiv : float or dict, optional
        Women's HIV prevalence in percent, which is not in the recode: one number, or one for each
        group's label.

    Returns
    -------
    Result
        A row for each group. As far as the file allows, the columns are ``cpr``,
        ``facility_delivery``, ``postnatal_care``, ``caesarean``, ``thinness``,
        ``antenatal_care``, ``short_stature`` and ``anaemia``, each with its ``_se``, and ``hiv``
        if it was given. The notes define them.

    References
    ----------
    The predictors of Gebremedhin (2018), PLoS ONE 13(8): e0201990.

    Examples
    --------
    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> inputs = ob.dhs.indicators(survey, by="region", hiv=1.5)
    >>> len(ob.mmr.predict(inputs).table["mmr"])
    4
    """
    recode = recode_of(survey, by)
    notes = list(recode.notes)
    numerators, denominators = {}, {}
    lacks: list[Note] = []
    for indicator in INDICATORS:
        try:
            numerators[indicator.name], denominators[indicator.name] = indicator.count(recode)
        except InputError as error:
            lacks.append(Exclusion(error))
    if not numerators:
        raise InputError(" ".join(lacks))
    names = list(numerators)
    with_trait = np.column_stack(list(numerators.values()))
    asked = np.column_stack(list(denominators.values()))

    tables = []
    for labels, rows in recode.groups("women", by, notes):
        share, se = ratios_of_women(recode, rows, with_trait, asked)
        row = dict(zip(names, 100 * share, strict=True))
        if hiv is not None:
            row["hiv"] = _prevalence(hiv, group_name(labels))
        row |= {f"{name}_se": 100 * error for name, error in zip(names, se, strict=True)}
        tables.append((labels, pd.DataFrame([row])))
        notes += _few_cases_notes(labels, pd.Series(asked[rows].sum(axis=0), index=names))

    return Result(
        title="Indicators for the predictor model",
        notes=[*notes, _DEFINITIONS, *lacks, *recode.clusters.notes],
        _table=stack(tables),
        _presentation=Presentation(summarise=without_errors),
    )


def _prevalence(hiv: float | Mapping[Any, float], group: str) -> float:
    if isinstance(hiv, Mapping | pd.Series):
        given = {spelling(label): value for label, value in hiv.items()}
        if spelling(group) not in given:
            raise InputError(f"hiv has no value for {group!r}. It has {listed(hiv.keys())}.")
        hiv = given[spelling(group)]
    if (value := quantity("hiv", hiv)) > 100:
        raise InputError(f"hiv is a percentage, and cannot be {value:g}.")
    return value


# Presentation


def without_errors(table: pd.DataFrame) -> pd.DataFrame:
    errors = [f"{indicator.name}_se" for indicator in INDICATORS]
    return table.drop(columns=errors, errors="ignore")


def _few_cases_notes(labels: Labels, cases: pd.Series) -> list[Note]:
    few = cases.index[cases < _FEWEST_CASES]
    if few.empty:
        return []
    return [
        caution(
            f"{group_name(labels) or 'All'}: under {_FEWEST_CASES} cases for {', '.join(few)}. "
            "Leave those percentages out, or use larger groups."
        )
    ]
