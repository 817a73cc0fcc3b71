"""Reading a column of competing outcomes."""

from contextlib import suppress
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.events import (
    Events,
    Value,
    competing_among,
    each_of,
    event_note,
    in_column,
    listed_values,
    mentioned_values,
    named_by,
    values_among,
    values_in,
    values_of,
)
from obsrisk.core.records.records import Competing, Records
from obsrisk.errors import InputError, listed
from obsrisk.files.vocabulary import ALIVE, NO_OUTCOME, speaks_of_live_birth, word_of
from obsrisk.notes import Assumption, Caution, Harm, Note

_ASK = "Say which value means no outcome yet with censored_value=."
_NOTHING_YET = NO_OUTCOME | {""}
_NEARLY_THE_SAME = 0.8  # of two spellings


def still_observed(column: pd.Series, censored_value: Any) -> Array:
    """True where a cause column says that nothing has happened yet, as a blank does."""
    places, values = values_of(column)
    by_value = _mean_no_outcome(column, values, censored_value)
    return np.append(by_value, True)[places]  # a blank has the place -1, and so takes the last


def ended_otherwise(column: pd.Series, records: Records, no_outcome: Array) -> Array:
    """True for a row without the event that ended in another way, such as a live birth."""
    cause_of_some_event = column.isin(column[records.event].unique()).to_numpy()
    # A person's earlier rows may repeat how the last one ends.
    return ~records.event & ~no_outcome & ~cause_of_some_event & ~records.continues


def competing_causes(
    column: pd.Series, records: Records, censored_value: Any, *, has_event_column: bool
) -> Competing | None:
    """The other outcomes, and any way of leaving hospital, even one that is said to be censored."""
    places, values = values_of(column)
    competes = np.array([value.is_leaving for value in values], dtype=bool)
    with suppress(InputError):  # what cannot be told is asked by the methods that need to know
        no_outcome = still_observed(column, censored_value)
        if no_outcome.any() or censored_value is not None or not has_event_column:
            competes[places[ended_otherwise(column, records, no_outcome)]] = True
    competes[places[records.event & (places >= 0)]] = False
    return competing_among(column, places, values, competes)


def events_of_causes(column: pd.Series, event_value: Any, censored_value: Any) -> Events:
    """The events, from causes alone: the outcomes that ``event_value`` names, or else deaths."""
    places, values = values_of(column)
    has_ended = ~_mean_no_outcome(column, values, censored_value)
    if event_value is None:
        is_event = _usual_events(values, has_ended)
    else:
        is_event = named_by(event_value, values) & has_ended
        for wanted in each_of(event_value):
            if not (named_by(wanted, values) & has_ended).any():
                raise InputError(
                    f"event_value {wanted!r} is not an outcome in column {column.name!r}, which "
                    f"has {listed_values(values_among(values, has_ended)) or 'none'}."
                )
    events = values_among(values, is_event)
    notes: list[Note] = []
    doubts: list[Note] = []
    if event_value is None:
        doubts = _unclear_outcome_notes(column, values, has_ended, is_event)
        doubts = doubts or _mixed_event_notes(column, values, is_event)
        if not (events and all(value.is_death for value in events)):
            advice = "Choose one with event_value=, or name no outcome with censored_value=."
            notes.append(event_note(column, events, advice))
    if blanks := (places < 0).sum():
        notes.append(Assumption(f"{in_column(column)} {blanks:,} blanks mean no outcome yet."))
    died = np.append(is_event, False)[places]
    return Events(died, values_in(column, events), False, notes, doubts=tuple(doubts))


def _lived_and_died(values: list[Value], has_ended: Array) -> tuple[Array, Array]:
    """The outcomes whose words say so."""
    lived = np.array([value.is_leaving or value.word in ALIVE for value in values], dtype=bool)
    died = np.array([value.is_death for value in values], dtype=bool)
    return has_ended & lived, has_ended & died


def _usual_events(values: list[Value], has_ended: Array) -> Array:
    """Any outcome. But among the outcomes of a stay in hospital, only the deaths."""
    lived, died = _lived_and_died(values, has_ended)
    if not lived.any():
        return has_ended
    return died if died.any() else has_ended & ~lived


