"""The rates of a maternity, by place and period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.handle import Handle
from obsrisk.core.inference.intervals import check_confidence, with_ci
from obsrisk.core.options import Names
from obsrisk.core.result import Charts, Presentation, Result
from obsrisk.errors import InputError
from obsrisk.maternity.counted import reporting
from obsrisk.maternity.counted.over_time import run_chart
from obsrisk.maternity.counted.summing import OF_FACILITIES, Sums, data_notes
from obsrisk.maternity.exact import equal_rates_p, exact_note, exact_rate_ratio
from obsrisk.maternity.inputs.cells import Blanks
from obsrisk.maternity.inputs.count_table import count_table
from obsrisk.maternity.inputs.indicators import Rate
from obsrisk.maternity.inputs.periods import Every
from obsrisk.maternity.small_cells import (
    SMALL,
    Denominators,
    People,
    explaining_small_cells,
    is_small,
)
from obsrisk.notes import DAGGER, Footnote, Method, Note, arranged, carried, warned
from obsrisk.plots.chart import Chart
from obsrisk.plots.forest import Forest
from obsrisk.tables.plan import (
    REFERENCE,
    Column,
    EstimateColumn,
    Labelled,
    Levels,
    Plan,
    PValues,
    Statistics,
)
from obsrisk.wording import Wording, in_a_sentence, series_of

_CI = ("lower", "upper")
_MOST_ACROSS, _MOST_DRAWN = 4, 60  # indicators side by side, and groups in a figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MaternityRates(Result, Handle["RatesDisplay"]):
    """The result of ``maternity.rates``, with its ``outliers`` and its ``ratios``."""

    _inner: "RatesDisplay"

    @cached_property
    def outliers(self) -> Result:
        """The ``place``, ``period``, ``count``, ``value`` and ``median`` of each outlying count."""
        sums, rates = self._inner.sums, self._inner.rates.values()
        names = dict.fromkeys(name for rate in rates for name in rate.columns)
        return reporting.outliers_of(sums.table, list(names), sums.rows)

    @cached_property
    def ratios(self) -> Result:
        """Each period's rate over the first's: ``estimate lower upper p_value``, all exact."""
        return self._inner.ratios(self.notes)


def rates(
    counts: Any,
    *,
    by: Names = None,
    every: Every | None = None,
    period: str | int | None = None,
    indicators: Names = None,
    blanks: Blanks | None = None,
    confidence: float = 0.95,
) -> MaternityRates:
    """Every rate that a table of counts allows, with exact confidence intervals.

    Events and denominators are summed within each group and period, and then divided.

    Parameters
    ----------
    counts : DataFrame or Result
        A row for each ``place`` and ``period``, with any of ``deliveries``, ``live_births``,
        ``stillbirths``, ``fresh``, ``macerated``, ``caesareans``, ``maternal_deaths``,
        ``neonatal_deaths`` and ``early_neonatal_deaths``; pairs such as ``sepsis_cases`` and
        ``sepsis_deaths``; and ``reports_received`` with ``reports_expected``. DHIS2's long and
        wide exports are read, and ``maternity.counts`` makes such a table of a register.
    by : str or list of str, optional
        Columns of groups. "place" is whichever column says where. By default all are summed.
    every : {"week", "month", "quarter", "half-year", "year"}, optional
        The periods to report. By default all are summed.
    period : str, optional
        Use only the rows of this period, such as "2023" or "2023Q1".
    indicators : str or list of str, optional
        Only these, such as "MMR", "stillbirth", "perinatal", "NNMR" or "caesarean".
    blanks : {"zero", "missing"}, optional
        What a blank count of events means. If there is one, you must say.
    confidence : float
        The confidence level.

    Returns
    -------
    MaternityRates
        The groups, ``period`` (as text), ``indicator``, ``events``, ``denominator``,
        ``estimate``, ``lower``, ``upper``, and the ``completeness`` of reporting in percent.
        See also its ``outliers`` and ``ratios``.

    Examples
    --------
    >>> ward = {"live_births": [2400, 2600], "maternal_deaths": [7, None]}
    >>> ob.maternity.rates(ward, blanks="zero").table.iloc[:, 1:7].round()
      indicator  events  denominator  estimate  lower  upper
    0       MMR     7.0       5000.0     140.0   56.0  288.0
    """
    check_confidence(confidence)
    table = count_table(counts, blanks)
    chosen = table.chosen(indicators)
    sums = Sums(table, by, every, table.rows_of(period))
    notes = data_notes(table, chosen, sums.rows)

    keys = sums.keys.assign(period=sums.periods())
    parts = [keys.assign(indicator=rate.code).join(sums.of(rate, confidence)) for rate in chosen]
    rows = pd.concat(parts, ignore_index=True)
    is_doubted = rows.pop("is_doubted").to_numpy()

    notes += [*warned(arranged(sums.notes)), *_method_notes(sums, chosen), exact_note(confidence)]
    by_code = {rate.code: rate for rate in chosen}
    display = RatesDisplay(sums, by_code, rows, is_doubted, confidence)
    return MaternityRates(
        title=display.title,
        notes=notes,
        _table=rows,
        _presentation=Presentation(display.charts(), display.plan, table.wording),
        _inner=display,
    )


# Presentation


def _method_notes(sums: Sums, chosen: Sequence[Rate]) -> list[Note]:
    codes, notes = {rate.code for rate in chosen}, list[Note]()
    if "fresh share" in codes:
        notes.append(Footnote("Fresh skin is only a rough sign of a death in labour."))
    if codes & {"stillbirth", "perinatal"} and sums.table.threshold is None:
        notes.append(Method("Stillbirths are as reported, from whatever week the source uses."))
    if sums.completeness is not None:
        share = "the share of places and periods that have a report"
        if reporting.has_counts_of_reports(sums.table):
            share = "reports received over those expected"
        notes.append(Method(f"Completeness is {share}. Rates were not adjusted for it."))
    return [*notes, OF_FACILITIES]


@dataclass(frozen=True, eq=False)
class RatesDisplay:
    sums: Sums
    rates: dict[str, Rate]
    table: pd.DataFrame  # each indicator in turn, with a row for each of the sums' groups
    is_doubted: Array
    confidence: float

    @property
    def title(self) -> str:
        sums, (first, *others) = self.sums, self.rates.values()
        title = "Maternity outcomes" if others else first.words
        by = [in_a_sentence(sums.table.wording.usual_label(name)) for name in sums.by]
        if by := [*by, *([sums.span.name] if sums.span else [])]:
            title += f" by {series_of(by)}"
        title = ", ".join(filter(None, [title, sums.when]))
        if sums.table.threshold and self.rates.keys() & {"stillbirth", "perinatal"}:
            title += f" (stillbirths from {sums.table.threshold} weeks)"
        return title

    @property
    def _groups(self) -> list[Column]:
        wording = self.sums.table.wording
        columns: list[Column] = [Levels(name, wording.usual_label(name)) for name in self.sums.by]
        if self.sums.span:
            columns.append(Labelled("when", self.sums.span.name.capitalize()))
        return columns

    def labelled(self, table: pd.DataFrame, wording: Wording) -> pd.DataFrame:
        rates, part = self.rates.items(), np.where(self.sums.is_part_period, " (part)", "")
        return table.assign(
            when=np.tile(self.sums.periods(in_words=True) + part, len(self.rates)),
            label=table["indicator"].map({code: wording.text(r.label, code) for code, r in rates}),
            decimals=table["indicator"].map({code: rate.decimals for code, rate in rates}),
        )

    def plan(self, table: pd.DataFrame, wording: Wording) -> Plan:
        """Groups down and a few indicators across, or else each indicator's rows in turn."""
        rows, groups = self.labelled(table, wording), self._groups
        reported: list[Column] = []
        if self.sums.completeness is not None:
            reported.append(Statistics("completeness", "Reports (%)", decimals=0))
        if self.sums.by and 1 < len(self.rates) <= _MOST_ACROSS:
            return self._side_by_side(rows, reported)
        heading = with_ci("Estimate", self.confidence)
        columns = [
            *(groups or [Labelled("label", "Indicator")]),
            People("events", "Events"),
            Denominators("denominator", "Denominator"),
            EstimateColumn("estimate", heading, _CI, decimals="decimals", unit="indicator"),
            *reported,
        ]
        under = rows["label"].tolist() if groups else ()
        return explaining_small_cells(Plan(rows, columns, under=under, doubted=self.doubted))

    @property
    def doubted(self) -> Array | None:
        """None, for all, if there is a caution of the data as a whole."""
        has_general = any(note.kind == "caution" for note in self.sums.table.notes)
        return None if has_general or not self.is_doubted.any() else self.is_doubted

    def _side_by_side(self, rows: pd.DataFrame, reported: Sequence[Column]) -> Plan:
        marks = np.where(self.is_doubted, DAGGER, "").astype(object)
        rows = rows.assign(marks=marks + np.where(is_small(rows["events"]), SMALL, ""))
        wide, columns = rows[: len(self.sums.keys)].copy(), self._groups
        for code, own in rows.groupby("indicator", sort=False):
            for name in ("events", "estimate", "marks", *_CI):
                wide[f"{code} {name}"] = own[name].to_numpy()
            ci, rate = [f"{code} {end}" for end in _CI], self.rates[code]
            style: dict[str, Any] = {"decimals": rate.decimals, "marks": f"{code} marks"}
            columns.append(EstimateColumn(f"{code} estimate", own["label"].iloc[0], ci, **style))
        plan = Plan(
            wide,
            [*columns, *reported],
            doubted=None if self.doubted is None else False,  # its cells have their own marks
            footnotes=[f"{with_ci('Estimates', self.confidence)}."],
        )
        return explaining_small_cells(plan, [f"{code} events" for code in self.rates])

    def charts(self) -> Charts:
        """One for each indicator, by its code. One alone is the "rate"."""
        if len(self.sums.keys) == 1:
            return {}
        is_alone = len(self.rates) == 1
        return {"rate" if is_alone else code: partial(self._chart, code) for code in self.rates}

    def _chart(self, code: str) -> Chart:
        sums, label = self.sums, self.rates[code].label
        rows = self.table[self.table["indicator"] == code].assign(step=sums.steps)
        if len(np.unique(sums.series)) > _MOST_DRAWN:
            raise InputError("There are too many places to draw. Use maternity.funnel.")
        if rows["estimate"].isna().all():
            raise InputError("No row has a denominator, so there is nothing to draw.")
        labels = sums.keys.to_dict("records") or [{}] * len(rows)
        if sums.span is None:
            return Forest(rows.assign(label=labels), label, caption=in_a_sentence(label))
        of_each = pd.Series(sums.series).groupby(sums.series).indices.values()
        return run_chart([(labels[own[0]], rows.iloc[own]) for own in of_each], sums.span, label)

    def ratios(self, notes: Sequence[Note]) -> Result:
        if self.sums.span is None:
            raise InputError("Ratios are between periods. Give every=, as in every='year'.")
        table, names = self.table, ["events", "denominator"]
        series = [table["indicator"], np.tile(self.sums.series, len(self.rates))]
        y1, n1 = table[names].to_numpy().T
        y0, n0 = table.groupby(series)[names].transform("first").to_numpy().T
        estimate, lower, upper = exact_rate_ratio(y1, n1, y0, n0, self.confidence)
        p = list(map(equal_rates_p, y1, n1, y0, n0))
        ratios = table[[*self.sums.by, "period", "indicator"]]
        method = Method("Ratios and their tests are exact for independent Poisson counts.")
        return Result(
            title=f"{self.title}: ratios to the first {self.sums.span.name}",
            notes=[*carried(notes), method],
            _table=ratios.assign(estimate=estimate, lower=lower, upper=upper, p_value=p),
            _presentation=Presentation(tabulate=self._ratio_plan, wording=self.sums.table.wording),
        )

    def _ratio_plan(self, table: pd.DataFrame, wording: Wording) -> Plan:
        is_first = np.tile(np.diff(self.sums.series, prepend=-1) != 0, len(self.rates))
        rows = self.labelled(table, wording).assign(instead=np.where(is_first, REFERENCE, ""))
        rows["p_value"] = rows["p_value"].mask(is_first)
        heading = with_ci("Rate ratio", self.confidence)
        ratio = EstimateColumn("estimate", heading, _CI, decimals=2, instead="instead")
        under = [wording.text(self.rates[code].words, code) for code in rows["indicator"]]
        columns = [*self._groups, ratio, PValues("p_value", "p")]
        return Plan(rows, columns, under=under, doubted=self.doubted)
