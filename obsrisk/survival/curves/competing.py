"""Whether it matters that an outcome such as discharge is taken as censoring.

A baby who goes home well is not like those who stay, and cannot then die in the unit. A curve that
censors her goes on as if she could. The cumulative incidence counts only the deaths that happen.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.groups import Labels
from obsrisk.core.records.bias import Gap, widest_gap
from obsrisk.core.records.records import Records
from obsrisk.notes import Assumption, Harm, Note, caution
from obsrisk.rounding import rounded_duration_text
from obsrisk.survival.curves.product_limit import KaplanMeierCurve, aalen_johansen

_TOPIC = "a competing outcome that is censored"


class CensoredRisk(NamedTuple):
    """One group's risk through each of its times, with its competing outcomes censored."""

    labels: Labels
    records: Records
    is_wanted: Array  # the rows that end in the outcome whose risk it is
    risk: Array
    se: Array


def incidence_of(records: Records, is_wanted: Array) -> Array:
    """At each time in the records, the incidence of an outcome that all the others compete with."""
    assert records.competing is not None
    has_ended = records.event | (records.competing.rows & ~records.continues)
    curve = KaplanMeierCurve.of_records(replace(records, event=has_ended))
    outcomes = curve.risk.risk_sets.sum_leaving(records.weight * is_wanted)
    return aalen_johansen(np.append(1, curve.survival[:-1]), outcomes, curve.risk.at_risk)


def competing_notes(
    groups: Iterable[tuple[Labels, Records]], unit: str, until: float = np.inf
) -> list[Note]:
    """For any estimate of an absolute risk up to a time. Kaplan-Meier's stands for them all."""
    risks = []
    for labels, records in groups:
        if records.competing is not None and records.event.any():
            curve = KaplanMeierCurve.of_records(records)
            # Once all at risk have died there is no standard error, so the last one stands.
            se = np.where(curve.knots <= until, curve.table(0.95)["se"].ffill(), np.nan)
            risks.append(CensoredRisk(labels, records, records.event, 1 - curve.survival, se))
    return censored_risk_notes(risks, unit)


def censored_risk_notes(risks: Sequence[CensoredRisk], unit: str) -> list[Note]:
    """One caution, with the figures of the group whose risk is furthest above its incidence."""
    worst, widest, incidence = None, Gap(0, 0), 0.0
    for one in risks:
        competing = one.records.competing
        if competing is not None and (competing.rows & ~one.records.event).any():
            better = incidence_of(one.records, one.is_wanted)
            gap = widest_gap(one.risk - better, one.se)
            if gap.standard_errors > widest.standard_errors:
                worst, widest, incidence = one, gap, better[gap.place]
    if worst is None or not widest.matters:
        return []

    records = worst.records
    time = np.unique(records.time)[widest.place] + records.completed
    who = f" for {mention.group(worst.labels)}" if worst.labels else ""
    figures = (
        f"By {rounded_duration_text(time, unit)}{who}, censoring them gives a risk of "
        f"{worst.risk[widest.place]:.1%}, but the cumulative incidence is {incidence:.1%}."
    )
    incidence_table = mention.option("cumulative_incidence", "the table of incidence,")
    if records.named_competing is None:
        return [
            caution(
                "Many survivors leave early in a short follow-up, as on discharge. If they went "
                f"home well, risks are too high. {figures}",
                advice=(
                    "Give how each stay ended as cause= "
                    f"(--cause){mention.option(', and use cumulative_incidence', '')}. If they "
                    "were only lost from view, say so with censored_value= (--censored-value)."
                ),
                topic=_TOPIC,
                harm=Harm.MEANING,
            )
        ]
    return [
        caution(
            f"Risks are too high, since those who end as {records.named_competing.words} are "
            f"taken to go on at the risk of those who stay. {figures}",
            advice=f"Report that, from {incidence_table} with those outcomes competing.",
            topic=_TOPIC,
            harm=Harm.MEANING,
        )
    ]


def cause_specific_notes(records: Records) -> list[Note]:
    """For a rate, a ratio or a test of hazards, which a competing outcome does not bias."""
    if records.named_competing is None:
        return []
    return [
        Assumption(
            f"Hazards are cause-specific: they are among those who have not yet ended as "
            f"{records.named_competing.words}, and say nothing of what happens afterwards."
        )
    ]
