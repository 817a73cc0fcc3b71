"""Table 1 for people: beside an outcome, or with a column for each group."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from obsrisk.core.inference.intervals import with_ci
from obsrisk.core.records.nouns import Nouns
from obsrisk.rounding import decimals_for_digits, number_text
from obsrisk.survival.describing import association, measurements
from obsrisk.tables.plan import (
    Column,
    Counts,
    EstimateColumn,
    Labelled,
    Plan,
    Printed,
    PValues,
    Statistics,
)
from obsrisk.wording import Wording, in_a_sentence, series_of

MISSING = "(missing)"  # the level of the rows that have none

Row = dict[str, Any]

_TESTS = {
    association.PEARSON: "Pearson's chi-square test",
    association.RAO_SCOTT: "Rao and Scott's F test",
    association.FISHER: "Fisher's exact test",
    association.RANDOM_FISHER: (
        f"Fisher's test, estimated from {association.RANDOM_TABLES:,} random tables"
    ),
    measurements.WELCH: "Welch's test of means",
    measurements.KRUSKAL_WALLIS: "the Kruskal-Wallis test of ranks",
    measurements.DESIGN_MEANS: "a design-based test of means",
    measurements.DESIGN_RANKS: "a design-based test of ranks",
}


class TableOneDisplay(NamedTuple):
    nouns: Nouns
    confidence: float
    not_asked: Sequence[str]  # the variables that are blank for some by definition
    by: str | None
    sizes: Mapping[str | None, float]  # of everybody, under None, and of each group
    of_rows: bool  # whether percentages are of the row, and not of the column

    def beside_the_outcome(self, table: pd.DataFrame, wording: Wording) -> Plan:
        """Each variable in bold with its test, and under it its levels, or its means."""
        lines: list[Row] = []
        for variable, own in table.groupby("variable", sort=False):
            first, *others = levels = own.to_dict("records")
            heading = {"label": wording.variable(variable), "p": first["p_value"]}
            if first["level"] is None:
                everybody, *parts = self._by_outcome(first, wording)
                lines += [everybody | heading | {"role": "heading"}, *parts]
                levels = others
            else:
                lines.append(heading | {"role": "heading"})
            lines += [row | {"label": self._level(row, wording)} for row in levels]
        percentages = ["share", "share_dead", "lower", "upper"]
        rows = pd.DataFrame(lines)
        rows[percentages] = 100 * rows.reindex(columns=percentages)

        nouns = self.nouns
        of_outcome = f"{nouns.heading} per 100" if nouns.is_death else nouns.risk_heading
        summaries = " or ".join(words for name, words in _SUMMARIES.items() if name in table)
        columns: list[Column] = [
            Labelled("label", "Characteristic"),
            Counts("n", nouns.people),
            Statistics("share", "Share (%)"),
            *([Printed("mean_and_sd", f"M{summaries[1:]}")] if summaries else []),
            Counts("deaths", nouns.heading),
            EstimateColumn(
                "share_dead", with_ci(of_outcome, self.confidence), ("lower", "upper"), decimals=1
            ),
            PValues("p", "p"),
        ]
        return _plan(rows, columns, table, wording)

    def _by_outcome(self, row: Row, wording: Wording) -> list[Row]:
        """A measurement's lines: everybody, those who had the outcome, and the others."""
        outcome = self.nouns.outcome
        had, had_not = f"With {outcome}", f"Without {outcome}"
        if self.nouns == Nouns(self.nouns.people):
            had, had_not = "Died", "Survived"

        def line(label: str, people: float, suffix: str) -> Row:
            own = {name: row.get(name + suffix) for name in _OF_A_MEASUREMENT}
            cell = _summary_text(own, _decimals(row, wording))
            return {"label": wording.text(label), "n": people, "mean_and_sd": cell}

        return [
            line("All", row["n"], "") | {"deaths": row["deaths"]},
            line(had, row["deaths"], "_dead"),
            line(had_not, row["n"] - row["deaths"], "_alive"),
        ]

    def by_group(self, table: pd.DataFrame, wording: Wording) -> Plan:
        """A column for everybody, and one for each group."""
        lines: list[Row] = []
        for variable, own in table.groupby("variable", sort=False):
            records, size = own.to_dict("records"), len(self.sizes)
            heading = {"label": wording.variable(variable), "role": "heading"}
            lines.append(heading | {"p": records[0].get("p_value")})
            for start in range(0, len(records), size):
                across = records[start : start + size]
                cells = {
                    f"({at})": self._cell(row, across[0], wording) for at, row in enumerate(across)
                }
                if across[0]["level"] is None:
                    words = _SUMMARIES["mean" if pd.notna(across[0].get("mean")) else "median"]
                    lines[-1] |= cells | {"label": f"{heading['label']}, {words}"}
                else:
                    lines.append(cells | {"label": self._level(across[0], wording)})

        rows = pd.DataFrame(lines)
        columns: list[Column] = [Labelled("label", "Characteristic")]
        for at, (group, people) in enumerate(self.sizes.items()):
            words = wording.text("All") if group is None else wording.level(self.by, group)
            columns.append(Printed(f"({at})", f"{words} (n = {people:,.0f})"))
        if len(self.sizes) == 1:
            return Plan(rows, columns, roles=rows["role"].fillna("indented").tolist())
        return _plan(rows, [*columns, PValues("p", "p")], table, wording)

    def _cell(self, row: Row, of_all: Row, wording: Wording) -> str:
        if row["level"] is None:
            return _summary_text(row, _decimals(of_all, wording))
        count = number_text(row["n"], 0)
        if pd.isna(row["share"]) or (self.of_rows and row is of_all):
            return count
        decimals = 1 if wording.digits is None else wording.digits
        return f"{count} ({number_text(100 * row['share'], decimals)}%)"

    def _level(self, row: Row, wording: Wording) -> str:
        if row["level"] != MISSING:
            return wording.level(row["variable"], row["level"])
        is_blank_by_rule = row["variable"] in self.not_asked
        return wording.text("Not applicable or missing" if is_blank_by_rule else "Missing")


