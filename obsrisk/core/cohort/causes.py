"""Reading a column of competing outcomes."""

from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort.events import NO_OUTCOME, Events, Value, named_by, values_of
from obsrisk.errors import InputError, listed
from obsrisk.notes import Assumption

_ASK = "Say which value means no outcome yet with censored_value=."


def still_observed(column: pd.Series, censored_value: Any) -> Array:
    """True where a cause column says that nothing has happened yet, as a blank does."""
    places, values = values_of(column)
    by_value = _mean_no_outcome(column, values, censored_value)
    return np.array([*by_value, True])[places]  # a blank has the place -1, and so takes the last


def events_of_causes(column: pd.Series, event_value: Any, censored_value: Any) -> Events:
    """The events, from causes alone: the outcome that ``event_value`` names, or else any."""
    places, values = values_of(column)
    has_ended = ~np.array(_mean_no_outcome(column, values, censored_value), dtype=bool)
    is_event = has_ended
    if event_value is not None:
        is_event = np.array(named_by(event_value, values), dtype=bool) & has_ended
        if not is_event.any():
            outcomes = listed(v.shown for v, ended in zip(values, has_ended, strict=True) if ended)
            raise InputError(
                f"event_value {event_value!r} is not an outcome in column {column.name!r}, which "
                f"has {outcomes or 'none'}."
            )
    shown = listed(value.shown for value, is_it in zip(values, is_event, strict=True) if is_it)
    said = f"In column {column.name!r}, {shown or 'no value'} means the event."
    if event_value is None:
        said += " Choose one with event_value=, or name no outcome with censored_value=."
    died = np.append(is_event, False)[places]
    return Events(died, f"{shown or 'no value'} in {column.name!r}", False, [Assumption(said)])


def _mean_no_outcome(column: pd.Series, values: list[Value], censored_value: Any) -> list[bool]:
    by_word = [value.word in NO_OUTCOME for value in values]
    if censored_value is not None:
        stated = named_by(censored_value, values)
        if any(by_word) and not any(stated):
            raise InputError(
                f"censored_value {censored_value!r} is not in column {column.name!r}, which holds "
                f"{listed(value.shown for value in values)}. {_ASK}"
            )
        return stated
    for value, is_known in zip(values, by_word, strict=True):
        if value.code == "0" and not is_known and not any(by_word):
            raise InputError(
                f"In column {column.name!r} the code 0 is labelled {value.shown!r}, which may be "
                f"an outcome or the lack of one. {_ASK} If there is none, give ''."
            )
    return by_word
