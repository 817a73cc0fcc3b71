"""How much of its first and last unit a record in completed units was observed for.

A child who is 7 completed months old at an interview has lived, on average, half of month 7. One
whose follow-up was planned to end at 12 months has lived none of month 12. Both are written as a
whole number, so the data must show which it is: planned times pile up, and nobody dies in a unit
that nobody is observed in.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import xlogy

from obsrisk.core.arrays import Array, ratio, sum_from_end
from obsrisk.core.records.records import HALF, ObservedFractions, Records
from obsrisk.errors import listed
from obsrisk.notes import Assumption, Caution, Note, caution

YEARS_FROM = 24  # months: from this age, birth histories ask for the age at death in years
_MOST_UNITS = 10**6  # with more, half a unit cannot matter
_STRONG_EVIDENCE = np.log(20)  # a likelihood ratio of 20 to 1
_LAST_DAY = 1 / 30  # a death on the very day of a planned end is recorded in the next unit
_EXIT_OPTION = "exact_exit= (--exact-exit or --no-exact-exit)"
_ENTRY_OPTION = "exact_entry= (--exact-entry or --no-exact-entry)"


@dataclass(frozen=True, eq=False)
class UnitCounts:
    """Each array has a value for each unit, from the ``first`` that anybody is seen in."""

    first: int
    at_risk: Array  # in any part of the unit
    deaths: Array
    exits: Array  # of the living
    entries: Array  # all 0 if the records have no times of entry

    @classmethod
    def of(cls, records: Records, weight: Array | None) -> Self:
        """Counts of ``weight``, or of rows. A cut between a person's rows is no exit or entry."""
        first = 0 if records.entry is None else int(records.entry.min())
        exit_unit = records.time.astype(np.intp) - first
        size = int(exit_unit.max()) + 1
        by_outcome = np.bincount(2 * exit_unit + records.event, weight, 2 * size).astype(float)
        exits, deaths = by_outcome.reshape(size, 2).T
        if records.entry is None:
            return cls(first, sum_from_end(deaths + exits), deaths, exits, np.zeros(size))

        weight = np.ones(len(records)) if weight is None else weight
        entry_unit = records.entry.astype(np.intp) - first
        cuts = np.bincount(exit_unit, weight * records.continues, size)
        exits = exits - cuts
        entries = np.bincount(entry_unit, weight, size) - cuts
        # Those at risk have yet to leave, less those who enter in a later unit.
        at_risk = sum_from_end(deaths + exits - entries) + entries
        rounding_error = 1e-12 * weight.sum()
        counts = np.array([at_risk, deaths, exits, entries])
        return cls(first, *np.where(counts > rounding_error, counts, 0))

    @property
    def times(self) -> Array:
        return self.first + np.arange(len(self.at_risk), dtype=float)


def read_observed_fractions(
    records: Records, unit: str, exact_exit: bool | None, exact_entry: bool | None
) -> ObservedFractions | None:
    """What the user said, or else what the records show."""
    first = 0 if records.entry is None else records.entry.min()
    if records.time.max() - first > _MOST_UNITS:
        return None
    counts = UnitCounts.of(records, records.frequency)
    notes: list[Note] = []

    if exact_exit:
        exit_fraction = np.zeros(len(counts.exits))
    else:
        exit_fraction = _exit_fractions(counts, may_be_exact=exact_exit is None)
    if exact_exit is None and _may_be_at_visits(records, counts):
        if _last_unit_shows_visits(counts):
            exit_fraction[:] = 0
        elif _half_units_matter(counts, exit_fraction):
            notes.append(_doubt_about_exits(unit))
    notes += _exit_notes(counts, exit_fraction, unit)

    entry_fraction = np.zeros(len(counts.entries))
    if records.entry is not None and not exact_entry:
        entry_fraction = _entry_fractions(records, counts, may_be_exact=exact_entry is None)
    later_share = _share_entering_later(counts, entry_fraction)
    notes += _entry_notes(counts, entry_fraction, later_share, unit)

    deaths_in_years = unit == "month" and _deaths_are_in_years(counts)
    return ObservedFractions(
        counts.first, exit_fraction, entry_fraction, later_share, deaths_in_years, tuple(notes)
    )


