"""Reading who died. A value's label outranks its code, and what has two readings is asked."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.columns import DROP_HINT, find, refuse
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.records.records import Competing
from obsrisk.errors import InputError, listed
from obsrisk.files.labels import codes_of_labels
from obsrisk.files.reading.cells import is_number
from obsrisk.files.reading.source import recall
from obsrisk.files.vocabulary import (
    ALIVE,
    DEAD,
    NO,
    YES,
    meaning_of,
    speaks_of_dying,
    speaks_of_leaving,
    speaks_of_living,
    word_of,
)
from obsrisk.notes import Assumption, Caution, Harm, Note, of_kind
from obsrisk.wording import series_of

_MOST_VALUES = 50
_ASK = "means death, or the outcome studied, with event_value= (--event-value)."


class Events(NamedTuple):
    died: Array
    death_means: str  # such as "'yes' in 'died'"
    is_guess: bool  # 1 or "yes" was taken for death, and nothing but custom says so
    notes: list[Note]  # whose cautions have not yet been given as warnings
    competing: Competing | None = None
    doubts: tuple[Note, ...] = ()  # cautions, not yet warned, for the methods that have one event
    nouns: Nouns = Nouns()  # for an outcome with no times, which may be of any kind


class Value(NamedTuple):
    """One of a column's values, under the names that a user might call it by."""

    shown: Any  # its label, if it has one
    word: str
    code: str

    @property
    def is_vital(self) -> bool:
        return self.word in DEAD | ALIVE

    @property
    def is_death(self) -> bool:
        return speaks_of_dying(self.shown) and not speaks_of_living(self.shown)

    @property
    def is_leaving(self) -> bool:
        return speaks_of_leaving(self.shown)

    @property
    def meaning(self) -> str:
        return meaning_of(self.word)


def values_of(column: pd.Series) -> tuple[Array, list[Value]]:
    """Each row's place among the column's values, or -1 if it is missing, and those values."""
    places, found = pd.factorize(column)
    codes = codes_of_labels(column)
    labels = recall(column, "value_labels", {}).get(column.name, {})
    values = []
    for value in found:
        shown = labels.get(word_of(value), value)
        values.append(Value(shown, word_of(shown), word_of(codes.get(value, value))))
    return places, values


def each_of(wanted: Any) -> list[Any]:
    """One value or several, as a list."""
    return list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]


def named_by(wanted: Any, values: list[Value]) -> Array:
    """Which values have this label or, if none has, this code. Several may be wanted."""
    is_named = np.zeros(len(values), dtype=bool)
    for word in map(word_of, each_of(wanted)):
        by_label = [value.word == word for value in values]
        is_named |= np.array(by_label if any(by_label) else [v.code == word for v in values], bool)
    return is_named


def values_among(values: list[Value], is_chosen: Array) -> list[Value]:
    return [value for value, chosen in zip(values, is_chosen, strict=True) if chosen]


def listed_values(values: list[Value]) -> str:
    """The values in a sentence, as the user sees them."""
    return listed(value.shown for value in values)


def mentioned_values(values: list[Value]) -> str:
    """The values in a note."""
    return mention.values((value.shown for value in values), listed_values(values))


def values_in(column: pd.Series, values: list[Value]) -> str:
    """Such as "'Died' in 'outcome'". A paper gives a code only with its column, if at all."""
    written = f"{listed_values(values) or 'no value'} in {column.name!r}"
    is_code = [is_number(v.word) or (v.meaning in ("0", "1") and not v.is_vital) for v in values]
    if values and not any(is_code):
        return mention.values((value.shown for value in values), written)
    if speaks_of_dying(column.name):
        return mention.words(written)
    groups = [mention.group({column.name: value.shown}) for value in values]
    return mention.words(written, series_of(groups) or "no value")


def in_column(column: pd.Series) -> str:
    """The opening of a note about a column of outcomes."""
    return mention.words(f"In column {column.name!r},", "Among the outcomes,")


def event_note(column: pd.Series, events: list[Value], advice: str) -> Note:
    """Which values were taken for the event, where their words do not settle it."""
    shown = listed_values(events) or "no value"
    return Assumption(advice=f"In column {column.name!r}, {shown} means the event. {advice}")


def competing_among(
    column: pd.Series, places: Array, values: list[Value], competes: Array
) -> Competing | None:
    """The rows whose value ``competes`` with the event, if any does."""
    if not competes.any():
        return None
    words = values_in(column, values_among(values, competes))
    return Competing(np.append(competes, False)[places], words)


