"""A survey's rates for people: as DHS's reports lay them out, and as figures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from obsrisk.core.groups import Labels
from obsrisk.core.indicators import INDICATORS, indicator_words, indicators_down
from obsrisk.core.inference.intervals import percent, with_ci
from obsrisk.dhs.rates.few_cases import FEW, MARK_OF_FLAG, TOO_FEW, FewCasesRule, with_marks
from obsrisk.mmr.ages import REPRODUCTIVE_AGES
from obsrisk.plots.forest import Forest
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.tables.plan import Column, Counts, EstimateColumn, Labelled, Plan
from obsrisk.wording import UNNAMED, Wording, capitalised

MOST_ROWS_DRAWN = 80
_SEXES = {"female": "Women", "male": "Men"}
_COUNTS = {"deaths": "Deaths", "births": "Births"}


@dataclass(frozen=True, eq=False)
class Rates:
    """The display of a survey's rates: the tidy ``rows``, with their levels in ``group``.

    If the only caution is that of small groups, whose rates are withheld, no other rate is marked.
    Rates of several results together have a column ``doubted``, for the rows of each.
    """

    rows: pd.DataFrame
    confidence: float
    fewest: FewCasesRule
    is_doubted: bool

    def down(self, _: pd.DataFrame, wording: Wording) -> Plan:
        """A row for each rate, with its counts, under the heading of its group."""
        rows, columns = indicators_down(
            with_marks(self.rows), self.confidence, wording, marks="mark", instead="instead"
        )
        columns += [Counts(name, words) for name, words in _COUNTS.items() if name in rows]
        size = "n" if "n" in rows else "exposure"
        rows[size] = rows[size].round()
        columns.append(Counts(size, self.fewest.heading))
        under = [wording.named_group(labels) for labels in rows["group"]]
        if "sex" in rows:
            sexes = [wording.text(_SEXES[sex], sex) for sex in rows["sex"]]
            under = ["; ".join(filter(None, pair)) for pair in zip(under, sexes, strict=True)]
        footnotes = self.fewest.footnotes(rows["flag"])
        return Plan(rows, columns, under=under, doubted=self._doubted, footnotes=footnotes)

    def across(
        self,
        shown: Sequence[str],
        _: pd.DataFrame,
        wording: Wording,
        heading: str = "Characteristic",
    ) -> Plan:
        """Groups down, under the name of their variable, and the indicators ``shown`` across."""
        rows = with_marks(self.rows)
        of_each = [rows[rows["indicator"] == name].reset_index(drop=True) for name in shown]
        groups = of_each[0]["group"]
        wide = pd.DataFrame({"group": [wording.group(labels) for labels in groups]})
        columns: list[Column] = [Labelled("group", heading)]
        for name, own in zip(shown, of_each, strict=True):
            parts = [f"{name} {part}" for part in ("lower", "upper", "mark", "instead")]
            wide[[name, *parts]] = own[["estimate", "lower", "upper", "mark", "instead"]]
            words, _unit, decimals = INDICATORS[name]
            columns.append(
                EstimateColumn(
                    name, words, parts[:2], decimals=decimals, marks=parts[2], instead=parts[3]
                )
            )
        under = [", ".join(map(wording.variable, labels)) for labels in groups]
        flags = pd.concat(of_each)["flag"]
        footnotes = [units_of(shown, self.confidence, wording), *self.fewest.footnotes(flags)]
        doubted = None if self.is_doubted else of_each[0].get("doubted", False)
        return Plan(wide, columns, under=under, doubted=doubted, footnotes=footnotes)

    @property
    def _doubted(self) -> bool | None:
        return None if self.is_doubted else False

    def drawn(self, indicators: Sequence[str]) -> pd.DataFrame:
        return self.rows[self.rows["indicator"].isin(indicators)]

    def forest(self, indicators: Sequence[str], unit: str) -> Forest:
        """Rows are labelled by their groups or, with none, by their indicators."""
        rows = self.drawn(indicators)
        words = [INDICATORS[name].words for name in rows["indicator"]]
        is_grouped = any(rows["group"])
        if is_grouped:
            labels = rows["group"].tolist()
            if "sex" in rows:
                labels = [
                    g | {UNNAMED: _SEXES[s]} for g, s in zip(labels, rows["sex"], strict=True)
                ]
            variables = [next(iter(one)) if len(one) == 1 else "" for one in rows["group"]]
            rows = rows.assign(label=labels, variable=variables)
            unit = f"{words[0]}: {unit}"
        else:
            rows = rows.assign(label=words)
        is_withheld = rows["flag"] == TOO_FEW
        rows.loc[is_withheld, ["estimate", "lower", "upper"]] = np.nan
        return Forest(
            rows.assign(remark=rows["flag"], instead=np.where(is_withheld, "withheld", "")),
            with_ci(capitalised(unit), self.confidence),
            caption=f"{words[0].lower() if is_grouped else 'the rates'}, with {self._ci}",
        )

    def by_age(self, indicators: Sequence[str], unit: str) -> SeriesChart:
        """A line over the age groups, for each group, sex and indicator."""
        rows = self.drawn(indicators)
        rows = rows[rows["age"].isin(REPRODUCTIVE_AGES)]
        x = np.arange(len(REPRODUCTIVE_AGES))
        series = []
        for first in range(0, len(rows), len(x)):
            line = rows.iloc[first : first + len(x)]
            label = self._line_label(line.iloc[0], rows["indicator"].nunique() > 1)
            marks = line["flag"].map(MARK_OF_FLAG).tolist()
            numbers = line["estimate"], line["lower"], line["upper"]
            series.append(Series(x, *numbers, label, "joined", marks=marks))
        flags = [flag for flag in (FEW, TOO_FEW) if (rows["flag"] == flag).any()]
        return SeriesChart(
            series=series,
            xlabel="Age (years)",
            ylabel=capitalised(unit),
            xticks=REPRODUCTIVE_AGES,
            from_zero="y",
            caption=f"rates by age, with {self._ci}",
            key=". ".join(f"{MARK_OF_FLAG[flag]} {capitalised(flag)}" for flag in flags),
        )

    @staticmethod
    def _line_label(row: pd.Series, with_indicator: bool) -> Labels:
        own = [_SEXES[row["sex"]]] if "sex" in row else []
        own += [INDICATORS[row["indicator"]].words] * with_indicator
        return row["group"] | ({UNNAMED: ", ".join(own)} if own else {})

    @property
    def _ci(self) -> str:
        return f"{percent(self.confidence)} confidence intervals"


def units_of(indicators: Sequence[str], confidence: float, wording: Wording) -> str:
    """The footnote of a table with indicators across: the commonest unit, and any other."""
    units = [INDICATORS[name].unit for name in indicators]
    usual = max(units, key=units.count)
    others = [
        f" {indicator_words(name, wording)}: {unit}."
        for name, unit in zip(indicators, units, strict=True)
        if unit != usual
    ]
    return f"{with_ci(capitalised(usual), confidence)}.{''.join(others)}"
