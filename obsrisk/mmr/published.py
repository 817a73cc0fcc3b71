"""The published equation of Gebremedhin (2018)."""

from functools import partial

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.columns import Array, Names, find, find_optional, numbers, refuse
from obsrisk.core.result import Result
from obsrisk.errors import choose, listed, warn
from obsrisk.files.bundled import bundled
from obsrisk.plots.forest import draw_forest

_CAESAREAN_CAP, _HIV_FACTOR, _UNDERESTIMATES_ABOVE = 15, 1.13, 650
_COVERAGE = ("cpr", "antenatal_care", "facility_delivery", "postnatal_care", "anaemia")
_SPELLINGS = {"caesarean": ("cesarean",), "anaemia": ("anemia",)}
_ERROR = (
    "The paper prints no covariance, so there is no interval. On public data the median error of "
    "its final equation is 39% against the UN's modelled ratios (58 countries) and 41% against "
    "survey ratios (30), and it is about 2.3 times too high where the ratio is under 100."
)


def predict(
    data: pd.DataFrame | Result,
    *,
    model: int = 4,
    hiv_population: str = "women",
    by: Names = None,
    time: str | None = None,
) -> Result:
    """The ratio from ``cpr facility_delivery postnatal_care caesarean hiv thinness``, in percent.

    Model 3 adds ``short_stature``, 2 ``antenatal_care`` and 1 ``anaemia``. ``hiv_population`` is
    "women", or "general" to multiply by 1.13. With ``births``, or ``women`` and a
    ``fertility_rate`` per 1,000, it adds deaths and their shares. With ``time`` (a column of
    years) it adds the percent reduction since the first year of each place in ``by``. ``data``
    may also be the result of ``dhs.indicators``.

    >>> place = {"cpr": 35, "facility_delivery": 26, "postnatal_care": 17, "caesarean": 2,
    ...          "hiv": 1.2, "thinness": 22}
    >>> round(ob.mmr.predict(pd.DataFrame([place])).table["mmr"].item())
    429
    """
    data = columns.as_frame(data)
    notes = columns.source_notes(data)
    equation = bundled("ethiopia_models").set_index("term")
    coef = equation["model_" + choose("model", model, "1234")].dropna()
    inputs = _percentages(data, list(coef.index[1:]))
    if choose("hiv_population", hiv_population, ("women", "general")) == "general":
        inputs["hiv"] *= _HIV_FACTOR
        notes.append(f"HIV in the general population was multiplied by {_HIV_FACTOR}.")
    for name, values in inputs.items():
        low, high = equation.loc[name, ["least", "most"]]
        if (outside := (values < low) | (values > high)).any():
            where = f"at index {listed(data.index[outside])}"
            notes.append(
                warn(f"{name} is outside the paper's range, {low:g} to {high:g}, {where}.")
            )
    if capped := (inputs["caesarean"] > _CAESAREAN_CAP).sum():
        notes.append(f"Caesareans count as {_CAESAREAN_CAP}% in the {capped:,} rows above that.")
    inputs["caesarean"] = np.minimum(inputs["caesarean"], _CAESAREAN_CAP)
    ratio = np.exp(coef["intercept"] + sum(coef[name] * v for name, v in inputs.items()))
    if (high := ratio > _UNDERESTIMATES_ABOVE).any():
        where = f"as at index {listed(data.index[high])}"
        notes.append(warn(f"The paper says that it underestimates above 650, {where}."))
    added = {"mmr": ratio} | consequences(data, ratio, columns.as_list(by), time, notes)
    table = with_columns(data, added, notes)
    naming = [find(data, n) for n in (*columns.as_list(by), *columns.as_list(time))]
    naming = naming or [name for name in data if data[name].dtype.kind not in "fiub"][:1]
    labels = data[naming].astype(str).agg(", ".join, axis=1) if naming else data.index
    rows = pd.DataFrame({"label": labels, "estimate": ratio, "lower": np.nan, "upper": np.nan})
    view = partial(draw_forest, rows=rows, xlabel="Predicted deaths per 100,000 live births")
    return Result(
        title=f"Predicted maternal mortality ratio (Gebremedhin 2018, model {model})",
        notes=[*notes, "mmr is per 100,000 live births.", _ERROR],
        _table=table,
        _views={"ratios": view} if len(rows) <= 60 else {},
    )


def with_columns(data: pd.DataFrame, added: dict[str, Array], notes: list[str]) -> pd.DataFrame:
    """The input beside new columns. An input column of the same name is renamed, never lost."""
    table = data.copy()
    for name, values in added.items():
        kept = name
        while kept in table:
            kept += "_given"
        if kept != name:
            notes.append(f"The input's column {name!r} is now {kept!r}.")
        table = table.rename(columns={name: kept}).assign(**{name: values})
    return table


def _percentages(data: pd.DataFrame, terms: list[str]) -> dict[str, Array]:
    names = {term: find(data, term, *_SPELLINGS.get(term, ())) for term in terms}
    values = {term: numbers(data, name) for term, name in names.items()}
    remedy = "Give percentages: 35 for 35%, not 0.35."
    for term, name in names.items():
        refuse(data[name], values[term] > 100, "is above 100", remedy)
        if term in _COVERAGE and 0 < values[term].max() < 1:
            refuse(data[name], values[term] > 0, "looks like a proportion", remedy)
    small = np.max([v for term, v in values.items() if term in _COVERAGE], axis=0) <= 1
    refuse(data[names["cpr"]], small, "and the other coverages look like proportions", remedy)
    return values


def consequences(
    data: pd.DataFrame, ratio: Array, by: list[str], time: str | None, notes: list[str]
) -> dict[str, Array]:
    """Deaths, their shares and reductions, as far as the columns allow."""
    added, births = {}, None
    years = np.zeros(len(data)) if time is None else numbers(data, time)
    if find_optional(data, "births"):
        births = numbers(data, "births", allow_missing=True)
    elif find_optional(data, "women") and find_optional(data, "fertility_rate"):
        rate = numbers(data, "fertility_rate", allow_missing=True)
        remedy = "Give births per 1,000 women a year (the general fertility rate)."
        column = data[find(data, "fertility_rate")]
        refuse(column, (rate < 15) | (rate > 400), "is in the wrong unit", remedy)
        births = numbers(data, "women", allow_missing=True) * rate / 1000
    if births is not None:
        added["deaths"] = ratio * births / 1e5
        total = pd.Series(added["deaths"]).groupby(years).transform("sum").to_numpy()
        added["share"] = 100 * columns.ratio(added["deaths"], total)
        notes.append(
            f"share is the percentage of all rows' deaths{' in that year' if time else ''}, so "
            "leave out any row that totals the others."
        )
    if time is not None:
        added["reduction"] = np.full(len(data), np.nan)
        for _, rows in columns.split(data, [find(data, name) for name in by]):
            column = data[find(data, time)].iloc[rows]
            refuse(column, column.duplicated(), "repeats", "Name the places with by= (--by).")
            added["reduction"][rows] = 100 * (1 - ratio[rows] / ratio[rows][years[rows].argmin()])
        notes.append("reduction is the percentage fall in the ratio since the place's first year.")
    return added
