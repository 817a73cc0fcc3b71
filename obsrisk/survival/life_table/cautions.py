"""Whether a life table's intervals bias it, or reach beyond its records."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.groups import Labels
from obsrisk.core.records.bias import (
    FEWEST_JUDGED,
    Gap,
    side_by_side,
    standard_errors_apart,
    widest_gap,
)
from obsrisk.core.records.completed_units import YEARS_FROM
from obsrisk.core.records.records import Records
from obsrisk.core.round_off import snap
from obsrisk.notes import Footnote, Note, caution
from obsrisk.survival.curves.cautions import enough_from, misses_early_risk, thin_start_note
from obsrisk.survival.life_table import actuarial
from obsrisk.survival.life_table.curve import ActuarialCurve
from obsrisk.survival.life_table.finer import finer_risks


class IntervalBias(NamedTuple):
    gap: Gap
    start: float  # the risk that is biased runs from here
    end: float
    risk: float
    finer_risk: float
    worst_interval: tuple[float, float]  # the one that adds most to it


def interval_bias(curve: ActuarialCurve) -> IntervalBias | None:
    """The widest gap in survival that matters or, if there is none, in one interval's q."""
    used = np.flatnonzero(np.isfinite(curve.estimates.survival))
    if curve.cells is None or not len(used):
        return None
    closed = np.isfinite(curve.breaks[1:])
    breaks = curve.breaks[np.isfinite(curve.breaks)]
    per_weight = curve.effective_people_per_weight
    finer = finer_risks(breaks, curve.estimates.hazard[closed], curve.cells, per_weight)
    q, finer_q, likely_q = curve.q[used], finer.q[used], finer.likely_q[used]
    starts, ends = breaks[used], breaks[used + 1]
    judged = curve.exposed[used] * per_weight >= FEWEST_JUDGED
    finer_q, likely_q = np.where(judged, finer_q, q), np.where(judged, likely_q, q)
    in_q = _shown_by_both(finer_q - q, likely_q - q)

    survival, finer_survival, likely_survival = map(actuarial.survival, (q, finer_q, likely_q))
    in_survival = _shown_by_both(finer_survival - survival, likely_survival - survival)
    gap = widest_gap(in_survival, curve.se.survival[used], judged)
    if gap.matters:
        first, last = 0, gap.place
    else:
        gap = widest_gap(in_q, curve.se.q[used], judged)
        first = last = gap.place
    if not gap.matters:
        return None

    span = slice(first, last + 1)
    risk, finer_risk = (1 - actuarial.survival(values[span])[-1] for values in (q, finer_q))
    se = (curve.se.q if first else curve.se.survival)[used[last]]
    worst = first + int(np.argmax(np.abs((likely_q - q)[span])))
    return IntervalBias(
        gap=Gap(abs(finer_risk - risk) / se, last),
        start=starts[first],
        end=ends[last],
        risk=risk,
        finer_risk=finer_risk,
        worst_interval=(starts[worst], ends[worst]),
    )


def _shown_by_both(first: Array, second: Array) -> Array:
    """The smaller of two differences, or 0 if they point opposite ways."""
    return np.where(first * second > 0, np.minimum(np.abs(first), np.abs(second)), 0)


def interval_bias_notes(
    curves: Sequence[tuple[Labels, ActuarialCurve]], records: Records, unit: str
) -> list[Note]:
    """One caution, with the figures of the group that is furthest out."""
    biased = [(labels, bias) for labels, curve in curves if (bias := interval_bias(curve))]
    if not biased:
        return []
    labels, bias = max(biased, key=lambda pair: pair[1].gap.standard_errors)
    risk, finer_risk = side_by_side(bias.risk, bias.finer_risk)
    survival, finer_survival = side_by_side(1 - bias.risk, 1 - bias.finer_risk)
    who = f" for {mention.group(labels)}" if labels else ""
    others = f" In all, {len(biased):,} groups are biased." if len(biased) > 1 else ""
    return [
        caution(
            f"The life table's intervals bias it. Its risk from {bias.start:g} to {bias.end:g} "
            f"{unit}s{who} is {risk} (survival {survival}), but a finer calculation gives "
            f"{finer_risk} ({finer_survival}), {standard_errors_apart(bias.gap)}.{others}",
            advice=_remedy(bias, records, unit),
        )
    ]


def _remedy(bias: IntervalBias, records: Records, unit: str) -> str:
    start, end = bias.worst_interval
    if records.deaths_in_years and end > YEARS_FROM:
        if start % 12 == 0 and end - start == 12:
            return (
                f"People do not leave evenly through the year from {start:g}, which cannot be cut, "
                "since ages at death are whole years. Report the finer figure, or end before it."
            )
        return (
            f"Use narrower breaks up to {YEARS_FROM}, and yearly ones from there, where ages at "
            "death are whole years."
        )
    if records.completed and end - start == 1:
        return (
            f"Half exposure does not suit the {unit} from {start:g}, which cannot be cut. Report "
            "the finer figure, or record times in a smaller unit."
        )
    return f"Use narrower breaks between {start:g} and {end:g}."


def starts_late(first_entry: float, start: float, end: float) -> bool:
    """Whether nobody is observed in an interval's first tenth, where risk may be highest."""
    return bool(np.isfinite(end) and first_entry > start + (end - start) / 10)


def ends_early(followed_to: float, start: float, end: float) -> bool:
    """Whether nobody is observed in an interval's second half."""
    return bool(np.isfinite(end) and followed_to < (start + end) / 2)


def start_of_follow_up_notes(breaks: Array, labels: Labels, records: Records) -> list[Note]:
    if records.entry is None:
        return []
    first_entry = snap(np.array([records.first_entry]), breaks).item()
    interval = max(int(np.searchsorted(breaks, first_entry, side="right")) - 1, 0)
    if interval == len(breaks) - 1:
        return []
    start, end = breaks[interval], breaks[interval + 1]
    if starts_late(first_entry, start, end):
        who = f" of {mention.group(labels)}" if labels else ""
        return [
            caution(
                f"The first record{who} enters at {first_entry:g}, well into the interval that "
                f"starts at {start:g}. The risk before then is not observed.",
                advice="Start the breaks later.",
            )
        ]
    records = records.in_exact_time()
    until = enough_from(records)
    return [thin_start_note(until)] if misses_early_risk(records, start, until) else []


def end_of_follow_up_notes(breaks: Array, records: Records) -> list[Note]:
    last_exit = snap(np.array([records.time.max()]), breaks).item()
    if last_exit >= breaks[-1]:
        return [Footnote(f"Records that reach {breaks[-1]:g} count as surviving the whole table.")]
    if last_exit < breaks[0]:
        return []
    interval = np.searchsorted(breaks, last_exit, side="right") - 1
    start, end = breaks[interval], breaks[interval + 1]
    followed_to = last_exit + 1 if records.completed else last_exit
    if not ends_early(followed_to, start, end):
        return []
    return [
        caution(
            f"The last record ends at {last_exit:g}, early in the interval that ends at {end:g}. "
            "Survival at that end rests on little follow-up.",
            advice="End the breaks sooner.",
        )
    ]
