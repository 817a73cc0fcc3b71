"""The Aalen-Johansen estimate of the four states, from pairs of mother and child.

At each time of a death, A holds the share of those in each state who move to each other state,
with a diagonal that makes its rows sum to 0. P is the row of the chances of the states.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.intervals import standard_errors
from obsrisk.core.records.bias import MOST_STANDARD_ERRORS
from obsrisk.core.records.records import Records
from obsrisk.core.records.risk_sets import RiskSets

BOTH_ALIVE, MOTHER_ONLY, CHILD_ONLY, NEITHER = range(4)
_STATE_COUNT = 4
_LEADS_TO = {
    BOTH_ALIVE: [BOTH_ALIVE, MOTHER_ONLY, CHILD_ONLY, NEITHER],
    MOTHER_ONLY: [MOTHER_ONLY, NEITHER],
    CHILD_ONLY: [CHILD_ONLY, NEITHER],
}
_ROUNDING_ERROR = 1e-12


class Pairs(NamedTuple):
    """Times since conception. One that never comes, or is not seen, is infinite."""

    mother_death: Array
    child_death: Array
    lost: Array  # when a living member was last seen, after which the pair's state is unknown


@dataclass(frozen=True, eq=False)
class Spells:
    """Stays in one state. Each pair has one with both alive, and perhaps one with a survivor."""

    pair: Array
    state: Array
    next_state: Array
    opens: Array
    closes: Array
    moves: Array  # True if it closes with a death, and not with the pair lost to view


def spells_of(pairs: Pairs) -> Spells:
    first_death = np.minimum(pairs.mother_death, pairs.child_death)
    second_death = np.maximum(pairs.mother_death, pairs.child_death)
    after_first = np.select(
        [pairs.mother_death < pairs.child_death, pairs.mother_death > pairs.child_death],
        [CHILD_ONLY, MOTHER_ONLY],
        default=NEITHER,
    )
    count = len(first_death)
    with_survivor = np.flatnonzero(first_death < np.minimum(second_death, pairs.lost))
    pair = np.append(np.arange(count), with_survivor)
    death = np.append(first_death, second_death[with_survivor])
    return Spells(
        pair=pair,
        state=np.append(np.full(count, BOTH_ALIVE), after_first[with_survivor]),
        next_state=np.append(after_first, np.full(len(with_survivor), NEITHER)),
        opens=np.append(np.full(count, -np.inf), first_death[with_survivor]),
        closes=np.minimum(death, pairs.lost[pair]),
        moves=np.isfinite(death),
    )


def occupancy(spells: Spells, risk_sets: RiskSets, weight: Array) -> Array:
    """By step and state, the weight at risk."""
    in_state = spells.state[:, None] == np.arange(_STATE_COUNT)
    at_risk = risk_sets.sum_at_risk(weight[:, None] * in_state)
    rounding_error = 1e-12 * weight.sum()
    return np.where(at_risk < rounding_error, 0, at_risk)


def transition_hazards(spells: Spells, risk_sets: RiskSets, weight: Array, at_risk: Array) -> Array:
    """A, by step: the weight that moves from one state to another, over that at risk in it."""
    moves = spells.moves
    flows = np.zeros((len(risk_sets.times), _STATE_COUNT, _STATE_COUNT))
    cells = (risk_sets.last_step[moves], spells.state[moves], spells.next_state[moves])
    np.add.at(flows, cells, weight[moves])
    diagonal = np.arange(_STATE_COUNT)
    flows[:, diagonal, diagonal] = -flows.sum(axis=2)
    return ratio(flows, at_risk[:, :, None], otherwise=0)


def aalen_johansen(hazards: Array) -> Array:
    """P = P₀ Π (I + A), before the first step and after each. At first both are alive."""
    chances = np.zeros((len(hazards) + 1, _STATE_COUNT))
    chances[0, BOTH_ALIVE] = 1
    for step, hazard in enumerate(hazards):
        chances[step + 1] = chances[step] + chances[step] @ hazard
    return chances


def onward_transitions(hazards: Array) -> Array:
    """Π (I + A) from each of these steps to the last, and then I itself."""
    onward = np.tile(np.eye(_STATE_COUNT), (len(hazards) + 1, 1, 1))
    for step in reversed(range(len(hazards))):
        onward[step] = onward[step + 1] + hazards[step] @ onward[step + 1]
    return onward


def spell_influences(
    spells: Spells, risk_sets: RiskSets, hazards: Array, chance_per_weight: Array, stops: Array
) -> Iterator[Array]:
    """Each spell's influence on P after each number of steps in ``stops``, which must rise.

    This is the infinitesimal jackknife. At each step at risk in a state, a spell adds that state's
    P / weight at risk, times its own move less the state's row of A. The later steps carry that
    forward.
    """
    influence = np.zeros((len(spells.pair), _STATE_COUNT))
    first = 0
    for stop in stops:
        steps = slice(first, stop)
        onward = onward_transitions(hazards[steps])
        influence = influence @ onward[0]
        enters = np.clip(risk_sets.start, first, stop) - first
        leaves = np.clip(risk_sets.stop, first, stop) - first

        expected = chance_per_weight[steps, :, None] * (hazards[steps] @ onward[1:])
        nothing_yet = np.zeros((1, _STATE_COUNT, _STATE_COUNT))
        expected_so_far = np.concatenate([nothing_yet, np.cumsum(expected, axis=0)])
        influence -= expected_so_far[leaves, spells.state] - expected_so_far[enters, spells.state]

        movers = np.flatnonzero(spells.moves & (first < risk_sets.stop) & (risk_sets.stop <= stop))
        state, next_state = spells.state[movers], spells.next_state[movers]
        observed = onward[leaves[movers], next_state] - onward[leaves[movers], state]
        influence[movers] += chance_per_weight[risk_sets.last_step[movers], state, None] * observed
        yield influence
        first = stop


class StateEstimates(NamedTuple):
    death_times: Array
    chances: Array  # P before the first of them, and after each
    cells: Array  # P at the times asked for
    se: Array


def state_probabilities(spells: Spells, records: Records, times: Array) -> StateEstimates:
    """P at rising times, and its standard errors. ``records`` give weights and clusters."""
    weight = records.weight[spells.pair]
    death_times = np.unique(spells.closes[spells.moves])
    risk_sets = RiskSets.between(spells.opens, spells.closes, death_times)
    at_risk = occupancy(spells, risk_sets, weight)
    hazards = transition_hazards(spells, risk_sets, weight, at_risk)
    chances = aalen_johansen(hazards)
    steps_taken = np.searchsorted(death_times, times, side="right")

    clusters = records.sampling_units.take(spells.pair)
    chance_per_weight = ratio(chances[:-1], at_risk, otherwise=0)
    se = [
        standard_errors(clusters.covariance(weight[:, None] * influence))
        for influence in spell_influences(
            spells, risk_sets, hazards, chance_per_weight, steps_taken
        )
    ]
    return StateEstimates(death_times, chances, np.clip(chances[steps_taken], 0, 1), np.array(se))


def gaps(opens: Array, closes: Array) -> tuple[Array, Array]:
    """The start and end of each stretch that none of these spells covers. The last has no end."""
    order = np.argsort(opens)
    covered_to = np.maximum.accumulate(closes[order])
    next_opens = np.append(opens[order][1:], np.inf)[: len(order)]
    has_gap = next_opens > covered_to
    return covered_to[has_gap], next_opens[has_gap]


def unknown_cells(spells: Spells, estimates: StateEstimates, times: Array) -> Array:
    """By time and state, whether the chance is unknown.

    During a gap in an occupied state, that state is unknown, and so is any that it leads to. When
    others have entered it, they stay unknown if the chance that went unobserved is large enough to
    matter: over half the standard error of the state.
    """
    death_times, chances, _, se = estimates
    unknown = np.zeros(se.shape, dtype=bool)
    unknown[times > spells.closes.max()] = True
    for state, affected in _LEADS_TO.items():
        own = spells.state == state
        for start, end in zip(*gaps(spells.opens[own], spells.closes[own]), strict=True):
            unobserved = chances[np.searchsorted(death_times, start, side="right"), state]
            if unobserved > _ROUNDING_ERROR:
                matters = (times < end) | (unobserved > MOST_STANDARD_ERRORS * se[:, state])
                unknown[np.ix_((times > start) & matters, affected)] = True
    return unknown
