"""A regression's coefficients as a tidy table, as a journal's table, and as a forest plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.inference import quadratic_test, with_ci
from obsrisk.core.regression import coefficient_table
from obsrisk.core.sample import Nouns
from obsrisk.models.terms import Terms
from obsrisk.plots.forest import Forest
from obsrisk.tables.columns import Counts, Estimates, Labelled, PValues
from obsrisk.tables.plan import Plan
from obsrisk.wording import Wording

_REFERENCE = "1 (reference)"


def terms_table(
    terms: Terms, coef: Array, covariance: Array, ratio_name: str, confidence: float
) -> pd.DataFrame:
    """The coefficients, with a joint Wald test above the levels of a factor that has several."""
    table = coefficient_table(terms.names, coef, covariance, ratio_name, confidence)
    rows = []
    for name, places in terms.places.items():
        if len(places) > 1:
            wald, df, p_value = quadratic_test(coef[places], covariance[np.ix_(places, places)])
            rows.append({"term": str(name), "wald": wald, "df": df, "p_value": p_value})
        rows += table.iloc[places].to_dict("records")
    return pd.DataFrame(rows, columns=table.columns)


@dataclass(frozen=True, eq=False)
class Ratios:
    """A model's ratios, with a row for each level of each variable, references included.

    ``rows`` has ``variable``, ``level`` (None for a measurement), ``people``, ``deaths``,
    ``is_reference``, ``estimate``, ``lower``, ``upper``, and the variable's ``p_value``.
    """

    rows: pd.DataFrame
    name: str  # such as "hazard_ratio"
    confidence: float
    nouns: Nouns

    @classmethod
    def of(
        cls, table: pd.DataFrame, terms: Terms, name: str, confidence: float, nouns: Nouns
    ) -> "Ratios":
        """``table`` is from ``terms_table``, where a variable's own test is on its first row."""
        rows: list[tuple[Any, ...]] = []
        first_row = 0
        for variable, levels in terms.levels.items():
            term_count = len(terms.places[variable])
            has_joint_test = term_count > 1
            own = table.iloc[first_row : first_row + has_joint_test + term_count]
            first_row += len(own)
            p_value = own["p_value"].iloc[0]

            compared = levels[-term_count:]
            if len(levels) > term_count:  # the first is the reference, which has no term
                rows.append((variable, *levels[0], True, 1, np.nan, np.nan, p_value))
            ratios = own[[name, "lower", "upper"]].tail(term_count).to_numpy().tolist()
            for level, ratio_and_limits in zip(compared, ratios, strict=True):
                rows.append((variable, *level, False, *ratio_and_limits, p_value))
        columns = ["variable", "level", "people", "deaths", "is_reference"]
        frame = pd.DataFrame(rows, columns=[*columns, "estimate", "lower", "upper", "p_value"])
        return cls(frame, name, confidence, nouns)

    @property
    def is_adjusted(self) -> bool:
        return self.rows["variable"].nunique() > 1

    @property
    def heading(self) -> str:
        words = "adjusted " * self.is_adjusted + self.name.replace("_", " ")
        return with_ci(words.capitalize(), self.confidence)

    def plan(self, table: pd.DataFrame, wording: Wording, footnotes: Sequence[str] = ()) -> Plan:
        """Each variable in bold with its test, and under it a row for each of its levels."""
        lines: list[dict[str, Any]] = []
        for variable, rows in self.rows.groupby("variable", sort=False):
            heading = {"term": wording.variable(variable), "role": "heading"}
            levels = rows.to_dict("records")
            if levels[0]["level"] is None:
                lines.append(levels[0] | heading | {"term": f"{heading['term']}, per unit"})
                continue
            lines.append(heading | {"p_value": levels[0]["p_value"]})
            for row in levels:
                row |= {"term": wording.level(variable, row["level"]), "role": "indented"}
                lines.append(row | {"p_value": np.nan, "instead": _REFERENCE * row["is_reference"]})
        rows = pd.DataFrame(lines).rename(columns={"estimate": self.name})
        rows["instead"] = rows.get("instead", "")
        columns = [
            Labelled("term", "Risk factor"),
            Counts("people", self.nouns.people),
            Counts("deaths", self.nouns.deaths),
            Estimates(self.name, self.heading, ("lower", "upper"), decimals=2, instead="instead"),
            PValues("p_value", "p"),
        ]
        key = "Counts are unweighted, and p is Wald's test of the whole variable."
        return Plan(rows, columns, roles=rows["role"].tolist(), footnotes=[key, *footnotes])

    def forest(self) -> Forest:
        rows = self.rows
        labels = [
            "per unit" if level is None else {variable: level}
            for variable, level in zip(rows["variable"], rows["level"], strict=True)
        ]
        instead = np.where(rows["is_reference"], _REFERENCE, "")
        caption = f"{self.name.replace('_', ' ')}s, on a log scale"
        rows = rows.assign(label=labels, instead=instead)
        return Forest(rows, self.heading, ratio=True, caption=caption)
