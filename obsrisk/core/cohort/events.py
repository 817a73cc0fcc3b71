"""Reading who died. A value's label outranks its code, and what has two readings is asked.

The words for life and death are English, French, Spanish and Portuguese, without their accents. No
list of them is complete, so the data are also checked for signs that the survivors have been taken
for the dead: most children live, and they are the ones who are followed longest.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from obsrisk.core.arrays import Array, weighted_quantiles
from obsrisk.core.columns import DROP_HINT, find, refuse
from obsrisk.core.records.records import Records
from obsrisk.errors import InputError, listed
from obsrisk.files.reading.options import spelling
from obsrisk.files.reading.source import recall
from obsrisk.notes import Assumption, Caution, Note, caution
from obsrisk.wording import unaccented

_ROWS_LOOKED_AT = 20_000
_END_OF_FOLLOW_UP = 0.9  # as a share of the range of times
_FEWEST_IN_A_PILE = 3
_MOST_ARE_DEATHS = 0.7
_BY_CHANCE = 1e-3
_MOST_VALUES = 50
_ASK = "means death with event_value= (--event-value)."


def _words(*lines: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for line in lines for word in line.split())


YES = _words("1 true t yes y", "oui vrai", "si verdadero", "sim verdadeiro")
NO = _words("0 false f no n", "non faux", "falso", "nao")
DEAD = _words(
    "dead died death deceased event",
    "decede decedee deces mort morte",
    "muerto muerta muerte murio fallecido fallecida fallecio defuncion",
    "morto morta morreu falecido falecida faleceu obito",
)
ALIVE = _words(
    "alive living survived survivor still_alive censored",
    "vivant vivante en_vie survivant survivante censure censuree",
    "vivo viva con_vida sobreviviente superviviente censurado censurada",
    "sobrevivente",
)
# In a column of competing outcomes, these say that there is none yet.
NO_OUTCOME = ALIVE | _words(
    "0 none ongoing pregnant still_pregnant",
    "aucun aucune en_cours enceinte",
    "ninguno ninguna en_curso embarazada",
    "nenhum nenhuma em_curso gravida",
)

_NAMES_LIFE = re.compile(
    r"alive|living|surviv|censor|vivant|survie|survec|censur|sobrevi[vd]|superviv|estavivo"
    r"|\b(lives?d?|surv|cens|cnsrd?|vit|vital|en ?vie)\b"
    r"|\b(vivos?|vivas?|viven?|vivio|viveu|(con|com|en) vida)\b"
    r"|\b(not?|non|pas|sans|sin|sem|nao) ?(dead|death|died|event|mort|dece|muer|falle|falec|obit)"
    r"|\b(death|event) ?free\b"
    r"|^(b|bh) 5( \d+)?$|^mm 2( \d+)?$"  # DHS and MICS: the child or the sibling is alive
)
_NAMES_DEATH = re.compile(r"\b(die[ds]|dead|death|dece|mort|muer|murio|falle|falec|morr|obit)")
_LIVE_BIRTH = re.compile(
    r"live ?(birth|born)s?|born alive|\bne(e|s|es)? vivante?s?|naissances? vivantes?"
    r"|nas?cid[oa]s? viv[oa]s?"
)


def word_of(value: Any) -> str:
    """A value's one spelling, without accents."""
    return unaccented(spelling(value)).removesuffix("(e)").removesuffix("(a)").strip()


def speaks_of_living(name: object) -> bool:
    """Whether a column's name or label suggests that its 1 or "yes" is a survivor."""
    words = _words_of_name(name)
    if _NAMES_DEATH.search(words):  # as in "died after a live birth"
        words = _LIVE_BIRTH.sub("", words)
    return bool(_NAMES_LIFE.search(words))


def speaks_of_dying(name: object) -> bool:
    return bool(_NAMES_DEATH.search(_words_of_name(name)))


def _words_of_name(name: object) -> str:
    """'isAlive_12m' as 'is alive 12 m'."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented(str(name)))
    return " ".join(re.findall(r"[a-z]+|\d+", parted.casefold()))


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


class Events(NamedTuple):
    died: Array
    death_means: str  # such as "'yes' in 'died'"
    is_guess: bool  # 1 or "yes" was taken for death, and nothing but custom says so
    notes: list[Note]  # whose cautions have not yet been given as warnings


class Value(NamedTuple):
    """One of a column's values, under the names that a user might call it by."""

    shown: Any  # its label, if it has one
    word: str
    code: str

    @property
    def is_vital(self) -> bool:
        return self.word in DEAD | ALIVE

    @property
    def meaning(self) -> str:
        return _meaning(self.word)


def values_of(column: pd.Series) -> tuple[Array, list[Value]]:
    """Each row's place among the column's values, or -1 if it is missing, and those values."""
    places, found = pd.factorize(column)
    codes = column.attrs.get("codes", {}).get(column.name, {})
    labels = recall(column, "value_labels", {}).get(column.name, {})
    values = []
    for value in found:
        shown = labels.get(word_of(value), value)
        values.append(Value(shown, word_of(shown), word_of(codes.get(value, value))))
    return places, values


