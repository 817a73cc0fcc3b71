"""The sentences that open the report of ``obsrisk areas``."""

from obsrisk.areas.display import WITH_LIMITS, chance_text
from obsrisk.areas.smoothed import SmoothedAreas
from obsrisk.areas.trend_display import Trend
from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.reports.report import Finding
from obsrisk.reports.sentences import SIGNIFICANT, has_caution, stated
from obsrisk.wording import Wording, capitalised

_LIKELY = 0.9


def trend_findings(trend: Trend, name: str, wording: Wording) -> list[Finding]:
    findings, doubted = [], has_caution(trend)
    for one in reversed(behind(trend)):
        measure, (first, last) = one.measure, one.span
        decimals, latest = measure.decimals or 0, one.table.iloc[last]
        level = stated(latest[WITH_LIMITS], decimals, wording, unit=measure.unit, doubted=doubted)
        decline = stated(list(one.decline), 1, wording, unit="percent a year", doubted=doubted)
        text = (
            f"In {one.period_labels[last]}, {measure.in_a_sentence} was {level}. Its average "
            f"decline since {one.period_labels[first]} was {decline}"
        )
        if one.path is not None and one.target is not None:
            text += (
                f". As a projection, if the trend goes on, the chance of meeting "
                f"{measure.target_words(one.target)} in {int(one.path.index[-1])} is "
                f"{chance_text(one.meets_target)}%"
            )
        findings.append(Finding(text, name))
    return findings


def disagreement_findings(disagreement: Result, name: str) -> list[Finding]:
    """On the last indicator, which has the most deaths."""
    row = disagreement.table.iloc[-1]
    if not row["df"]:
        return []
    verdict = "more" if row["p_value"] < SIGNIFICANT else "no more, as far as these data show,"
    text = (
        f"The surveys' under-five rates differ {verdict} than their sampling errors allow: "
        f"Cochran's Q / df is {row['ratio']:.1f}"
    )
    return [Finding(text, name)]


def area_findings(fit: SmoothedAreas, name: str, wording: Wording) -> list[Finding]:
    display = behind(fit)
    measure, rows = display.measure, display.in_period(display.latest).sort_values("estimate")
    ends = []
    for unit, (_, row) in zip(("", measure.unit), rows.iloc[[0, -1]].iterrows(), strict=True):
        decimals = measure.decimals or 0
        value = stated(row[WITH_LIMITS], decimals, wording, unit=unit, doubted=has_caution(fit))
        ends.append(f"{value} in {wording.level(display.variable, row['area'])}")
    when = display.grid.period_labels[display.latest]
    what = measure.in_a_sentence if measure.indicator else "estimates"
    text = f"{f'in {when}, ' if when else ''}smoothed {what} ran from {ends[0]} to {ends[1]}"
    if display.target is not None:
        above = (rows["above_target"] >= _LIKELY).sum()
        how_many = {0: "none of the", len(rows): "all"}.get(above, f"{above:,} of the")
        text += (
            f". In {how_many} {len(rows):,} areas, the chance of being above "
            f"{measure.target_words(display.target)} was at least {_LIKELY:.0%}"
        )
    return [Finding(capitalised(text), name)]
