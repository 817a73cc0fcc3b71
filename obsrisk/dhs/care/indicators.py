"""The predictor model's inputs."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.groups import Labels, group_name, stack
from obsrisk.core.indicators import INDICATORS
from obsrisk.core.options import Names, as_list, quantity
from obsrisk.core.result import Presentation, Result
from obsrisk.dhs.care.rules import (
    MONTHS_FOR_POSTNATAL_CARE,
    RULES,
    is_outside_the_ages,
    marks_of,
    months_tabulated,
)
from obsrisk.dhs.rates import table as rates
from obsrisk.dhs.rates.few_cases import FEWEST_IN_BASE, TooFewCases, casts_doubt, with_marks
from obsrisk.dhs.rates.tallies import by_linearisation
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode.phases import DHS
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.survey import Survey
from obsrisk.errors import InputError, listed
from obsrisk.files.vocabulary import spelling
from obsrisk.notes import Assumption, Exclusion, Method, Note, warned
from obsrisk.tables.plan import Column, EstimateColumn, Labelled, Plan, Times
from obsrisk.wording import Wording

# Each one's table, its rows with the trait, and its base.
Indicators = dict[str, tuple[str, Array, Array]]

_FEWEST_CASES = FEWEST_IN_BASE.cases
_CONFIDENCE = 0.95
_TITLE = "Indicators for the predictor model"


def indicators(
    survey: Survey,
    *,
    by: Names = None,
    hiv: float | Mapping[Any, float] | None = None,
    details: bool = False,
) -> Result:
    """The percentages that ``mmr.predict`` takes, with their standard errors.

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    by : str or list of str, optional
        Any columns or variables of the women, or "region", "residence", "education", "wealth",
        "religion" or "survey". By what describes births, such as "sex" or "birth_order", only the
        indicators of births are given.
    hiv : float or dict, optional
        Women's HIV prevalence in percent, which is not in the recode: one number, or one for each
        group's label.
    details : bool
        Give a row for each indicator, with 95% confidence intervals, ``n``, ``weighted_n``,
        ``deft``, the marks of under 25 and under 50 cases, and the survey's dates. ``mmr.predict``
        does not take this.

    Returns
    -------
    Result
        A row for each group. As far as the file allows, the columns are ``cpr``,
        ``facility_delivery``, ``postnatal_care``, ``caesarean``, ``thinness``,
        ``antenatal_care``, ``short_stature`` and ``anaemia``, each with its ``_se``, and ``hiv``
        if it was given. The notes define them. ``flagged`` names any on under 50 cases.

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
    are_of_women = all(recode.describes("women", name) for name in as_list(by))
    of_groups = "women" if are_of_women else "births"
    marks = _marks(recode, of_groups, notes)
    in_any_base = are_of_women or np.any([base for *_, base in marks.values()], axis=0)
    tables = []
    for labels, members in recode.groups(of_groups, by, notes, compared=in_any_base):
        women = np.unique(recode.woman_of(of_groups)[members])
        counts = _counts_by_woman(recode, marks, None if are_of_women else members)
        tables.append((labels, _details(recode, women, *counts)))
    notes += [*_definitions(recode), *recode.clusters.notes]
    if details:
        drawn = list(marks) if not by else list(marks)[:1]
        return rates.present_rates(
            _TITLE,
            tables,
            notes,
            _CONFIDENCE,
            drawn=drawn,
            unit="percent",
            fewest=FEWEST_IN_BASE,
            wording=recode.wording,
        )

    rows = []
    any_is_flagged = any(table["flag"].any() for _, table in tables)
    for labels, table in tables:
        by_name = table.set_index("indicator")
        row = by_name["estimate"].to_dict()
        if hiv is not None:
            row["hiv"] = _prevalence(hiv, group_name(labels))
        row |= by_name["se"].add_suffix("_se").to_dict()
        if any_is_flagged:
            flags = by_name.loc[by_name["flag"] != "", "flag"]
            row["flagged"] = "; ".join(f"{name}: {flag}" for name, flag in flags.items())
        rows.append((labels, pd.DataFrame([row])))
        notes += _few_cases_notes(labels, by_name["n"])
    if any_is_flagged:
        notes.append(FEWEST_IN_BASE.note)
    plan = partial(_plan, tables, [row for _, row in rows], casts_doubt(notes))
    return Result(
        title=_TITLE,
        notes=notes,
        _table=stack(rows),
        _presentation=Presentation(tabulate=plan, wording=recode.wording),
    )


def _marks(recode: Recode, of_groups: str, notes: list[Note]) -> Indicators:
    """The indicators that the file allows, among those that such groups can have."""
    if recode.programme is not DHS:
        raise InputError(f"The indicators of care are not read from {recode.programme.name} files.")
    if outside := is_outside_the_ages(recode).sum():
        notes.append(Exclusion(f"Left out: {outside:,} women who are not aged 15 to 49."))
    marks, lacks = {}, []
    for indicator in RULES:
        if of_groups == "births" and indicator.table == "women":
            continue
        try:
            marks[indicator.name] = indicator.table, *marks_of(recode, indicator, notes)
        except InputError as error:
            lacks.append(Exclusion(advice=str(error)))
    if not marks:
        raise InputError(" ".join(dict.fromkeys(lacks)))
    notes += lacks
    return marks