_SUMMARIES = {"mean": "mean (SD)", "median": "median (IQR)"}
_OF_A_MEASUREMENT = ("mean", "sd", "median", "q1", "q3")


def _decimals(of_all: Row, wording: Wording) -> int:
    """Those that give the spread two digits."""
    if wording.digits is not None:
        return wording.digits
    if pd.notna(of_all.get("mean")):
        return decimals_for_digits(of_all["sd"], 2)
    ends = pd.Series([of_all["q1"], of_all["median"], of_all["q3"]])
    return decimals_for_digits(ends.diff().sum() or ends, 2) if (ends % 1).any() else 0


def _summary_text(row: Mapping[str, Any], decimals: int) -> str:
    """Such as "25.1 (6.2)" for a mean, or "24 (20 to 29)" for a median."""
    known = [name for name in _OF_A_MEASUREMENT if pd.notna(row.get(name))]
    text = {name: number_text(row[name], decimals) for name in known}
    if "median" in text:
        return f"{text['median']} ({text['q1']} to {text['q3']})"
    return f"{text['mean']} ({text['sd']})" if "sd" in text else text.get("mean", "")


def _plan(rows: pd.DataFrame, columns: list[Column], table: pd.DataFrame, wording: Wording) -> Plan:
    roles = rows["role"].fillna("indented").tolist()
    return Plan(rows, columns, roles=roles, footnotes=_tests_used(table, wording))


def _tests_used(table: pd.DataFrame, wording: Wording) -> list[str]:
    """Fisher's test is the exception, so it names its variables."""
    variables = table.groupby("test")["variable"].unique()
    used = [test for test in _TESTS if test in variables]
    usual = [_TESTS[test] for test in used if not test.startswith(association.FISHER)]
    said = [f"p is from {', or '.join(usual)}."] if usual else []
    for test in (test for test in used if test.startswith(association.FISHER)):
        names = series_of([in_a_sentence(wording.variable(name)) for name in variables[test]])
        said.append(f"For {names}, where counts are small, p is from {_TESTS[test]}.")
    return [" ".join(said)] if said else []
