"""What the Ghana thesis and its maternal article share: life tables, fits and tests."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from scipy import special

from obsrisk.core.result import Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.files.bundled import bundled
from obsrisk.models.distributions.comparison import compare_distributions
from obsrisk.models.distributions.distributions import Distribution, LogLogistic, Weibull
from obsrisk.models.distributions.families import DistributionName
from obsrisk.models.distributions.fit_distribution import fit_distribution
from obsrisk.models.distributions.hazard_plot import HazardPlot, fit_hazard_plot, fit_line
from obsrisk.notes import DAGGER
from obsrisk.papers.ledger import FAILS, Ledger
from obsrisk.papers.tables import GhanaTable, data
from obsrisk.rounding import p_phrase
from obsrisk.survival.life_table.from_counts import life_table_from_counts
from obsrisk.survival.life_table.life_table import LifeTable

_PRIVATE = "It needs the survey's records, which are not public."
_ROUNDING = np.array([-0.0005, 0.0005])
_MAIN: Sequence[DistributionName] = ["weibull", "log-logistic", "log-normal", "exponential"]
_CHANGE_POINTS = {
    "child": [0, 1, 4, 5],
    "infant": [0, 1, 12],
    "neonatal": [0, 2, 8, 30],
    "foetal": [0, 1, 4, 9],
    "maternal": [0, 3, 9, 10],
}


@cache
def life_table(name: str) -> LifeTable:
    return life_table_from_counts(data(cast(GhanaTable, f"ghana-{name}")))


def printed(file: str, table: str) -> pd.DataFrame:
    rows = bundled(f"ghana_{file}_printed", as_text=True)
    return rows[rows["table"] == table]


def printed_curve(name: str) -> Distribution:
    row = printed("fits", name).iloc[0]
    shape, scale, unit = float(row["shape"]), float(row["scale"]), life_table(name).unit
    if row["distribution"] == "weibull":
        return Weibull(shape=shape, rate=scale, unit=unit)
    return LogLogistic(shape=shape, alpha=scale, unit=unit)


def check_life_table(ledger: Ledger, number: str, name: str, compare: dict[str, str]) -> Exhibit:
    """Check a printed life table. ``compare`` names the paper's figure for a kind of ours."""
    result = life_table(name)
    rows = zip(
        printed("life_tables", name).iterrows(), result.table.to_dict("records"), strict=True
    )
    for (_, row), computed in rows:
        for column, value in row["q":].dropna().items():
            ledger.check(number, f"{row['start']}-{row['end']} {column}", value, computed[column])
    ledger.judge_arithmetic(
        f"Table {number}: {name} survival to {row['end']} {result.unit}s",
        number,
        pair=ledger.pair(number, f"{row['start']}-{row['end']} survival"),
    )
    title = f"{name.capitalize()} life table, as in the paper's Table {number}"
    figures = ("survival", "hazard")
    return Exhibit(result, f"{name}-life-table", figures, title=title, compare=compare)


class _Fits(NamedTuple):
    as_printed: HazardPlot  # by the thesis's unstated choices
    with_every_point: HazardPlot | None  # where the thesis leaves some out
    comparison: Result
    change_at_delivery_aic: float | None  # for the mothers


@cache  # the thesis and the article share the maternal fits
def _fits(name: str) -> _Fits:
    table, family = life_table(name), printed("fits", name).iloc[0]["distribution"]
    points = range(4, 10) if name in ("foetal", "maternal") else None
    comparison = compare_distributions(table, _MAIN, breaks=_CHANGE_POINTS[name])
    at_delivery = None
    if name == "maternal":
        at_delivery = fit_distribution(table, "piecewise exponential", breaks=[0, 9, 10]).aic
    return _Fits(
        as_printed=fit_hazard_plot(table, family, points=points, midpoints=name != "maternal"),
        with_every_point=fit_hazard_plot(table, family) if points else None,
        comparison=replace(
            comparison, title=f"{name.capitalize()} distributions by maximum likelihood"
        ),
        change_at_delivery_aic=at_delivery,
    )


def check_fit(ledger: Ledger, number: str, name: str) -> Section:
    """The printed hazard-plot fit, and the sound analysis."""
    table, row = life_table(name), printed("fits", name).iloc[0]
    family = row["distribution"]
    as_printed, every, comparison, _ = _fits(name)
    found, r_squared, text = as_printed.parameters, as_printed.r_squared, []
    if name == "neonatal":  # the thesis sums the hazards without their two-day width
        rows = table.table
        line = fit_line(rows["start"] + 1, rows["hazard"].cumsum(), family, "day")
        text.append(
            f"The printed scale, {row['scale']}, comes from summing hazards without their two-day "
            f"width. With the width it is {found['alpha']:.5f}, as plotted here."
        )
        found, r_squared = line.distribution.parameters, line.r_squared
    shape, scale = found.values()
    ledger.check(number, f"{name} shape", row["shape"], shape, tolerance=0.001 * shape)
    ledger.check(number, f"{name} scale", row["scale"], scale)
    ledger.check(number, f"{name} R²", row["r_squared"], r_squared)
    end, label = table.table["end"].iloc[-1], family.replace("weibull", "Weibull")
    text.append(
        f"The printed {label} gives survival {printed_curve(name).survival(end):.3f} at {end:g} "
        f"{table.unit}s, against {table.survival(end):.3f} in the life table."
        + (" It uses only intervals 4 to 9." if every else "")
    )
    text += _verdict(ledger, name, label, comparison.table.set_index("distribution"))
    plots = {
        "thesis-plot": (as_printed, "the paper's points"),
        "hazard-plot": (every, "every point"),
    }
    exhibits = [
        Exhibit(
            plot,
            f"{name}-{file}",
            ("line",),
            title=f"{name.capitalize()} {label} hazard plot, with {points}",
            appendix=True,
        )
        for file, (plot, points) in plots.items()
        if plot
    ]
    exhibits.append(Exhibit(comparison, f"{name}-distributions", ("survival",)))
    return Section(f"Does the {name} {label} of its Table {number} fit?", text, exhibits)