# Evidence


def piles_up(counts: Array) -> Array:
    """Whether each count is over twice its neighbours', by more than chance would make it.

    At either end a planned time is usual, so nothing is allowed for chance.
    """
    neighbours = np.maximum(np.append(0, counts[:-1]), np.append(counts[1:], 0))
    chance = 3 * np.sqrt(counts)
    chance[[0, -1]] = 0
    return counts > 2 * neighbours + chance


def log_likelihood_of_exposure(
    deaths: Array, exposed: Array, other_deaths: Array, other_exposed: Array
) -> float:
    """If two sets of people have one rate, their deaths are shared as their exposures are."""
    share = ratio(exposed, exposed + other_exposed, otherwise=0)
    return float(np.sum(xlogy(deaths, share) + xlogy(other_deaths, 1 - share)))


# Exits


def _exit_fractions(counts: UnitCounts, *, may_be_exact: bool) -> Array:
    """Half, except where exits pile up. The last pile is a planned end, whatever the others are."""
    fractions = np.full(len(counts.exits), HALF)
    last = len(fractions) - 1
    has_pile = piles_up(counts.exits)
    has_pile[last] |= _lacks_deaths(counts)
    has_pile[0] = False  # nobody plans to follow people for no time
    for place in np.flatnonzero(has_pile).tolist():
        if may_be_exact or place == last:
            fractions[place] = _fraction_of_pile(counts, place)
    return fractions


def _fraction_of_pile(counts: UnitCounts, place: int) -> float:
    """None of the unit, unless its deaths, against the last unit's, show half or the whole."""
    staying = counts.at_risk[place] - counts.exits[place]
    exposed_before = counts.at_risk[place - 1] - counts.exits[place - 1] / 2

    def support(fraction: float) -> float:
        exposed = staying + fraction * counts.exits[place]
        deaths, deaths_before = counts.deaths[place], counts.deaths[place - 1]
        return log_likelihood_of_exposure(deaths, exposed, deaths_before, exposed_before)

    if not exposed_before or support(HALF) - support(_LAST_DAY) < _STRONG_EVIDENCE:
        return 0
    return HALF if support(1) - support(HALF) < _STRONG_EVIDENCE else 1


def _lacks_deaths(counts: UnitCounts) -> bool:
    """Whether nobody dies in the last unit, though some surely would in half of it."""
    if len(counts.deaths) < 2 or counts.deaths[-1]:
        return False
    risk_before = ratio(counts.deaths[-2], counts.at_risk[-2], otherwise=0)
    expected = HALF * counts.exits[-1] * risk_before
    return bool(expected > _STRONG_EVIDENCE)  # the chance of none is exp(−expected)


def _may_be_at_visits(records: Records, counts: UnitCounts) -> bool:
    """Whether everybody may have left on a whole unit: none in their first, and no later death."""
    if counts.deaths[-1]:
        return False
    leaves_at_once = (records.time == records.entry_or_zero) & ~records.event & ~records.continues
    return not leaves_at_once.any()


def _last_unit_shows_visits(counts: UnitCounts) -> bool:
    """The last exits were on the unit. Unless they are a planned end's pile, so were the others."""
    return _lacks_deaths(counts) and counts.exits[-1] <= 1.5 * counts.exits[-2]


def _half_units_matter(counts: UnitCounts, exit_fraction: Array) -> bool:
    """Whether the deaths expected in the part-units pass half the standard error of all deaths."""
    risk = ratio(counts.deaths, counts.at_risk, otherwise=0)
    expected = (counts.exits * exit_fraction) @ risk
    return bool(expected > np.sqrt(counts.deaths.sum()) / 2)


# Entries


def _entry_fractions(records: Records, counts: UnitCounts, *, may_be_exact: bool) -> Array:
    """Half, except where entries pile up, or where entrants die as if there for the whole unit."""
    has_pile = piles_up(counts.entries)
    if not may_be_exact:
        has_pile[1:] = False  # those observed from the start still are
    fractions = np.where(has_pile, 0, HALF)
    if not may_be_exact:
        return fractions

    dies_on_entry = records.event & (records.time == records.entry) & ~records.is_continuation
    place = records.time[dies_on_entry].astype(np.intp) - counts.first
    of_entrants = np.bincount(place, records.people[dies_on_entry], len(fractions))
    others = counts.at_risk - counts.entries
    used = ~has_pile & (others > 0)

    def support(share_exposed: float) -> float:
        return log_likelihood_of_exposure(
            of_entrants[used],
            share_exposed * counts.entries[used],
            (counts.deaths - of_entrants)[used],
            others[used],
        )

    return np.zeros(len(fractions)) if support(1) - support(HALF) > _STRONG_EVIDENCE else fractions


