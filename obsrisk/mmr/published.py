"""The published equation of Gebremedhin (2018)."""

from collections.abc import Mapping
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.columns import find, find_optional, numbers, refuse
from obsrisk.core.groups import row_labels, split
from obsrisk.core.options import Names, as_list
from obsrisk.core.result import Presentation, Result
from obsrisk.core.user_table import as_frame, source_notes, source_wording, with_columns
from obsrisk.errors import choose, listed
from obsrisk.files.bundled import bundled
from obsrisk.mmr.measures import PER_100_000
from obsrisk.mmr.predictor_display import named_places, outside_range_notes, place_columns
from obsrisk.notes import Assumption, ColumnKey, Method, Note, caution
from obsrisk.plots.forest import Forest
from obsrisk.tables.plan import EstimateColumn, Plan
from obsrisk.wording import Wording

_CAESAREAN_CAP = 15
_HIV_OF_WOMEN_OVER_GENERAL = 1.13
_UNDERESTIMATES_ABOVE = 650
_MOST_ROWS_DRAWN = 60
_COVERAGE = ("cpr", "antenatal_care", "facility_delivery", "postnatal_care", "anaemia")
_SPELLINGS = {"caesarean": ("cesarean",), "anaemia": ("anemia",)}
_ERROR = Method(
    "A predicted ratio has no interval, since the paper prints no covariance. On public data its "
    "final equation is often far off, and much too high where the ratio is under 100.",
    advice="The manual's page on validation says by how much.",
)

# Arithmetic


def published_ratio(coefficients: pd.Series, percentages: Mapping[str, Array]) -> Array:
    """ln MMR = intercept + Σ coefficient × percentage, with caesareans counted up to 15%."""
    capped = {**percentages, "caesarean": np.minimum(percentages["caesarean"], _CAESAREAN_CAP)}
    terms = sum(coefficients[name] * values for name, values in capped.items())
    return np.exp(coefficients["intercept"] + terms)


def maternal_deaths(mmr: Array, births: Array) -> Array:
    """MMR × births / 100,000."""
    return mmr * births / PER_100_000


def share_of_deaths(deaths: Array, years: Array) -> Array:
    """Each row's percentage of all the deaths of its year."""
    total = pd.Series(deaths).groupby(years).transform("sum").to_numpy()
    return 100 * ratio(deaths, total)


def reduction(mmr: Array, years: Array) -> Array:
    """The percentage fall since the first year: 100 (1 − MMR / the first MMR)."""
    return 100 * (1 - mmr / mmr[years.argmin()])


# The public function


def predict(
    data: pd.DataFrame | Result,
    *,
    model: Literal[4, 3, 2, 1] = 4,
    hiv_population: Literal["women", "general"] = "women",
    by: Names = None,
    time: str | None = None,
) -> Result:
    """A rough maternal mortality ratio from the coverage of care, by the published equation.

    Parameters
    ----------
    data : DataFrame or Result
        A row for each place, or the result of ``dhs.indicators``, with the percentages ``cpr``,
        ``facility_delivery``, ``postnatal_care``, ``caesarean``, ``hiv`` and ``thinness``.
    model : {4, 3, 2, 1}
        The paper's model. 3 adds ``short_stature``, 2 also ``antenatal_care``, and 1 also
        ``anaemia``.
    hiv_population : {"women", "general"}
        Whose prevalence ``hiv`` is. That of the general population is multiplied by 1.13.
    by : str or list of str, optional
        The columns that name a place.
    time : str, optional
        The column of years.

    Returns
    -------
    Result
        The input's columns and ``mmr``, per 100,000 live births. With ``births``, or ``women``
        and a ``fertility_rate`` per 1,000, it adds ``deaths`` and their percentage ``share``.
        With ``time`` it adds the percentage ``reduction`` since each place's first year.

    References
    ----------
    Gebremedhin (2018), PLoS ONE 13(8): e0201990, Table 3.

    Examples
    --------
    >>> place = {"cpr": 35, "facility_delivery": 26, "postnatal_care": 17, "caesarean": 2,
    ...          "hiv": 1.2, "thinness": 22}
    >>> round(ob.mmr.predict(pd.DataFrame([place])).table["mmr"].item())
    429
    """
    data = as_frame(data)
    notes = source_notes(data)
    equations = bundled("ethiopia_models").set_index("term")
    coefficients = equations["model_" + choose("model", model, "1234")].dropna()
    percentages = _read_percentages(data, list(coefficients.index.drop("intercept")))
    if choose("hiv_population", hiv_population, ("women", "general")) == "general":
        percentages["hiv"] *= _HIV_OF_WOMEN_OVER_GENERAL
        notes.append(
            Assumption(
                f"HIV in the general population was multiplied by {_HIV_OF_WOMEN_OVER_GENERAL}."
            )
        )
    places = [find(data, name) for name in as_list(by)]
    time = None if time is None else find(data, time)

    mmr = published_ratio(coefficients, percentages)
    notes += _limits_of_the_equation(percentages, mmr, equations, data.index)
    added = {"mmr": mmr} | _deaths_and_shares(data, mmr, time, notes)
    if time is not None:
        added["reduction"] = _reductions(data, mmr, places, time, notes)

    table = with_columns(data, added, notes)
    naming = place_columns(data, [*places, *as_list(time)])
    names = list(row_labels(data, naming) if naming else map(str, data.index))
    charts = {"ratios": partial(_chart, names, table)} if len(table) <= _MOST_ROWS_DRAWN else {}
    plan = partial(_plan, naming, list(added), data.index)
    return Result(
        title=f"Predicted maternal mortality ratio (Gebremedhin 2018, model {model})",
        notes=[*notes, ColumnKey("mmr is per 100,000 live births."), _ERROR],
        _table=table,
        _presentation=Presentation(charts, plan, source_wording(data)),
    )


