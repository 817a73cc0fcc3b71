"""Signs in the data that the survivors have been taken for the dead.

No list of names for "alive" is complete. But most children live, and they are the ones who are
followed longest.
"""

import numpy as np
from scipy.special import bdtrc

from obsrisk.core.arrays import Array, weighted_quantiles
from obsrisk.core.records import Records
from obsrisk.notes import Note, caution

_ROWS_LOOKED_AT = 20_000
_END_OF_FOLLOW_UP = 0.9  # as a share of the range of times
_FEWEST_IN_A_PILE = 3
_MOST_ARE_DEATHS = 0.7
_BY_CHANCE = 1e-3


def pile_at_the_end(time: Array, died: Array, people: Array) -> bool:
    """With a planned end: most "deaths" are at that end, and far outnumber the survivors there."""
    at_end = time >= time.min() + _END_OF_FOLLOW_UP * np.ptp(time)
    pile, survivors = people[at_end & died].sum(), people[at_end & ~died].sum()
    is_most = pile > people[died].sum() / 2 and pile > 2 * survivors
    return bool(is_most and pile >= _FEWEST_IN_A_PILE and np.ptp(time) > 0)


def survivors_leave_first(time: Array, died: Array, people: Array) -> bool:
    """With staggered follow-up: most are "deaths", and the others leave long before them."""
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


def swap_cautions(records: Records, death_means: str) -> list[Note]:
    """A caution if the deaths look like survivors. A sample of a large cohort is enough."""
    if len(records) > _ROWS_LOOKED_AT:
        rows = np.random.default_rng(0).integers(len(records), size=_ROWS_LOOKED_AT)
        last_rows = rows if records.subject is None else rows[~records.continues[rows]]
    else:
        last_rows = np.flatnonzero(~records.continues)
    exits = records.take(last_rows)
    arrays = exits.time, exits.event, exits.people
    if not exits.death_count or not (pile_at_the_end(*arrays) or survivors_leave_first(*arrays)):
        return []
    return [
        caution(
            f"The deaths ({death_means}) pile up at the end of follow-up, as survivors do. Check "
            "that the two are not swapped, and say which value means death with event_value= "
            "(--event-value)."
        )
    ]