def _counts_by_woman(
    recode: Recode, marks: Indicators, births: Array | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each woman's part in each numerator and denominator, counting all rows or these births."""
    with_trait, in_base = {}, {}
    for name, (table, has_trait, base) in marks.items():
        rows = slice(None) if births is None else births
        woman = recode.woman_of(table)[rows]
        with_trait[name] = recode.count_by_woman(woman[has_trait[rows]])
        in_base[name] = recode.count_by_woman(woman[base[rows]])
    return pd.DataFrame(with_trait), pd.DataFrame(in_base)


def _details(
    recode: Recode, women: Array, with_trait: pd.DataFrame, in_base: pd.DataFrame
) -> pd.DataFrame:
    """A group's percentages. The confidence intervals of 0% and of 100% are exact."""
    base = in_base.to_numpy()
    estimates = by_linearisation(recode, women, with_trait.to_numpy(), base).times(100)
    n, weighted_n = base[women].sum(axis=0), recode.variable("women", "weight")[women] @ base[women]
    if_none = 100 * rates.upper_risk_of_group(recode, "women", women, weighted_n, _CONFIDENCE)
    table = rates.rate_table({"indicator": list(in_base)}, estimates, _CONFIDENCE, if_none)
    table["lower"] = table["lower"].mask(table["estimate"] >= 100, 100 - if_none)
    table["upper"] = table["upper"].clip(upper=100)
    return table.assign(
        n=n,
        **FEWEST_IN_BASE.marks(n),
        weighted_n=weighted_n,
        **rates.where_and_when(recode, women),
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


def _plan(
    details: rates.Tables,
    inputs: Sequence[pd.DataFrame],
    is_doubted: bool,
    _: pd.DataFrame,
    wording: Wording,
) -> Plan:
    """Groups down and indicators across, from each group's details and its row of inputs."""
    rows = pd.concat(inputs, ignore_index=True)
    rows["group"] = [wording.group(labels) or "All" for labels, _ in details]
    every_detail = with_marks(pd.concat(table for _, table in details))
    columns: list[Column] = [Labelled("group", "Characteristic")]
    for name, own in every_detail.groupby("indicator", sort=False):
        marks, instead = f"{name} mark", f"{name} instead"
        rows[[marks, instead]] = own[["mark", "instead"]].to_numpy()
        heading = f"{INDICATORS[name].words} (%)"
        columns.append(EstimateColumn(name, heading, decimals=1, marks=marks, instead=instead))
    if "hiv" in rows:
        columns.append(Times("hiv", "HIV, as given (%)"))
    return Plan(
        rows,
        columns,
        under=[", ".join(map(wording.variable, labels)) for labels, _ in details],
        doubted=None if is_doubted else False,
        footnotes=FEWEST_IN_BASE.footnotes(every_detail["flag"]),
    )


def without_se(table: pd.DataFrame) -> pd.DataFrame:
    errors = [f"{indicator.name}_se" for indicator in RULES]
    return table.drop(columns=errors, errors="ignore")


def _definitions(recode: Recode) -> list[Note]:
    phases = [survey.phase for survey in recode.surveys]
    recent = months_tabulated(recode)
    youngest = " or ".join(map(str, sorted({phase.youngest_for_thinness for phase in phases})))
    notes: list[Note] = [
        Method(
            "Indicators of care are percentages, of women aged 15 to 49. "
            f"Contraception{mention.words(' (cpr)')} is modern methods among women in union. "
            f"Facility delivery and caesarean section are of the live births of {recent} months. "
            "Postnatal care is the mother's check within two days, by "
            f"{mention.words('providers 11 to 29', 'a health provider')}, for last births of "
            f"{MONTHS_FOR_POSTNATAL_CARE} months. Antenatal care is four visits, for last births "
            f"of {recent} months. Missing answers count as no in these five. Thinness is a BMI "
            f"under 18.5, from age {youngest}, not pregnant or just delivered. Short stature is "
            "under 145 cm. Anaemia is among pregnant women."
        )
    ]
    if len({phase.months_tabulated for phase in phases}) > 1:
        notes.append(
            Assumption(f"Each survey counts births as its own report does: of {recent} months.")
        )
    return notes


def _few_cases_notes(labels: Labels, cases: pd.Series) -> list[Note]:
    few = cases.index[cases < _FEWEST_CASES]
    if few.empty:
        return []
    said = (
        f"{group_name(labels) or 'All'}: under {_FEWEST_CASES} cases for {', '.join(few)}. "
        "Leave those percentages out, or use larger groups."
    )
    return warned([TooFewCases(advice=said)])
