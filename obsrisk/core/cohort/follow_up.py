"""Patterns of follow-up which show that the records are not what they were taken for.

Most children live, and they are the ones who are followed longest.
"""

from dataclasses import replace

import numpy as np
from scipy.special import bdtrc

from obsrisk import mention
from obsrisk.core.arrays import Array, weighted_quantiles
from obsrisk.core.cohort.events import Events
from obsrisk.core.records.bias import FEWEST_JUDGED
from obsrisk.core.records.records import Competing, Records
from obsrisk.notes import Assumption, Harm, Note, caution

_ROWS_LOOKED_AT = 20_000
_END_OF_FOLLOW_UP = 0.9  # as a share of the range of times
_FEWEST_IN_A_PILE = 3
_MOST_ARE_DEATHS = 0.7
_BY_CHANCE = 1e-3
_NEARLY_ALL = 0.9
_FEWEST_SURVIVORS = 5
_LONGEST_STAY = {"hour": 90 * 24, "day": 90, "week": 6, "month": 1, "year": 1 / 12}
_LEAVING_EARLY = 0.3  # the share of survivors, in the first half of follow-up


def pile_at_the_end(time: Array, died: Array, people: Array) -> bool:
    """Whether most "deaths" are at a planned end, and far outnumber the survivors there."""
    at_end = time >= time.min() + _END_OF_FOLLOW_UP * np.ptp(time)
    pile, survivors = people[at_end & died].sum(), people[at_end & ~died].sum()
    is_most = pile > people[died].sum() / 2 and pile > 2 * survivors
    return bool(is_most and pile >= _FEWEST_IN_A_PILE and np.ptp(time) > 0)


def survivors_leave_first(time: Array, died: Array, people: Array) -> bool:
    """Whether most rows are "deaths" and the others leave long before them, as if swapped."""
    if died.all() or people[died].sum() < _MOST_ARE_DEATHS * people.sum():
        return False
    lower_quartile, median = weighted_quantiles(time[died], people[died], [0.25, 0.5])
    others, early = people[~died].sum(), people[~died & (time < lower_quartile)].sum()
    if not early:
        return False
    quartile_of_others, median_of_others = weighted_quantiles(
        time[~died], people[~died], [0.25, 0.5]
    )
    half_leave_early = median_of_others < median / 4
    quarter_leave_at_once = quartile_of_others < median / 10  # as newborns who die do
    is_long_before = half_leave_early or quarter_leave_at_once
    chance_of_so_many = bdtrc(early - 1, int(others), 0.25)
    return bool(is_long_before and chance_of_so_many < _BY_CHANCE)


def survivors_were_not_followed(exits: Records) -> bool:
    """Whether nearly every survivor leaves at time 0, though deaths come later."""
    survivors = exits.people * ~exits.event
    leave_at_once = survivors @ (exits.time == 0) > _NEARLY_ALL * survivors.sum()
    die_later = (exits.time[exits.event] > 0).any()
    return bool(leave_at_once and die_later and survivors.sum() >= _FEWEST_SURVIVORS)


def share_leaving_before(exits: Records, time: float) -> float:
    """The share of survivors whose follow-up ends before this time."""
    return float(np.average(exits.time < time, weights=exits.people * ~exits.event))


def is_short(exits: Records, unit: str) -> bool:
    """Whether three quarters of the survivors have left within the length of a hospital stay."""
    lived = ~exits.event
    upper_quartile = weighted_quantiles(exits.time[lived], exits.people[lived], 0.75)
    return bool(upper_quartile + exits.completed <= _LONGEST_STAY[unit])


def last_rows(records: Records) -> Records:
    """The rows with which people's follow-up ends. A sample of a large cohort is enough."""
    if len(records) <= _ROWS_LOOKED_AT:
        return records.take(np.flatnonzero(~records.continues))
    rows = np.random.default_rng(0).integers(len(records), size=_ROWS_LOOKED_AT)
    return records.take(rows if records.subject is None else rows[~records.continues[rows]])


def checked_follow_up(
    records: Records, events: Events, unit: str, notes: list[Note], *, is_said_censored: bool
) -> Records:
    """The records, with the survivors marked if they seem to have been discharged."""
    exits = last_rows(records)
    if not exits.death_count:
        return records
    arrays = exits.time, exits.event, exits.people
    has_a_pattern = exits.people @ ~exits.event >= FEWEST_JUDGED
    if events.is_guess and (pile_at_the_end(*arrays) or survivors_leave_first(*arrays)):
        notes.append(
            caution(
                f"The deaths{mention.words(f' ({events.death_means})')} pile up at the end of "
                "follow-up, as survivors do. The two may be swapped.",
                advice=(
                    "Check that, and say which value means death with event_value= (--event-value)."
                ),
                harm=Harm.MEANING,
            )
        )
    elif survivors_were_not_followed(exits):
        notes.append(
            caution(
                "Nearly every survivor has the time 0, so they are never compared with those who "
                "died later. Risks are far too high, and ratios too near to 1.",
                advice="Give each survivor the age at which they were last seen alive.",
                harm=Harm.MEANING,
            )
        )
    elif records.competing is None and has_a_pattern and is_short(exits, unit):
        return _if_discharged(records, exits, notes, is_said_censored)
    return records


def _if_discharged(
    records: Records, exits: Records, notes: list[Note], is_said_censored: bool
) -> Records:
    last_death = exits.time[exits.event].max()
    early = share_leaving_before(exits, min(exits.time.max() / 2, last_death)) > _LEAVING_EARLY
    if early or share_leaving_before(exits, last_death) > 0.5:
        notes.append(
            Assumption(
                "Many survivors leave before the last death, and are taken to die as those who "
                "stay do. If they were discharged, that makes risks too high, and hazard ratios "
                "are cause-specific."
            )
        )
    if not early or is_said_censored:
        return records
    return replace(records, competing=Competing(~records.event, words=None))


def with_entries_at_risk(records: Records, notes: list[Note]) -> Records:
    """If some die at their time of entry, as on the day of admission, all entrants are at risk.

    Otherwise only those who die would be, and the late entrants' hazard would be too high.
    """
    if records.entry is None or records.completed:
        return records
    at_once = records.entry == records.time
    if deaths := records.people @ (at_once & records.event & records.enters_later):
        notes.append(
            Assumption(
                f"{deaths:,.0f} deaths are at the very time of a late entry, as on the day of "
                "admission. So everybody is at risk at their time of entry, and not only after it."
            )
        )
        return replace(records, entry_is_at_risk=True)
    if instants := (at_once & (records.time > records.first_entry)).sum():
        notes.append(
            Assumption(
                f"{instants:,} records enter and leave at one time. A death among them is at "
                "risk at that time alone; the others are never at risk."
            )
        )
    return records