def _verdict(ledger: Ledger, name: str, label: str, ranks: pd.DataFrame) -> list[str]:
    """Whether the paper's family fits at its best, and whether changes of hazard fit better."""
    p_value, aic = ranks.loc[label.lower(), ["p_value", "aic"]]
    test, rejected = p_phrase(p_value), p_value < 0.05
    ledger.judge(
        f"{name.capitalize()} survival follows a {label}",
        ("It fits", test),
        "By a valid test, refitted to every interval.",
        verdict=FAILS if rejected else "Not rejected",
    )

    def against(other: float) -> str:
        return f"{'better' if other < aic else 'worse'}, by {abs(other - aic):.1f} in AIC"

    changes = " and ".join(map(str, _CHANGE_POINTS[name][1:-1]))
    text = [
        f"Fitted by maximum likelihood, the {label} is {'' if rejected else 'not '}rejected "
        f"({test}). Constant hazards that change at {changes} fit "
        f"{against(ranks.at['piecewise exponential', 'aic'])}; the change points were chosen "
        "after seeing the table."
    ]
    if (at_delivery := _fits(name).change_at_delivery_aic) is not None:
        text.append(
            f"A change at delivery (month 9) alone fits {against(at_delivery)}: it cannot follow "
            "the first three months, which have almost no deaths."
        )
    return text


def check_log_rank(ledger: Ledger, number: str, source: str) -> None:
    ledger.cannot_check(number, "chi-square statistics", "", _PRIVATE)
    for row in printed("log_rank", source).itertuples():
        _check_p(ledger, number, row.variable, row.statistic, row.df, row.p_value)


def check_cox(ledger: Ledger, number: str, rows: pd.DataFrame) -> None:
    """Only the arithmetic, with tolerances that follow from the rounding of its inputs."""
    ledger.cannot_check(number, "coefficients and errors", "", _PRIVATE)
    for row in rows.itertuples():
        _check_p(ledger, number, row.term, row.wald, row.df, row.p_value)
        if pd.isna(row.coef):
            continue
        coef, se = float(row.coef), float(row.se)
        for cell, value, computed, ends in (
            (
                "Wald",
                row.wald,
                (coef / se) ** 2,
                ((coef + _ROUNDING) / (se + _ROUNDING[:, None])) ** 2,
            ),
            ("exp(beta)", row.hazard_ratio, np.exp(coef), np.exp(coef + _ROUNDING)),
        ):
            reach = np.abs(ends - computed).max() + 0.0005
            ledger.check(number, f"{row.term} {cell}", value, computed, tolerance=reach)


def _check_p(ledger: Ledger, number: str, term: str, statistic: str, df: str, p_value: str) -> None:
    computed = special.chdtrc(int(df), float(statistic))
    reach = np.abs(special.chdtrc(int(df), float(statistic) + _ROUNDING) - computed).max() + 0.0005
    fitting = [
        k for k in range(1, 15) if abs(special.chdtrc(k, float(statistic)) - float(p_value)) < 0.002
    ]
    cause = (
        f"The printed p belongs to {fitting[0]} degrees of freedom, not {df}." if fitting else ""
    )
    ledger.check(number, f"{term} p", p_value, computed, tolerance=reach, cause=cause)


def check_maternal_claims(ledger: Ledger) -> None:
    rows = printed("cox", "4.16").set_index("term")["hazard_ratio"].astype(float)
    for term in ("Ever given birth", "Rural"):
        cause = f"A hazard ratio of {rows[term]:.3f} is not 67% less risk."
        ledger.check(
            "text", f"{term}: percent less risk", "67", 100 * (1 - rows[term]), cause=cause
        )
    table = life_table("maternal")
    risk, highest = 1 - table.survival(10), 1243e-5
    ledger.judge(
        "Rural mothers have less risk, by (%)",
        ledger.pair("text", "Rural: percent less risk"),
        "Its own hazard ratios give other figures.",
    )
    ledger.judge(
        "Maternal mortality",
        (f"{risk:.0%}", f"{risk:.0%}{DAGGER}"),
        f"It is {risk / highest:.0f} times the highest ratio in the Ethiopia paper's 248 surveys. "
        f"We infer that several years of deaths ({table.table['deaths'].sum():.0f}) were set "
        "against only the women pregnant at interview. dhs.protective_table uses a sound "
        "denominator.",
    )


LIFE_TABLE_TEXT = (
    "The counts were recovered from the printed tables, so matching those tables shows only that "
    "the formulas agree."
)
