"""What the official rates share: windows, exposure, totals by cluster and their table."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.columns import Array
from obsrisk.core.design import jackknife
from obsrisk.core.inference import percent, z_value
from obsrisk.core.result import Result
from obsrisk.dhs.survey import Survey
from obsrisk.errors import InputError
from obsrisk.plots.forest import draw_forest

AGES = [f"{start}-{start + 4}" for start in range(15, 50, 5)]
JACKKNIFE = "Errors are by the jackknife over clusters, which ignores strata."
Years = Sequence[int]


def window(years: Years) -> tuple[int, int]:
    """Months before the interview at which a period ends and starts."""
    whole = isinstance(years, Sequence) and all(isinstance(y, int | np.integer) for y in years)
    if not (whole and len(years) == 2 and 0 <= years[0] <= years[1] < 40):
        raise InputError(
            f"years is the first and last whole year before the survey, as (0, 4), not {years!r}."
        )
    return 12 * years[0], 12 * (years[1] + 1)


def period(years: Years) -> str:
    return f"{years[0]} to {years[1]} years before the survey"


def exposure(born: Array, first: Array, last: Array) -> Array:
    """Months lived in each age group from 15-19 to 45-49, in the months from first to last."""
    edges = 180 + 60 * np.arange(8, dtype=np.float32)
    ages = (first - born)[:, None].astype(np.float32), (last + 1 - born)[:, None].astype(np.float32)
    return np.diff(np.minimum(np.maximum(edges, ages[0]), ages[1]), axis=1)


def in_group(age: Array, counts: Array) -> Array:
    """Marks for each age group, from age in months."""
    return (age[:, None] // 60 == np.arange(3, 10)) & counts[:, None]


def by_cluster(survey: Survey, table: str, rows: Array, *values: Array) -> list[Array]:
    """Weighted totals of each of ``values`` over some rows, with a row for every cluster."""
    codes = cluster_codes(survey, table)[rows]
    weight, size = survey._values(table, "weight")[0][rows], len(survey._clusters.scale)
    return [
        np.column_stack([np.bincount(codes, weight * column, size) for column in block[rows].T])
        for block in values
    ]


def cluster_codes(survey: Survey, table: str) -> Array:
    codes = survey._clusters.of_row
    return codes if table == "women" else codes[survey._tables[table]["woman"]]


def jackknifed(
    statistic: Callable[..., Array], codes: Array, *totals: Array
) -> tuple[Array, Array]:
    """A group's estimates and errors, from its own clusters alone: those among ``codes``."""
    present = np.unique(codes)
    return jackknife(statistic, *(total[present] for total in totals))


def linearised(survey: Survey, rows: Array, top: Array, bottom: Array) -> tuple[Array, Array]:
    """Ratios of some women's weighted counts, column by column, and their errors."""
    weight = survey._values("women", "weight")[0][rows, None]
    return survey._clusters.take(rows).ratio(weight * top[rows], weight * bottom[rows])


def rate_table(keys: dict[str, Any], estimate: Array, se: Array, confidence: float) -> pd.DataFrame:
    reach = z_value(confidence) * se
    limits = {"lower": np.maximum(estimate - reach, 0), "upper": estimate + reach}
    return pd.DataFrame(keys | {"estimate": estimate, "se": se} | limits)


def rate_result(
    title: str,
    parts: Sequence[tuple[dict[str, Any], pd.DataFrame]],
    notes: list[str],
    confidence: float,
    *,
    drawn: Sequence[str],
    xlabel: str,
) -> Result:
    """The result, whose plot shows the indicators ``drawn``, or with groups the last of them."""
    table, by = columns.stack(parts), list(parts[0][0])
    notes.append(f"Limits are {percent(confidence)}, symmetric, and cut off at 0.")
    if table["estimate"].isna().any():
        notes.append("An estimate is blank where nobody was at risk in some part of it.")
    if "small" in table and table["small"].any():
        notes.append("Estimates marked small rest on too few people to report.")
    rows = table[table["indicator"].isin(drawn[-1:] if by else drawn)]
    naming = [n for n in (*by, "indicator", "sex", "age") if n in rows and rows[n].nunique() > 1]
    labels = rows[list(dict.fromkeys(naming)) or ["indicator"]].astype(str).agg(", ".join, axis=1)
    xlabel = f"{drawn[-1]}: {xlabel}" if by and len(drawn) > 1 else xlabel[0].upper() + xlabel[1:]
    views = {"rates": partial(draw_forest, rows=rows.assign(label=labels), xlabel=xlabel)}
    title += f", by {' and '.join(by)}" if by else ""
    return Result(title=title, notes=notes, _table=table, _views=views if len(rows) <= 80 else {})