def read_events(
    data: pd.DataFrame, name: str, event_value: Any = None, censored_value: Any = None
) -> Events:
    """Who died, by the value that the user names, or else by the words of the column."""
    column = data[find(data, name)]
    says_lived = _says_who_lived(column)
    is_stated = event_value is not None or censored_value is not None
    if not says_lived and not is_stated and (died := _plain_indicator(column)) is not None:
        one = Value(True if column.dtype.kind == "b" else 1, word="1", code="1")
        return _events(column, died, [one], is_guess=True)

    refuse(column, column.isna(), "is missing", DROP_HINT)
    places, values = values_of(column)
    if pd.api.types.is_list_like(event_value) or pd.api.types.is_list_like(censored_value):
        is_death = _stated_in_lists(column, places, values, event_value, censored_value)
    else:
        _check_two_values(column, places, values)
        if is_stated:
            is_death = _stated(column, values, event_value, censored_value, says_lived)
        else:
            is_death = _inferred(column, values, says_lived)
    deaths = values_among(values, is_death)
    is_guess = not is_stated and not any(value.is_vital for value in values)
    events = _events(column, is_death[places], deaths, is_guess=is_guess)
    # In a study of the time to recovery, it is death that competes.
    competes = ~is_death & [value.is_leaving or value.is_death for value in values]
    events = events._replace(competing=competing_among(column, places, values, competes))
    if against := [value for value in deaths if value.word in ALIVE]:
        events.notes.extend(_against_its_label(column, against[0], event_value))
    return events


def read_yes_or_no(data: pd.DataFrame, name: str, event_value: Any) -> Events:
    """An outcome with no time. If its values are named, the column may have many others."""
    column = data[find(data, name)]
    _, values = values_of(column)
    others = values_among(values, ~named_by([] if event_value is None else event_value, values))
    if len(values) <= 2 or {value.meaning for value in values} == {"0", "1"}:
        events = read_events(data, name, event_value)
        return events._replace(notes=of_kind(events.notes, "caution"))  # a yes needs no note
    if len(others) == len(values) or len(values) > _MOST_VALUES:
        raise InputError(
            f"Column {column.name!r} has {len(values):,} values ({listed_values(values)}), and a "
            "yes or no has two. Name those that are the outcome with event_value=, or recode it. "
            f"For a count, use {mention.option('count_model', '--model poisson')}."
        )
    for wanted in each_of(event_value):
        if not named_by(wanted, values).any():
            raise InputError(
                f"event_value {wanted!r} is not in column {column.name!r}, which holds "
                f"{listed_values(values)}."
            )
    events = read_events(data, name, each_of(event_value), [value.shown for value in others])
    said = (
        f"In {mention.column(column.name)}, {mentioned_values(others)} counted as not the outcome."
    )
    advice = "If any of them means unknown, make it blank."
    return events._replace(notes=[*events.notes, Assumption(said, advice=advice)])


def _events(column: pd.Series, died: Array, deaths: list[Value], *, is_guess: bool) -> Events:
    """What is certain has no note: a value that was named, a word for death, or 1 under "died"."""
    notes = []
    if deaths and is_guess and not speaks_of_dying(column.name):
        notes.append(event_note(column, deaths, "If it does not, give event_value=."))
    nouns = nouns_of(column, deaths)
    return Events(died, values_in(column, deaths), is_guess, notes, nouns=nouns)


def nouns_of(column: pd.Series, events: list[Value]) -> Nouns:
    """The outcome is called death only if its column or its values speak of that."""
    is_yes = all(value.word in YES for value in events)
    is_no = bool(events) and all(value.word in NO for value in events)
    label = recall(column, "column_labels", {}).get(column.name, "")
    if _says_who_lived(column):
        name_says_death = is_no
    else:
        name_says_death = is_yes and (speaks_of_dying(column.name) or speaks_of_dying(label))
    if name_says_death or (events and all(value.is_death for value in events)):
        return Nouns()
    levels = " or ".join(dict.fromkeys(_spelt_as_a_level(value.shown) for value in events))
    return Nouns(column=column.name, level=None if is_yes else levels)


def _spelt_as_a_level(value: Any) -> str:
    """A value as tables show it, so that 2.0 is "2"."""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _says_who_lived(column: pd.Series) -> bool:
    """By its name or, unless the name speaks of dying and its label does too, by its label."""
    label = recall(column, "column_labels", {}).get(column.name, "")
    both_name_death = speaks_of_dying(column.name) and speaks_of_dying(label)
    return speaks_of_living(column.name) or (speaks_of_living(label) and not both_name_death)


def _plain_indicator(column: pd.Series) -> Array | None:
    """A fast path for a column of unlabelled 0 and 1."""
    is_plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
    if not is_plain or column.name in recall(column, "value_labels", {}):
        return None
    numbers = column.to_numpy()
    is_one = numbers == 1
    return is_one if np.count_nonzero(is_one) == np.count_nonzero(numbers) else None


