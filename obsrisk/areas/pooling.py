"""One estimate of each cell from several surveys, and how far they disagree."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from obsrisk.areas.display.direct import DirectDisplay
from obsrisk.areas.model.direct import (
    Direct,
    DirectEstimates,
    DirectTable,
    TableFacts,
    refuse_repeats,
)
from obsrisk.areas.model.few_events import FEW, has_few_events
from obsrisk.areas.model.inverse_variance import (
    Pooled,
    disagreement_notes,
    pool_cells,
    weighted_means,
)
from obsrisk.areas.model.scales import Measure
from obsrisk.core.arrays import ratio
from obsrisk.core.columns import find_optional
from obsrisk.core.groups import levels_of
from obsrisk.core.inference.intervals import check_confidence, chi_square
from obsrisk.core.options import Names
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError, listed
from obsrisk.notes import Footnote, Method, Note, carried, caution
from obsrisk.tables.plan import Counts, Plan, PValues, Statistics, Words
from obsrisk.wording import Wording

_ONE_ROW_FOR_EACH = "Name the surveys in a column 'survey', and the columns of groups with by=."
_METHOD = Method("Surveys are pooled by inverse variance, on the logit scale.")
_OWN_COLUMNS = ("estimate", "se", "lower", "upper", "surveys", "q")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PooledEstimates(DirectEstimates):
    """Several surveys' estimates, with one row for each cell.

    Attributes
    ----------
    disagreement : Result
        Cochran's Q for each indicator, summed over its cells.
    """

    disagreement: Result


def pool(
    table: pd.DataFrame | Result,
    *,
    by: Names = None,
    per: float | None = None,
    n: str | None = None,
    confidence: float = 0.95,
) -> PooledEstimates:
    """Join several surveys' estimates of the same areas and periods.

    Parameters
    ----------
    table : DataFrame or Result
        As from ``dhs.period_mortality``: the columns ``survey``, ``estimate`` and ``se``, and
        perhaps ``period`` and ``indicator``.
    by : str or list of str, optional
        The columns of groups. By default ``region``, ``area``, and any other column of labels
        that stands before ``estimate``. Periods and indicators are always kept apart.
    per : float, optional
        The estimates' unit. By default that of the indicator, if it is one of ours, or 1,000.
    n : str, optional
        The column of sample sizes, which are summed.
    confidence : float
        The confidence level.

    Returns
    -------
    PooledEstimates
        A row for each cell, with ``estimate``, ``se``, ``lower`` and ``upper``; the number of
        ``surveys`` that count; their Cochran's ``q``; and any ``n``. Its ``disagreement`` has each
        indicator's ``statistic`` Q, ``df``, their ``ratio`` and a ``p_value``.

    Examples
    --------
    >>> table = {"survey": [2010, 2015], "estimate": [80, 80], "se": [5, 5]}
    >>> ob.areas.pool(table).table[["estimate", "se"]].round(2).to_numpy().tolist()
    [[80.0, 3.54]]
    """
    check_confidence(confidence)
    given = DirectTable(table, per, n)
    notes, period = given.notes, find_optional(given.data, "period")
    groups = given.groups(by, but=[period] if period else [])
    if clash := [name for name in groups if name in _OWN_COLUMNS]:
        raise InputError(f"The result has its own column {listed(clash)}. Rename the groups.")
    keys = groups if period is None else [*groups, period]
    for name in groups:
        levels_of(given.data[name], notes, most=len(given.data))  # to see two spellings of a group

    tables, tests, each = [], [], given.each(None)
    for direct in each:
        cells, pooled = _pool_one(direct, keys, confidence, notes)
        tables.append(cells.rename(columns={period: "period"}))
        tests.append(chi_square(pooled.q.sum(), pooled.df))
        notes += disagreement_notes(pooled.q.sum(), pooled.df, direct.measure.in_a_sentence)
    if not any(test.df for test in tests):
        notes.append(Footnote("No cell has two surveys, so none could be compared."))

    stacked = pd.concat(tables, ignore_index=True)
    measures, ends = [direct.measure for direct in each], given.known.period_ends
    display = DirectDisplay(
        stacked, groups, measures, ends, confidence, Counts("surveys", "Surveys")
    )
    units = {measure.per for measure in measures}
    known = TableFacts(
        per=units.pop() if len(units) == 1 else None,
        n=None if given.n is None else "n",
        period_ends=ends,
    )
    return PooledEstimates(
        title="Pooled estimates",
        notes=[*notes, _METHOD],
        disagreement=_disagreement(measures, tests, notes),
        _table=stacked,
        _presentation=display.presentation(given.wording),
        _inner=known,
    )


def _pool_one(
    direct: Direct, keys: list[str], confidence: float, notes: list[Note]
) -> tuple[pd.DataFrame, Pooled]:
    """The cells of one indicator."""
    rows, measure = direct.rows, direct.measure
    cell = np.zeros(len(rows), dtype=int)
    if keys:
        cell = _in_order(rows[keys]).groupby(keys, dropna=False).ngroup().to_numpy()
    refuse_repeats(direct, cell, keys, _ONE_ROW_FOR_EACH)
    _, first_rows = np.unique(cell, return_index=True)
    size = len(first_rows)
    pooled = pool_cells(direct, cell, size)

    # A cell in which no survey can be pooled, as when all have no deaths, stays as it was given.
    counts = pooled.is_used | (~np.isnan(direct.p) & (pooled.surveys == 0)[cell])
    sizes = np.where(counts, 1 if direct.n is None else direct.n, 0)
    as_given = weighted_means(direct.p, sizes, cell, size)
    p, se = pooled.rate_and_se(measure.link, otherwise=as_given)
    lower, upper = measure.link.ci(p, se, confidence)

    table = rows[keys].iloc[first_rows].reset_index(drop=True)
    if measure.indicator:
        table["indicator"] = measure.indicator
    numbers = {"estimate": p, "se": se, "lower": lower, "upper": upper}
    table = table.assign(**{name: measure.per * values for name, values in numbers.items()})
    table = table.assign(surveys=pooled.surveys, q=np.where(pooled.surveys > 1, pooled.q, np.nan))
    if direct.n is not None:
        table["n"] = np.bincount(cell, sizes, size)
    notes += _few_events_notes(direct, pooled)
    return table, pooled


def _in_order(keys: pd.DataFrame) -> pd.DataFrame:
    """The keys as codes that sort numbers by their size, and labels as they first appear."""
    return keys.apply(lambda column: pd.factorize(column, sort=column.dtype.kind in "fiu")[0])


# Presentation


def _few_events_notes(direct: Direct, pooled: Pooled) -> list[Note]:
    what = direct.measure.in_a_sentence
    remedy = "areas.smooth and areas.trend avoid that, given the unpooled table with its sizes."
    if omitted := int((~np.isnan(direct.p) & ~pooled.is_used).sum()):
        return [
            caution(
                f"For {what}, {omitted:,} of the surveys' values could not be pooled, for being 0 "
                "or 1 or for having no standard error. Leaving out zeros makes pooled rates too "
                "high.",
                advice=remedy,
            )
        ]
    if pooled.df and direct.n is not None and has_few_events(direct.p, direct.n):
        return [
            Footnote(
                f"For {what}, some cells have under {FEW} events, and there pooling runs high.",
                advice=remedy,
            )
        ]
    return []


def _disagreement(measures: Sequence[Measure], tests: Sequence[tuple], notes: list[Note]) -> Result:
    table = pd.DataFrame(tests, columns=["statistic", "df", "p_value"])
    table.insert(0, "indicator", [measure.indicator for measure in measures])
    table.insert(3, "ratio", ratio(table["statistic"], table["df"]))
    table["p_value"] = table["p_value"].where(table["df"] > 0)
    return Result(
        title="How far the surveys disagree",
        notes=[*carried(notes), Footnote("Sampling error alone gives a ratio of 1.")],
        _table=table,
        _presentation=Presentation(tabulate=partial(_disagreement_plan, measures)),
    )


def _disagreement_plan(measures: Sequence[Measure], table: pd.DataFrame, wording: Wording) -> Plan:
    columns = [
        Words("words", "Indicator"),
        Statistics("statistic", "Cochran's Q"),
        Counts("df", "df"),
        Statistics("ratio", "Q / df", decimals=2),
        PValues("p_value", "p"),
    ]
    return Plan(table.assign(words=[measure.words for measure in measures]), columns)
