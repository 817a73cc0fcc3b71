"""The indirect sisterhood method (Graham, Brass and Snow 1989)."""

from functools import partial

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.columns import Names, find, numbers, refuse
from obsrisk.core.inference import percent
from obsrisk.core.result import Result
from obsrisk.errors import InputError
from obsrisk.mmr.ages import age_label, age_starts
from obsrisk.mmr.central import COLUMNS, binomial, compounded, fertility_rate
from obsrisk.plots.forest import draw_forest

# The share of her lifetime's risk that a sister has met, for respondents aged 15-19 to 60+.
_FACTORS = np.array([0.107, 0.206, 0.343, 0.503, 0.664, 0.802, 0.900, 0.958, 0.986, 1.000])


def sisterhood(
    data: pd.DataFrame,
    *,
    tfr: float,
    inflate_young: bool = False,
    by: Names = None,
    confidence: float = 0.95,
) -> Result:
    """The ratio from columns ``age sisters maternal_deaths``, by the respondents' age.

    ``sisters`` counts those who reached 15. ``inflate_young`` gives respondents under 30 as many
    sisters each as older ones report, and needs a ``respondents`` column. ``tfr`` should be that
    of 10 to 12 years before the survey, to which the estimate refers.

    >>> data = {"age": ["40-44", "45-49"], "sisters": [1000, 1000], "maternal_deaths": [20, 25]}
    >>> round(ob.mmr.sisterhood(pd.DataFrame(data), tfr=5.2).table["estimate"][0])
    514
    """
    data, tfr = columns.as_frame(data), fertility_rate(tfr)
    notes = columns.source_notes(data)
    names = columns.grouping(data, by)
    table = columns.stack(
        (labels, _estimate(data.iloc[rows], tfr, inflate_young, confidence))
        for labels, rows in columns.split(data, names)
    )
    notes += [
        f"MMR is per 100,000 live births, with a TFR of {tfr:g} taken as exact. It refers to 10 "
        "to 12 years before the survey, and counts any death in pregnancy or soon after.",
        f"Limits are {percent(confidence)}, binomial in the sister units. They leave out "
        "clustering, and sisters reported more than once, so they are too narrow.",
        f"Sisters of respondents under 30 were {'' if inflate_young else 'not '}inflated.",
    ]
    risks = table[table["indicator"] != "MMR"]
    rows = risks.assign(label=risks[[*names, "age"]].astype(str).agg(", ".join, axis=1))
    view = partial(draw_forest, rows=rows, xlabel="Lifetime risk, by the respondents' age")
    return Result(
        title="Indirect sisterhood method", notes=notes, _table=table, _views={"risks": view}
    )


def _estimate(rows: pd.DataFrame, tfr: float, inflate: bool, confidence: float) -> pd.DataFrame:
    starts = age_starts(rows, 60)
    rows, starts = rows.iloc[np.argsort(starts)], np.sort(starts)
    sisters, deaths = numbers(rows, "sisters"), numbers(rows, "maternal_deaths")
    column = rows[find(rows, "maternal_deaths")]
    refuse(column, deaths > sisters, "is more than the sisters", "Check the counts.")
    if inflate:
        respondents, older = numbers(rows, "respondents"), starts >= 30
        if not respondents[older].sum():
            raise InputError("inflate_young needs respondents aged 30 or more.")
        each = sisters[older].sum() / respondents[older].sum()
        sisters = np.where(older, sisters, respondents * each)
    units = sisters * _FACTORS[starts // 5 - 3]
    if not deaths.sum() < units.sum():
        raise InputError("There are no more sister units than deaths. Check the counts.")
    deaths, units = np.append(deaths.sum(), deaths), np.append(units.sum(), units)
    with np.errstate(all="ignore"):
        risks = np.where(deaths < units, binomial(deaths, units, confidence), np.nan)
    values = np.column_stack([1e5 * compounded(risks[:, 0], 1 / tfr), risks])
    table = pd.DataFrame(values.T, columns=COLUMNS[1:])
    table.insert(0, "age", ["all", "all", *map(age_label, starts)])
    table.insert(0, "indicator", ["MMR", "lifetime risk"] + ["lifetime risk by age"] * len(starts))
    return table.assign(maternal_deaths=[deaths[0], *deaths], sister_units=[units[0], *units])