def _check_two_values(column: pd.Series, places: Array, values: list[Value]) -> None:
    if len(values) > _MOST_VALUES:
        raise InputError(
            f"Column {column.name!r} has {len(values):,} different values; an event column has two."
        )
    meanings = [value.meaning for value in values]
    usual_first = [meaning for meaning in ("0", "1") if meaning in meanings] + meanings
    is_third = ~np.isin(meanings, list(dict.fromkeys(usual_first))[:2])
    refuse(
        column,
        is_third[places],
        f"must have two values but has {listed_values(values)}: a third stands",
        "Recode it to two; for competing outcomes give the column as cause= (--cause).",
    )


def _inferred(column: pd.Series, values: list[Value], says_lived: bool) -> Array:
    meanings = [value.meaning for value in values]
    # With {0: "Dead"} and no label for 1, both would seem to be deaths.
    bare_codes = {value.meaning for value in values if value.word == value.code}
    collides = any(v.meaning in bare_codes and v.meaning != meaning_of(v.code) for v in values)
    if collides or not set(meanings) <= {"0", "1"}:
        raise InputError(f"Column {column.name!r} holds {listed_values(values)}. Say which {_ASK}")
    if says_lived and not all(value.is_vital for value in values):
        raise InputError(
            f"Column {column.name!r} seems to say who lived or was censored. Say which of "
            f"{listed_values(values)} {_ASK}"
        )
    return np.equal(meanings, "1")


def _stated(
    column: pd.Series, values: list[Value], event_value: Any, censored_value: Any, says_lived: bool
) -> Array:
    """Either option is enough. Given both, they must agree."""
    verdicts = []
    if event_value is not None:
        verdicts.append(_matching(column, values, "event_value", event_value, says_lived))
    if censored_value is not None:
        verdicts.append(~_matching(column, values, "censored_value", censored_value, says_lived))
    if (verdicts[0] != verdicts[-1]).any():
        raise InputError(
            f"event_value {event_value!r} and censored_value {censored_value!r} disagree about "
            f"column {column.name!r}, which holds {listed_values(values)}. Give one of them."
        )
    return verdicts[0]


def _stated_in_lists(
    column: pd.Series, places: Array, values: list[Value], event_value: Any, censored_value: Any
) -> Array:
    """With a list of values, all that neither option names must have one meaning."""
    is_death = named_by([] if event_value is None else event_value, values)
    is_censored = named_by([] if censored_value is None else censored_value, values)
    remedy = f"It holds {listed_values(values)}. Put each in event_value= or censored_value=."
    refuse(column, (is_death & is_censored)[places], "is both the event and censored", remedy)
    is_other = ~is_death & ~is_censored
    other_meanings = {value.meaning for value in values_among(values, is_other)}
    # An option that is left out takes the one meaning that remains.
    most_unnamed = 1 if event_value is None or censored_value is None else 0
    if len(other_meanings) > most_unnamed:
        refuse(column, is_other[places], "has a value that neither option names", remedy)
    return ~is_censored if event_value is None else is_death


def _matching(
    column: pd.Series, values: list[Value], option: str, wanted: Any, says_lived: bool
) -> Array:
    """The values that the user means: by label, by code, or by a word of the same meaning."""
    word = word_of(wanted)
    named = [value.meaning for value in values_among(values, named_by(wanted, values))]
    meaning = named[0] if named else meaning_of(word)
    meanings = {value.meaning for value in values}
    # Under "alive", a 1 is not "dead", so one kind of word cannot stand for the other.
    mixes_kinds = any(value.is_vital != (word in DEAD | ALIVE) for value in values)
    is_known = bool(named) or not (says_lived and mixes_kinds)
    nobody_has_it = len(meanings) == 1 and {meaning, *meanings} <= {"0", "1"}
    if not is_known or (meaning not in meanings and not nobody_has_it):
        raise InputError(
            f"{option} {wanted!r} is not in column {column.name!r}, which holds "
            f"{listed_values(values)}."
        )
    if any(value.word != value.code for value in values) and named:
        return named_by(wanted, values)
    return np.array([value.meaning == meaning for value in values])


def _against_its_label(column: pd.Series, value: Value, event_value: Any) -> list[Note]:
    """The user gave a code, and perhaps had not seen its label."""
    if event_value is None or ALIVE.intersection(map(word_of, each_of(event_value))):
        return []
    code = mention.words(f"event_value {event_value!r}", "The value that was taken for death")
    where = mention.words(f" in column {column.name!r}")
    return [
        Caution(
            f"{code} is labelled {value.shown!r}{where}, so the living are counted as events.",
            advice="If that is meant, give the label as event_value=.",
            harm=Harm.MEANING,
        )
    ]