def _read_percentages(data: pd.DataFrame, terms: list[str]) -> dict[str, Array]:
    names = {term: find(data, term, *_SPELLINGS.get(term, ())) for term in terms}
    values = {term: numbers(data, name) for term, name in names.items()}
    remedy = "Give percentages: 35 for 35%, not 0.35."
    for term, name in names.items():
        refuse(data[name], values[term] > 100, "is above 100", remedy)
        if term in _COVERAGE and 0 < values[term].max() < 1:
            refuse(data[name], values[term] > 0, "looks like a proportion", remedy)
    coverages = [values[term] for term in terms if term in _COVERAGE]
    all_small = np.max(coverages, axis=0) <= 1
    refuse(data[names["cpr"]], all_small, "and the other coverages look like proportions", remedy)
    return values


def _read_births(data: pd.DataFrame) -> Array | None:
    if find_optional(data, "births"):
        return numbers(data, "births", allow_missing=True)
    if not (find_optional(data, "women") and find_optional(data, "fertility_rate")):
        return None
    rate = numbers(data, "fertility_rate", allow_missing=True)
    column = data[find(data, "fertility_rate")]
    remedy = "Give births per 1,000 women a year (the general fertility rate)."
    refuse(column, (rate < 15) | (rate > 400), "is in the wrong unit", remedy)
    return numbers(data, "women", allow_missing=True) * rate / 1000


def _deaths_and_shares(
    data: pd.DataFrame, mmr: Array, time: str | None, notes: list[Note]
) -> dict[str, Array]:
    births = _read_births(data)
    if births is None:
        return {}
    years = np.zeros(len(data)) if time is None else numbers(data, time)
    deaths = maternal_deaths(mmr, births)
    notes.append(
        Method(
            f"A share is the percentage of all rows' deaths{' in that year' if time else ''}.",
            advice="Leave out any row that totals the others.",
        )
    )
    return {"deaths": deaths, "share": share_of_deaths(deaths, years)}


def _reductions(
    data: pd.DataFrame, mmr: Array, places: list[str], time: str, notes: list[Note]
) -> Array:
    years = numbers(data, time)
    reductions = np.full(len(data), np.nan)
    for _, rows in split(data, places, notes):
        column = data[time].iloc[rows]
        refuse(column, column.duplicated(), "repeats", "Name the places with by= (--by).")
        reductions[rows] = reduction(mmr[rows], years[rows])
    notes.append(
        ColumnKey("reduction is the percentage fall in the ratio since the place's first year.")
    )
    return reductions


# Presentation


def _limits_of_the_equation(
    percentages: Mapping[str, Array], mmr: Array, equations: pd.DataFrame, index: pd.Index
) -> list[Note]:
    notes: list[Note] = []
    for name, values in percentages.items():
        span = equations.loc[name, ["least", "most"]]
        notes += outside_range_notes(name, values, span, "the paper's range", index)
    if capped := (percentages["caesarean"] > _CAESAREAN_CAP).sum():
        notes.append(
            Assumption(f"Caesareans count as {_CAESAREAN_CAP}% in the {capped:,} rows above that.")
        )
    if (too_high := mmr > _UNDERESTIMATES_ABOVE).any():
        notes.append(
            caution(
                "The paper says that its equation underestimates ratios above "
                f"{_UNDERESTIMATES_ABOVE}.",
                advice=f"See index {listed(index[too_high])}.",
            )
        )
    return notes


def _plan(
    naming: list[str], added: list[str], index: pd.Index, table: pd.DataFrame, wording: Wording
) -> Plan:
    """The places and what was predicted for them. The tidy table has their inputs too."""
    rows, columns = named_places(table, naming, index, wording)
    known = [
        EstimateColumn("mmr", "Predicted ratio per 100,000 live births", decimals=0),
        EstimateColumn("deaths", "Maternal deaths", decimals=0),
        EstimateColumn("share", "Share of deaths (%)", decimals=1),
        EstimateColumn("reduction", "Reduction since the first year (%)", decimals=1),
    ]
    return Plan(rows, [*columns, *(column for column in known if column.name in added)])


def _chart(places: list[str], table: pd.DataFrame) -> Forest:
    rows = pd.DataFrame({"label": places, "estimate": table["mmr"].to_numpy()})
    xlabel = "Predicted deaths per 100,000 live births"
    return Forest(
        rows.assign(lower=np.nan, upper=np.nan),
        xlabel,
        caption="the ratios, which have no confidence intervals",
    )
