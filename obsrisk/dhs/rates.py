"""What the official rates share: the errors of a group, and the table and figure of a result."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.groups import Labels, row_labels, stack
from obsrisk.core.inference import count_limit_if_none, normal_limits, percent
from obsrisk.core.result import Presentation, Result
from obsrisk.core.variance import jackknife, linearised_ratio
from obsrisk.dhs.recode import Recode
from obsrisk.notes import Method, Note, caution
from obsrisk.plots.forest import Forest

JACKKNIFE = Method("Errors are by the jackknife over clusters, which ignores strata.")
FEWEST_CHILDREN = 250
_MOST_ROWS_DRAWN = 80


def jackknife_of_group(
    statistic: Callable[..., Array], clusters: Array, *totals: Array
) -> tuple[Array, Array]:
    """A group's estimates and errors, from the totals of its own ``clusters`` alone."""
    present = np.unique(clusters)
    return jackknife(statistic, *(total[present] for total in totals))


def ratios_of_women(recode: Recode, rows: Array, top: Array, bottom: Array) -> tuple[Array, Array]:
    """Ratios of some women's weighted counts, column by column, and their linearised errors."""
    weight = recode.variable("women", "weight")[rows, None]
    return linearised_ratio(weight * top[rows], weight * bottom[rows], recode.clusters.take(rows))


def most_events_if_none(recode: Recode, women: Array, confidence: float) -> float:
    """If a group has no events, the exact upper limit of their weighted count."""
    return float(ratio(count_limit_if_none(confidence), recode.people_per_weight("women", women)))


def rate_table(
    keys: dict[str, Any], estimate: Array, se: Array, confidence: float, if_none: Any
) -> pd.DataFrame:
    """The ``keys`` that name each row, and its estimate with symmetric limits, cut off at 0.

    A rate of 0 has the exact upper limit ``if_none``.
    """
    lower, upper = normal_limits(estimate, se, confidence)
    lower, upper = np.where(estimate == 0, 0, lower), np.where(estimate == 0, if_none, upper)
    numbers = {"estimate": estimate, "se": se, "lower": np.maximum(lower, 0), "upper": upper}
    return pd.DataFrame(keys | numbers)


def present_rates(
    title: str,
    tables: Sequence[tuple[Labels, pd.DataFrame]],
    notes: Sequence[Note],
    confidence: float,
    *,
    drawn: Sequence[str],
    unit: str,
) -> Result:
    """The result, whose figure shows the indicators ``drawn``, or with groups the last of them."""
    table = stack(tables)
    by = list(tables[0][0])
    if by:
        title += f", by {' and '.join(by)}"
    notes = [*notes, Method(f"Limits are {percent(confidence)}, symmetric, and cut off at 0.")]
    if (table["estimate"] == 0).any():
        notes.append(Method("A rate of 0 has an exact upper limit."))
    if table["estimate"].isna().any():
        notes.append(Method("An estimate is blank where nobody was at risk in some part of it."))
    if "small" in table and table["small"].any():
        notes.append(
            caution(
                f"{title}: estimates marked small rest on too few people to report. Use larger "
                "groups, or a longer period."
            )
        )

    if by and len(drawn) > 1:
        drawn, xlabel = drawn[-1:], f"{drawn[-1]}: {unit}"
    else:
        xlabel = unit[0].upper() + unit[1:]
    rows = table[table["indicator"].isin(drawn)]
    charts = {"rates": partial(_forest, rows, by, xlabel)} if len(rows) <= _MOST_ROWS_DRAWN else {}
    return Result(title=title, notes=notes, _table=table, _presentation=Presentation(charts))


def _forest(rows: pd.DataFrame, by: list[str], xlabel: str) -> Forest:
    """Each row is labelled by the columns in which the rows differ."""
    keys = dict.fromkeys([*by, "indicator", "sex", "age"])
    differing = [key for key in keys if key in rows and rows[key].nunique() > 1]
    return Forest(rows.assign(label=row_labels(rows, differing or ["indicator"])), xlabel)
