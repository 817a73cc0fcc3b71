"""Fertility rates."""

from functools import partial

import numpy as np

from obsrisk.core.columns import Array, Names, as_list
from obsrisk.core.result import Result
from obsrisk.dhs import rates
from obsrisk.dhs.reading import prepared
from obsrisk.dhs.survey import Survey
from obsrisk.dhs.variables import ALL_WOMEN_FACTORS, code_of
from obsrisk.errors import InputError

_FEWEST_YEARS = 125


def fertility(
    survey: Survey,
    *,
    years: rates.Years = (0, 2),
    by: Names = None,
    births_under_15: bool = False,
    confidence: float = 0.95,
) -> Result:
    """Age-specific (ASFR) and general (GFR) rates per 1,000 women, and births per woman (TFR).

    The GFR is births at 15 to 49 over years lived at 15 to 44, as in R's DHS.rates.
    ``births_under_15`` counts every birth, as the DHS Stata program does.

    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> round(ob.dhs.fertility(survey).table.set_index("indicator").estimate["TFR"])
    5
    """
    survey, notes = prepared(survey, by)
    births, months, others = childbearing(survey, years, notes)
    groups = survey._groups("women", by, notes)
    lived = months * all_women_factor(survey, by, notes)[:, None] / 12
    keys = {"indicator": ["ASFR"] * 7 + ["TFR", "GFR"], "age": [*rates.AGES, "15-49", "15-44"]}
    parts, statistic = [], partial(_rates, births_under_15)
    for labels, rows in groups:
        totals = rates.by_cluster(survey, "women", rows, births, lived, others[:, None])
        found = rates.jackknifed(statistic, survey._clusters.of_row[rows], *totals)
        table = rates.rate_table(keys, *found, confidence)
        n = months[rows].sum(axis=0, dtype=float) / 12
        table["n"] = [*n, n.sum(), n[:6].sum()]
        table["small"] = np.array([*n, n[:6].min(), n[:6].sum()]) < _FEWEST_YEARS
        parts.append((labels, table))
    counted = "all births" if births_under_15 else "births at 15 to 49"
    notes += [
        f"ASFR and GFR are per 1,000 woman-years; the GFR is {counted} over years lived at 15 to "
        "44. The month of interview does not count. n is woman-years, unweighted.",
        rates.JACKKNIFE,
    ]
    drawn, xlabel = (
        (["TFR"], "births per woman") if by else (["ASFR"], "births per 1,000 woman-years")
    )
    title = f"Fertility, {rates.period(years)}"
    return rates.rate_result(title, parts, notes, confidence, drawn=drawn, xlabel=xlabel)


def childbearing(
    survey: Survey, years: rates.Years, notes: list[str]
) -> tuple[Array, Array, Array]:
    """Each woman's births and months lived in each age group, and her births at other ages."""
    survey._need("fertility", "v011", "b3")
    recent, oldest = rates.window(years)
    interview, born = survey._values("women", "v008", "v011")
    mother, birth = survey._values("births", "woman", "b3")
    if unknown := np.isnan(born).sum() + np.isnan(birth).sum():
        notes.append(f"Left out: {unknown:,} women or births with no date of birth.")
    months = np.nan_to_num(rates.exposure(born, interview - oldest, interview - recent - 1))
    ago, group = interview[mother] - birth, (birth - born[mother]) // 60 - 3
    counts = (ago > recent) & (ago <= oldest) & ~np.isnan(group)
    cell = 8 * mother[counts].astype(int) + np.where((group >= 0) & (group < 7), group, 7)[counts]
    births = np.bincount(cell.astype(int), minlength=8 * len(born)).reshape(-1, 8)
    return births[:, :7], months, births[:, 7]


def all_women_factor(survey: Survey, by: Names, notes: list[str]) -> Array:
    """What turns a sample of ever-married women into all women."""
    sample, total = survey._values("women", "v020", "awfactt")
    if not (sample == 1).any() and not (total > 100).any():
        return np.ones(len(sample))
    codes = [code_of(name) for name in as_list(by)]
    name = ALL_WOMEN_FACTORS.get(codes[0]) if len(codes) == 1 else None if codes else "awfactt"
    if name is None or np.isnan(factor := survey._values("women", name)[0]).any():
        raise InputError(
            "Only ever-married women were interviewed, and the file has no all-women factor "
            f"({name or 'for these groups'}). Factors exist for the total and for one of region, "
            "residence, education and wealth."
        )
    notes.append(f"Only ever-married women were interviewed: exposure is times {name} / 100.")
    return factor / 100


def _rates(every_birth: bool, births: Array, lived: Array, others: Array) -> Array:
    general = (births.sum(axis=1) + every_birth * others[:, 0]) / lived[:, :6].sum(axis=1)
    return np.column_stack(
        [1000 * births / lived, 5 * (births / lived).sum(axis=1), 1000 * general]
    )
