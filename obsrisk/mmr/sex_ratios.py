"""The sex-ratio method: maternal deaths as the excess of women's deaths that follows fertility."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.columns import Array, Names, find, find_optional, group_name, numbers, refuse
from obsrisk.core.inference import percent, tail
from obsrisk.core.result import Result
from obsrisk.errors import InputError, choose, listed, silenced, warn
from obsrisk.files.bundled import bundled
from obsrisk.mmr.ages import age_label, age_starts
from obsrisk.plots.series import Series, draw_series

_AGES = [age_label(start) for start in range(15, 50, 5)]
_X = np.arange(1.0, 8)
_MODELS = {
    "constant": ("R = K + omega Z", {}),
    "linear": ("R = a + b x + omega Z", {"x": _X}),
    "switching": (
        "R = a + b x + c x [from age 25] + omega Z",
        {"x": _X, "x from 25": _X * (_X > 2)},
    ),
}
_RATES = ("male_death_rate", "female_death_rate", "fertility_rate")


def sex_ratio(
    data: pd.DataFrame, *, model: str = "constant", by: Names = None, confidence: float = 0.95
) -> Result:
    """Estimate the ratio from the death rates of each sex and from fertility, at ages 15 to 49.

    Columns are ``age male_death_rate female_death_rate fertility_rate women``, with rates per
    1,000, and optionally your own age pattern as ``relative_mmr``. ``model`` is "constant",
    "linear" or "switching". Indicators are MMR and ASMMR (by age) per 100,000 births, and MMRate
    per 1,000 women. ``backend`` is statsmodels' fit, or a dict of them by population.

    >>> table = ob.mmr.sex_ratio(ob.papers.data("nepal"), by="survey").table
    >>> table.query("indicator == 'MMR'")[["survey", "estimate", "lower", "upper"]].round()
       survey  estimate  lower   upper
    0    1996     585.0 -223.0  1392.0
    9    2006     351.0 -636.0  1337.0
    """
    data, model = columns.as_frame(data), choose("model", model, _MODELS)
    notes = columns.source_notes(data)
    names = columns.grouping(data, by)
    tables, fits, series = [], {}, []
    for colour, (labels, rows) in enumerate(columns.split(data, names)):
        who = group_name(labels)
        table, fit = _estimate(_in_order(data.iloc[rows], who), model, confidence)
        tables.append((labels, table))
        fits[next(iter(labels.values())) if len(labels) == 1 else tuple(labels.values())] = fit
        head = f"{who}: " if who else ""
        notes.append(f"{head}omega = {fit.params['Z']:.3g}, R² = {fit.rsquared:.2f}.")
        if fit.params["Z"] < 0:
            blank = "omega is negative, so the method gives no ratio and the estimates are blank."
            notes.append(warn(head + blank))
        if table["includes_zero"].iloc[0]:
            notes.append(f"{head}the interval includes zero, so these data do not show a ratio.")
        series.append(
            Series(_X - 1, fit.model.endog, None, None, f"{head}observed", "points", colour=colour)
        )
        series.append(Series(_X - 1, fit.fittedvalues, label=f"{head}fitted", colour=colour))
    pattern = "the data's relative_mmr" if find_optional(data, "relative_mmr") else "the standard"
    notes += [
        f"{_MODELS[model][0]} by least squares, where R is the female over the male death rate "
        f"and Z = w × fertility / male death rate. The age pattern w is {pattern}.",
        "MMR and ASMMR are per 100,000 live births, and MMRate per 1,000 women. Limits are "
        f"{percent(confidence)}, by Student's t from the scatter of seven points.",
    ]
    axes: dict[str, Any] = {
        "xlabel": "Age (years)",
        "ylabel": "Female over male death rate",
        "xticks": _AGES,
    }
    return Result(
        title=f"Sex-ratio method, {model} model",
        notes=notes,
        backend=fits if names else fits[()],
        _table=columns.stack(tables),
        _views={"ratios": partial(draw_series, series=series, **axes)},
    )


def _in_order(rows: pd.DataFrame, who: str) -> pd.DataFrame:
    starts = age_starts(rows, 45)
    if lacking := [age for age in _AGES if age not in map(age_label, starts)]:
        raise InputError(
            f"{who or 'The data'} lacks the age group {listed(lacking)}. The method needs all "
            "seven, from 15-19 to 45-49."
        )
    return rows.iloc[np.argsort(starts)]


def _rates(rows: pd.DataFrame) -> list[Array]:
    male, female, fertility = rates = [numbers(rows, name) for name in _RATES]
    remedy = "The method divides by it. Pool more years so that every group has deaths."
    refuse(rows[find(rows, _RATES[0])], male == 0, "is zero", remedy)
    typical = (np.median(male), np.median(female), fertility.max())
    for name, value, low, high in zip(_RATES, typical, (0.1, 0.1, 10), (45, 45, 600), strict=True):
        if not low <= value <= high:
            raise InputError(
                f"Column {name!r} seems to be in the wrong unit: {value:g} is outside {low:g} to "
                f"{high:g}. Give every rate per 1,000 a year."
            )
    if not 1 / 8 < typical[0] / typical[1] < 8:
        raise InputError("The two death rates seem to differ in unit. Give both per 1,000 a year.")
    return rates


def _estimate(rows: pd.DataFrame, model: str, confidence: float) -> tuple[pd.DataFrame, Any]:
    from statsmodels.regression.linear_model import OLS

    (male, female, fertility), women = _rates(rows), numbers(rows, "women")
    own = find_optional(rows, "relative_mmr")
    pattern = numbers(rows if own else bundled("nepal_inputs").head(7), "relative_mmr")
    x = pd.DataFrame({"const": 1.0} | _MODELS[model][1] | {"Z": pattern * fertility / male})
    if np.linalg.matrix_rank(x) < x.shape[1] or not fertility @ women:
        raise InputError("There are no births, or Z does not vary apart from the other terms.")
    with silenced():
        fit = OLS(female / male, x).fit()
        low, high = fit.conf_int(2 * tail(confidence)).loc["Z"]
    deaths = pattern * fertility @ women
    scale = np.array([1e5 * deaths / (fertility @ women), deaths / women.sum(), *1e5 * pattern])
    omega = fit.params["Z"] if fit.params["Z"] >= 0 else np.nan
    table = pd.DataFrame(
        {"indicator": ["MMR", "MMRate"] + ["ASMMR"] * 7, "age": ["15-49"] * 2 + _AGES}
    )
    table[["estimate", "se", "lower", "upper"]] = np.outer(scale, [omega, fit.bse["Z"], low, high])
    return table.assign(includes_zero=low <= 0 <= high), fit
