"""Whether a life table's first and last intervals reach beyond its records."""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.groups import Labels, group_name
from obsrisk.core.records import Records
from obsrisk.core.round_off import snap
from obsrisk.notes import Footnote, Note, caution
from obsrisk.survival.thin_start import enough_from, misses_early_risk, thin_start_note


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
        who = f" of {group_name(labels)}" if labels else ""
        return [
            caution(
                f"The first record{who} enters at {first_entry:g}, well into the interval that "
                f"starts at {start:g}. The risk before then is not observed. Start the breaks "
                "later."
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
            "Survival at that end rests on little follow-up. End the breaks sooner."
        )
    ]
