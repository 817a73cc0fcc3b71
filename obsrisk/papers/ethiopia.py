"""Gebremedhin (2018), PLoS ONE 13(8): e0201990."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from obsrisk.core.handle import behind
from obsrisk.core.result import Charts, Presentation, Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.files.bundled import bundled
from obsrisk.notes import Footnote
from obsrisk.papers.ledger import Ledger
from obsrisk.papers.tables import boundaries
from obsrisk.plots.forest import Forest
from obsrisk.plots.maps import Map, MapPanel
from obsrisk.tables.plan import Counts, EstimateColumn, Plan, Words
from obsrisk.wording import Wording

_YEARS = (2000, 2005, 2010, 2016)
_APPENDIX = "It needs the paper's 248 surveys, which we do not have."
_QIC = ("73.78", "71.77", "70.38", "68.56")


def reproduce() -> Ledger:
    ledger = Ledger("ethiopia", "Ethiopia: a predictor model of the ratio")
    models = bundled("ethiopia_models", as_text=True).set_index("term")
    for number, qic in enumerate(_QIC, start=1):
        for term, value in {**models[f"model_{number}"].dropna(), "QIC": qic}.items():
            ledger.cannot_check("3", f"model {number} {term}", value, _APPENDIX)
    ledger.cannot_check("Figures 3 to 5", "R² (%)", "54.3", _APPENDIX)
    text = bundled("ethiopia_regions_printed", as_text=True).set_index("region")
    table = text.astype(float)
    regions = table.drop("National")
    table["reduction"] = 100 * (1 - table["mmr_2016"] / table["mmr_2000"])
    table["share"] = 100 * table["deaths"] / regions["deaths"].sum()
    for region, row in table.iterrows():
        for column in ("reduction", "share"):
            ledger.check("4", f"{region} {column}", text.at[region, column], row[column])
        for year in _YEARS:
            cell, ratio = f"{region} {year}", row[f"mmr_{year}"]
            ledger.cannot_check(
                "4", f"{cell} MMR", f"{ratio:g}", "The regional inputs are not printed."
            )
            # On a log link an interval is symmetric in logs, so two of the figures fix the third.
            lower, cause = ratio**2 / row[f"upper_{year}"], "The interval is misprinted."
            printed = text.at[region, f"lower_{year}"]
            ledger.check(
                "4", f"{cell} lower limit", printed, lower, tolerance=0.015 * lower, cause=cause
            )
    ledger.check("4", "total deaths", text.at["National", "deaths"], regions["deaths"].sum())
    implied = np.average(regions["mmr_2016"], weights=regions["deaths"] / regions["mmr_2016"])
    cause = "The regions' deaths and ratios imply another national ratio."
    ledger.check(
        "4", "national MMR from the regions", text.at["National", "mmr_2016"], implied, cause=cause
    )
    ledger.judge_arithmetic(
        "Table 4: the national reduction (%), with shares and limits",
        "4",
        pair=ledger.pair("4", "National reduction"),
    )
    ledger.judge(
        "The national ratio in 2016", ledger.pair("4", "national MMR from the regions"), cause
    )
    ledger.judge(
        "Its 95% intervals",
        ("", ""),
        "They are for the mean, and hold far fewer than 95% of new places. mmr.fit gives "
        "prediction intervals that are calibrated by leaving countries out.",
    )
    ledger.judge(
        "The fit, and every ratio of Table 4", ("", ""), _APPENDIX, verdict="Cannot be checked"
    )
    names = {"mmr_2016": "estimate", "lower_2016": "lower", "upper_2016": "upper"}
    rows = table[list(names)].rename(columns=names).rename_axis("label").reset_index()
    xlabel = "Deaths per 100,000 live births in 2016, as printed"
    charts: Charts = {
        "ratios": partial(Forest, rows, xlabel, caption="the ratios of 2016"),
        "map": partial(_map, regions, _YEARS[-1:], "a map of 2016"),
        "years": partial(_map, regions, _YEARS, "maps of each year, on one scale"),
    }
    result = Result(
        title="The ratios of the paper's Table 4, with reductions and shares recomputed",
        notes=[
            Footnote(
                "Its confidence intervals are for the mean of regions with such inputs, not for "
                "the region itself."
            )
        ],
        _table=table[[*(f"mmr_{y}" for y in _YEARS), "reduction", "deaths", "share"]].reset_index(),
        _presentation=Presentation(charts, _plan),
    )
    exhibit = Exhibit(result, "table-4", ("ratios", "map", "years"))
    ledger.sections.append(Section("The regions", [], [exhibit]))
    return ledger


def _map(regions: pd.DataFrame, years: Sequence[int], caption: str) -> Map:
    """A map of the printed ratios, on one scale for all four years."""
    atlas = behind(boundaries("ethiopia"))
    ratios = regions.loc[atlas.names, [f"mmr_{year}" for year in _YEARS]]
    none_hatched = np.zeros(len(ratios), dtype=bool)
    return Map(
        outlines=atlas.outlines,
        names=atlas.names,
        panels=[
            MapPanel(str(year), ratios[f"mmr_{year}"].to_numpy(), none_hatched) for year in years
        ],
        label="Deaths per 100,000 live births, as printed",
        span=(ratios.min(axis=None), ratios.max(axis=None)),
        key="Predicted, and not measured",
        caption=f"{caption}. Borders are from Natural Earth, and are only illustrative",
    )


def _plan(table: pd.DataFrame, wording: Wording) -> Plan:
    columns = [
        Words("region", "Region"),
        *(Counts(f"mmr_{year}", f"Ratio in {year}") for year in _YEARS),
        EstimateColumn("reduction", "Reduction (%)", decimals=1),
        Counts("deaths", "Deaths"),
        EstimateColumn("share", "Share of deaths (%)", decimals=1),
    ]
    return Plan(table, columns, footnotes=["Ratios are per 100,000 live births."])