def named_by(wanted: Any, values: list[Value]) -> list[bool]:
    """Which values have this label or, if none has, this code."""
    word = word_of(wanted)
    by_label = [value.word == word for value in values]
    return by_label if any(by_label) else [value.code == word for value in values]


def read_events(
    data: pd.DataFrame, name: str, event_value: Any = None, censored_value: Any = None
) -> Events:
    """Who died, by the value that the user names, or else by the words of the column."""
    column = data[find(data, name)]
    says_lived = _says_who_lived(column)
    is_stated = event_value is not None or censored_value is not None
    if not says_lived and not is_stated and (died := _plain_indicator(column)) is not None:
        shown = True if column.dtype.kind == "b" else 1
        return _events(column, died, [shown], is_guess=True)

    refuse(column, column.isna(), "is missing", DROP_HINT)
    places, values = values_of(column)
    _check_two_values(column, places, values)
    if is_stated:
        is_death = _stated(column, values, event_value, censored_value, says_lived)
    else:
        is_death = _inferred(column, values, says_lived)
    deaths = [value for value, dies in zip(values, is_death, strict=True) if dies]
    is_guess = not is_stated and not any(value.is_vital for value in values)
    events = _events(column, is_death[places], [value.shown for value in deaths], is_guess=is_guess)
    if is_stated and all(value.word in ("0", "1", "true", "false") for value in values):
        return events._replace(notes=[])  # nothing was inferred
    if against := [value for value in deaths if value.word in ALIVE]:
        events.notes.extend(_against_its_label(column, against[0], event_value))
    return events


def _events(column: pd.Series, died: Array, shown: list[Any], *, is_guess: bool) -> Events:
    if not shown:
        return Events(died, f"no value in {column.name!r}", is_guess, [])
    said = f"In column {column.name!r}, {listed(shown)} means the event."
    if is_guess:
        said += " If it does not, give event_value= (--event-value)."
    return Events(died, f"{listed(shown)} in {column.name!r}", is_guess, [Assumption(said)])


def _meaning(word: str) -> str:
    """Any word for death or yes as "1", for survival or no as "0", and another word as it is."""
    if word in DEAD | YES:
        return "1"
    return "0" if word in ALIVE | NO else word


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
        f"must have two values but has {_shown(values)}: a third stands",
        "Recode it to two; for competing outcomes give the column as cause=.",
    )


def _inferred(column: pd.Series, values: list[Value], says_lived: bool) -> Array:
    meanings = [value.meaning for value in values]
    # With {0: "Dead"} and no label for 1, both would seem to be deaths.
    bare_codes = {value.meaning for value in values if value.word == value.code}
    collides = any(v.meaning in bare_codes and v.meaning != _meaning(v.code) for v in values)
    if collides or not set(meanings) <= {"0", "1"}:
        raise InputError(f"Column {column.name!r} holds {_shown(values)}. Say which {_ASK}")
    if says_lived and not all(value.is_vital for value in values):
        raise InputError(
            f"Column {column.name!r} seems to say who lived or was censored. Say which of "
            f"{_shown(values)} {_ASK}"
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
            f"column {column.name!r}, which holds {_shown(values)}. Give one of them."
        )
    return verdicts[0]


def _matching(
    column: pd.Series, values: list[Value], option: str, wanted: Any, says_lived: bool
) -> Array:
    """The values that the user means: by label, by code, or by a word of the same meaning."""
    word = word_of(wanted)
    named = [v.meaning for v, is_it in zip(values, named_by(wanted, values), strict=True) if is_it]
    meaning = named[0] if named else _meaning(word)
    meanings = {value.meaning for value in values}
    # Under "alive", a 1 is not "dead", so one kind of word cannot stand for the other.
    mixes_kinds = any(value.is_vital != (word in DEAD | ALIVE) for value in values)
    is_known = bool(named) or not (says_lived and mixes_kinds)
    nobody_has_it = len(meanings) == 1 and {meaning, *meanings} <= {"0", "1"}
    if not is_known or (meaning not in meanings and not nobody_has_it):
        raise InputError(
            f"{option} {wanted!r} is not in column {column.name!r}, which holds {_shown(values)}."
        )
    if any(value.word != value.code for value in values) and named:
        return np.array(named_by(wanted, values))
    return np.array([value.meaning == meaning for value in values])


def _against_its_label(column: pd.Series, value: Value, event_value: Any) -> list[Note]:
    """The user gave a code, and perhaps had not seen its label."""
    if event_value is None or word_of(event_value) in ALIVE:
        return []
    return [
        Caution(
            f"event_value {event_value!r} is labelled {value.shown!r} in column {column.name!r}, "
            "so the living are counted as events. If that is meant, give the label as event_value."
        )
    ]


def _shown(values: list[Value]) -> str:
    return listed(value.shown for value in values)
