"""Words for life and death in English, French, Spanish and Portuguese, without their accents."""

import re
import unicodedata
from typing import Any

from obsrisk.files.options import spelling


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


def unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
