"""What life tables, log-rank tests and a model of risk factors found, in sentences."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from obsrisk.core.handle import behind
from obsrisk.models.results.risk_model import RiskModel
from obsrisk.notes import DAGGER
from obsrisk.plots.series import deaths_per_1000
from obsrisk.reports.document.report import Finding
from obsrisk.reports.document.sentences import SIGNIFICANT, has_caution, stated
from obsrisk.rounding import decimals_for_ci, duration_text, p_phrase
from obsrisk.survival.life_table.life_table import LifeTable
from obsrisk.survival.log_rank import LogRank
from obsrisk.wording import Wording, in_a_sentence, series_of, without_unit

_LEAST_SHARE_LEFT = 0.1  # of the most who were ever exposed, for a time to be worth a sentence
_MOST_NAMED = 3


def overall_finding(table: LifeTable, name: str, wording: Wording) -> list[Finding]:
    rows = _at_last_sound_time([table.table])
    if not rows:
        return []
    dead = _dead_per_1000(rows[0], wording, has_caution(table))
    return [
        Finding(f"Of every 1,000{_alive_at(table)}, {dead} had died {_by(rows[0], table)}", name)
    ]


def risks_of_groups(table: LifeTable, variable: str, wording: Wording) -> str:
    """The sentence that gives the risks of one variable's groups, if they can be compared."""
    tidy = table.table
    groups = [rows for _, rows in tidy.groupby(tidy.columns[0], sort=False, observed=True)]
    rows = sorted(_at_last_sound_time(groups), key=lambda row: -row["survival"])
    if not rows:
        return ""
    parts = [
        f"{_dead_per_1000(row, wording, has_caution(table))} for "
        f"“{wording.level(variable, row[tidy.columns[0]])}”"
        for row in rows
    ]
    return f"deaths per 1,000 {_by(rows[0], table)} {spread_of(parts)}"


def spread_of(parts: list[str]) -> str:
    """A few groups' risks or, from many that are in rising order, the least and the greatest."""
    if len(parts) > _MOST_NAMED:
        return f"ranged from {parts[0]} to {parts[-1]}"
    return f"were {series_of(parts)}"


def group_finding(
    risks: str,
    compared: str,
    tests: LogRank,
    place: int,
    name: str,
    wording: Wording,
    of_tests: str = "log-rank",
) -> list[Finding]:
    """The groups' ``risks``, and their test, whose ``place`` is that of their variable."""
    test = tests.table.iloc[place]
    words = in_a_sentence(wording.variable(test["variable"]))
    findings = [Finding(f"By {words}, {risks}", name)] if risks else []
    p = p_phrase(test["p_value"]) + DAGGER * has_caution(tests)
    if test["p_value"] < SIGNIFICANT:
        text = f"Unadjusted {compared} differed by {words}, {p}"
    elif pd.notna(test["p_value"]):
        text = f"A test by {words}, {p}, neither shows nor rules out a difference"
    else:
        return findings
    return [*findings, Finding(text, of_tests, goes_on=bool(findings))]


def _at_last_sound_time(tables: Sequence[pd.DataFrame]) -> list[dict[str, Any]]:
    """Each table's row at the last break at which all start alike, and still follow a good many."""
    if len({table.loc[table["exposed"] > 0, "start"].min() for table in tables}) > 1:
        return []
    ends = None
    for table in tables:
        still_followed = table["entering"] - table["deaths"] - table["withdrawn"]
        is_known = table["survival"].notna()
        is_sound = is_known & (still_followed >= _LEAST_SHARE_LEFT * table["exposed"].max())
        own = set(table.loc[is_sound, "end"]) or set(table.loc[is_known, "end"][:1])
        ends = own if ends is None else ends & own
    if not ends:
        return []
    return [table[table["end"] == max(ends)].to_dict("records")[0] for table in tables]


def _alive_at(table: LifeTable) -> str:
    start = behind(table).data_start
    return f" alive at {duration_text(start, table.unit)}" if start else ""


def _by(row: dict[str, Any], table: LifeTable) -> str:
    return f"by {duration_text(row['end'], table.unit)}"


def _dead_per_1000(row: dict[str, Any], wording: Wording, doubted: bool) -> str:
    dead = deaths_per_1000([row["survival"], row["survival_upper"], row["survival_lower"]])
    return stated(dead, 1, wording, doubted=doubted)