def _unclear_outcome_notes(
    column: pd.Series, values: list[Value], has_ended: Array, is_event: Array
) -> list[Note]:
    """A caution, not yet warned, for outcomes of a stay that speak of neither death nor leaving."""
    lived, died = _lived_and_died(values, has_ended)
    is_unclear = has_ended & ~lived & ~died
    if not (lived.any() and is_unclear.any()):
        return []
    unclear = mentioned_values(values_among(values, is_unclear))
    taken = "a death" if is_event[is_unclear].any() else "no death"
    return [
        Caution(
            f"{in_column(column)} {unclear} was taken to be {taken}.",
            advice="Name every outcome that is a death with event_value= (--event-value).",
            harm=Harm.MEANING,
        )
    ]


def _mixed_event_notes(column: pd.Series, values: list[Value], is_event: Array) -> list[Note]:
    """A caution, not yet warned, if the words suggest that some of the events are not deaths."""
    events = values_among(values, is_event)
    one_is_death = sum(value.is_death for value in events) == 1
    has_births = any(speaks_of_live_birth(value.shown) for value in events)
    if len(events) < 2 or not (one_is_death or has_births):
        return []
    where = mention.words(f"in column {column.name!r}", "that was recorded")
    return [
        Caution(
            f"Every outcome {where} ({mentioned_values(events)}) counts as a death.",
            advice=(
                "Name the one that is meant, or list them all, with event_value= (--event-value)."
            ),
            harm=Harm.MEANING,
        )
    ]


def absent_value_notes(column: pd.Series, censored_value: Any) -> list[Note]:
    """A caution, not yet warned, for a ``censored_value`` that no row has."""
    if censored_value is None:
        return []
    absent = _absent(column, values_of(column)[1], censored_value)
    if not absent:
        return []
    option = mention.words("censored_value", "The outcome")
    where = mention.words(f"column {column.name!r}", "the records")
    return [
        Caution(
            f"{option} {listed(absent)} is not in {where}, so it censors nobody.",
            advice="Check its spelling, or leave it out.",
            harm=Harm.MEANING,
        )
    ]


def _absent(column: pd.Series, values: list[Value], censored_value: Any) -> list[Any]:
    """Those that no row has, unless they are usual words, or categories that are not in use."""
    categories = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else []
    expected = _NOTHING_YET.union(map(word_of, categories))
    return [
        wanted
        for wanted in each_of(censored_value)
        if not named_by(wanted, values).any() and word_of(wanted) not in expected
    ]


def _mean_no_outcome(column: pd.Series, values: list[Value], censored_value: Any) -> Array:
    by_word = np.array([value.word in NO_OUTCOME for value in values], dtype=bool)
    is_empty = np.array([not value.word for value in values], dtype=bool)
    if censored_value is not None:
        stated = named_by(censored_value, values)
        _refuse_misspelling(column, values, censored_value)
        if by_word.any() and not stated.any():
            raise InputError(
                f"censored_value {censored_value!r} is not in column {column.name!r}, which holds "
                f"{listed_values(values)}. {_ASK}"
            )
        return stated | is_empty
    for value, is_known in zip(values, by_word, strict=True):
        if value.code == "0" and not is_known and not by_word.any():
            raise InputError(
                f"In column {column.name!r} the code 0 is labelled {value.shown!r}, which may be "
                f"an outcome or the lack of one. {_ASK} If there is none, give ''."
            )
    return by_word | is_empty


def _refuse_misspelling(column: pd.Series, values: list[Value], censored_value: Any) -> None:
    is_stated = named_by(censored_value, values)
    others = {value.word: value.shown for value in values_among(values, ~is_stated)}
    for wanted in _absent(column, values, censored_value):
        if close := get_close_matches(word_of(wanted), others, 1, _NEARLY_THE_SAME):
            raise InputError(
                f"censored_value {wanted!r} is not in column {column.name!r}. Did you mean "
                f"{listed([others[close[0]]])}?"
            )