def _share_entering_later(counts: UnitCounts, entry_fraction: Array) -> Array:
    """Beneath a pile, as many come during the unit as do during the next, but for the deaths."""
    surviving = 1 - ratio(counts.deaths, counts.at_risk, otherwise=0)
    during = ratio(counts.entries * (entry_fraction > 0), surviving, otherwise=0)
    during_next = np.append(during[1:], 0)
    share = ratio(during_next, counts.entries, otherwise=0)
    return np.where(entry_fraction == 0, np.minimum(share, HALF), 0)


# Ages at death


def _deaths_are_in_years(counts: UnitCounts) -> bool:
    """Whether most later deaths are at a whole year, though the living leave in every month."""
    is_later = counts.times >= YEARS_FROM
    is_whole_year = is_later & (counts.times % 12 == 0)
    on_years = counts.deaths[is_whole_year].sum()
    leave_between = counts.exits[is_later & ~is_whole_year].any()
    return bool(leave_between and on_years >= max(3, 2 / 3 * counts.deaths[is_later].sum()))


def deaths_in_years_notes(records: Records, ages: Array) -> list[Note]:
    """A caution if follow-up is cut within a year, at an age where deaths have only their year."""
    later = ages[np.isfinite(ages) & (ages > YEARS_FROM)]
    within_a_year = later[later % 12 != 0]
    if not records.deaths_in_years or not len(within_a_year):
        return []
    return [
        caution(
            f"From {YEARS_FROM} months on, most ages at death are whole years, so too many deaths "
            f"fall before {within_a_year[0]:g} months.",
            advice="Use whole years there.",
        )
    ]


# Presentation


def _exit_notes(counts: UnitCounts, exit_fraction: Array, unit: str) -> list[Note]:
    def times_with(fraction: float) -> list[int]:
        return counts.times[(counts.exits > 0) & (exit_fraction == fraction)].astype(int).tolist()

    within, exact, through = times_with(HALF), times_with(0), times_with(1)
    said = []
    if exact:
        said.append(
            f"Those last seen alive at {listed(exact)} are taken to have left exactly then, as at "
            "a planned end."
        )
    if through:
        said.append(
            f"Those last seen alive at {listed(through)} are taken to have been followed through "
            f"that {unit}."
        )
    if within:
        who = "Others" if said else "Those"
        said.append(
            f"{who} last seen alive at t are taken to have lived half of the {unit} from t to "
            "t + 1."
        )
    return (
        [Assumption(" ".join(said), advice=f"To say otherwise, use {_EXIT_OPTION}.")]
        if said
        else []
    )


def _entry_notes(
    counts: UnitCounts, entry_fraction: Array, later_share: Array, unit: str
) -> list[Note]:
    enter = counts.entries > 0
    exact = counts.times[enter & (entry_fraction == 0)].astype(int).tolist()
    if (enter & (entry_fraction > 0)).any():
        said = f"Those who enter at t are taken to come halfway through that {unit}."
        if exact:
            but = f", but for as many as enter in the next {unit}" if later_share.any() else ""
            said += f" At {listed(exact)} they come exactly then{but}."
    elif len(exact) > 1:
        said = "Those who enter at t are taken to come exactly then."
    else:
        return []
    return [Assumption(said, advice=f"To say otherwise, use {_ENTRY_OPTION}.")]


def _doubt_about_exits(unit: str) -> Note:
    """The caution about when the living left, which only the estimators that it bears on raise."""
    return Caution(
        "The records do not show whether the living left exactly at their time, as at a visit, or "
        f"during the {unit} that follows, which was assumed. It moves the death rate by over half "
        "a standard error.",
        advice=f"Say which with {_EXIT_OPTION}.",
    )