def ratio_findings(fit: RiskModel, name: str, wording: Wording) -> list[Finding]:
    """The clearest associations, and then the variables on which the data leave the matter open.

    A variable is judged by its test as a whole. A ratio is quoted only if its confidence interval,
    as it is printed, says the same.
    """
    ratios = behind(fit)
    panels = sorted(ratios.panels, key=_p_value)
    clear = [rows for rows in panels if _p_value(rows) < SIGNIFICANT]
    unclear = [rows for rows in panels if _p_value(rows) >= SIGNIFICANT]
    quoted = [rows for rows in clear if _clearance(rows, wording) > 0][:_MOST_NAMED]
    others = [rows for rows in clear if not any(rows is one for one in quoted)]
    doubted, sentences = has_caution(fit), []
    if quoted:
        parts = [_furthest_ratio(rows, wording, doubted) for rows in quoted]
        sentences.append(f"The {ratios.words} was {'; '.join(parts)}")
    if others:
        what = ratios.fit.ratio_words.removesuffix(" ratio") + (" also" if quoted else "")
        sentences.append(f"The {what} varied with {_names(others, wording)}")
    if clear:
        sentences.append("Such associations do not show causes")
    if unclear:
        text = f"For {_names(unclear, wording)}, the data neither show nor rule out an association"
        if len(unclear) == 1 and _clearance(unclear[0], wording) < 0:
            text += f": the {ratios.words} was {_furthest_ratio(unclear[0], wording, doubted)}"
        elif any(_clearance(rows, wording) > 0 for rows in unclear):
            text += " with the variable as a whole, though a single level may stand out"
        sentences.append(text)
    if not panels:
        return _variance_findings(fit, name, wording)
    return [Finding(text, name) for text in sentences]


def subdistribution_findings(fit: RiskModel, name: str, wording: Wording) -> list[Finding]:
    """The first sentence alone, since the cause-specific ratios have had the rest."""
    first, *_ = ratio_findings(fit, name, wording)
    return [Finding(f"As to who died in the end, {first.text[0].lower()}{first.text[1:]}", name)]


def _variance_findings(fit: RiskModel, name: str, wording: Wording) -> list[Finding]:
    """All that a model with no covariates finds."""
    assert fit.variation is not None
    table = fit.variation.table
    rows = table.loc[table["quantity"].str.startswith("variance"), ["estimate", "lower", "upper"]]
    findings = []
    for variation, row in zip(behind(fit).fit.solution.variations, rows.to_numpy(), strict=True):
        groups = in_a_sentence(wording.variable(variation.groups.name))
        value = stated(row, 2, wording, doubted=has_caution(fit))
        findings.append(
            Finding(f"The variance between groups of {groups} was {value}", f"{name}-variation")
        )
    return findings


def _furthest(rows: pd.DataFrame) -> pd.Series:
    """The level whose confidence interval lies furthest from 1."""
    compared = rows[~rows["is_reference"]]
    distance = pd.concat([compared["lower"], 1 / compared["upper"]], axis=1).max(axis=1)
    return compared.loc[distance.fillna(0).idxmax()]


def _clearance(rows: pd.DataFrame, wording: Wording) -> float:
    """How far that interval is from 1 as printed: under 0 if it holds 1, and 0 if it ends there."""
    estimate, lower, upper = map(float, _furthest(rows)[["estimate", "lower", "upper"]])
    decimals = wording.digits
    if decimals is None:
        decimals = decimals_for_ci(estimate, lower, upper, 2)
    return max(round(lower, decimals) - 1, 1 - round(upper, decimals))


def _p_value(panel: pd.DataFrame) -> float:
    return panel["panel_p"].iloc[0]


def _names(panels: Sequence[pd.DataFrame], wording: Wording) -> str:
    return series_of([_name(rows, wording) + _setting(rows, wording) for rows in panels])


def _name(panel: pd.DataFrame, wording: Wording) -> str:
    return in_a_sentence(wording.variable(panel["variable"].iloc[0]))


def _setting(panel: pd.DataFrame, wording: Wording) -> str:
    """Such as " (residence: rural)", where the ratio is within a level or a band of age."""
    labels = panel["within"].iloc[0]
    return f" ({in_a_sentence(wording.named_group(labels))})" if labels else ""


def _furthest_ratio(rows: pd.DataFrame, wording: Wording, doubted: bool) -> str:
    row = _furthest(rows)
    words, setting = _name(rows, wording), _setting(rows, wording)
    value = stated(row[["estimate", "lower", "upper"]], 2, wording, doubted=doubted)
    if row["level"] is None:
        return f"{value} for each {row['per']} of {without_unit(words, row['per'])}{setting}"
    [base] = rows.loc[rows["is_reference"], "level"]
    level, reference = (wording.level(row["variable"], one) for one in (row["level"], base))
    return f"{value} for {words} “{level}” against “{reference}”{setting}"
