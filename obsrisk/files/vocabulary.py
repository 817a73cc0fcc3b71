"""The words by which registers speak of death, of life, of leaving hospital, and of time.

They are English, French, Spanish and Portuguese, without their accents. No list is complete.
"""

import re
from typing import Any

from obsrisk.wording import unaccented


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
    "0 none ongoing pregnant still_pregnant still_admitted still_in_hospital",
    "aucun aucune en_cours enceinte",
    "ninguno ninguna en_curso embarazada",
    "nenhum nenhuma em_curso gravida",
)

_OF_UNITS = {
    "hour": "hour hours hr hrs heure heures hora horas",
    "day": "day days jour jours dia dias",
    "week": "week weeks wk wks semaine semaines semana semanas",
    "month": "month months mth mths mois mes meses",
    "year": "year years yr yrs ans annee annees ano anos",
}
UNITS = {word: unit for unit, words in _OF_UNITS.items() for word in words.split()}

_NAMES_LIFE = re.compile(
    r"alive|living|surviv|censor|vivant|survie|survec|censur|sobrevi[vd]|superviv|estavivo"
    r"|\b(lives?d?|surv|cens|cnsrd?|vit|vital|en ?vie)\b"
    r"|\b(vivos?|vivas?|viven?|vivio|viveu|(con|com|en) vida)\b"
    r"|\b(not?|non|pas|sans|sin|sem|nao) ?(dead|death|died|event|mort|dece|muer|falle|falec|obit)"
    r"|\b(death|event) ?free\b"
    r"|^(b|bh) 5( \d+)?$|^mm 2( \d+)?$"  # DHS and MICS: the child or the sibling is alive
)
_NAMES_DEATH = re.compile(
    r"\b(die[ds]|dead|death|expired|dece|mort|muer|murio|falle|defunc|falec|morr|obit)"
)
# Discharge, recovery and going home; and then referral, transfer and leaving against advice.
_NAMES_LEAVING = re.compile(
    r"\b(discharg|recover|cured?\b|improved|sorti|gueri|exeat|amelior|egres|curad|recuperad"
    r"|mejorad|melhorad|referr|referee?\b|referid|transfer|abscond|[dl]ama\b"
    r"|against (medical )?advice|evad|evasao|contre avis|traslad|derivad|encaminhad)"
    r"|^(dad[oa] de )?alta\b|^fuga$|^((went|sent|gone) )?home$|retour a domicile"
)
_LIVE_BIRTH = re.compile(
    r"live ?(birth|born)s?|born alive|\bne(e|s|es)? vivante?s?|naissances? vivantes?"
    r"|nas?cid[oa]s? viv[oa]s?"
)


def spelling(value: Any) -> str:
    """One spelling for 1, 1.0 and '1', and for 'Yes' and 'yes '."""
    text = str(value).strip().casefold()
    try:
        return f"{float(text):.15g}"
    except ValueError:
        return text


def word_of(value: Any) -> str:
    """A value's one spelling, without accents."""
    return unaccented(spelling(value)).removesuffix("(e)").removesuffix("(a)").strip()


def speaks_of_living(name: object) -> bool:
    """Whether a column's name or label suggests that its 1 or "yes" is a survivor."""
    words = words_of_name(name)
    if _NAMES_DEATH.search(words):  # as in "died after a live birth"
        words = _LIVE_BIRTH.sub("", words)
    return bool(_NAMES_LIFE.search(words))


def speaks_of_dying(name: object) -> bool:
    return bool(_NAMES_DEATH.search(words_of_name(name)))


def speaks_of_leaving(value: object) -> bool:
    """Whether an outcome is a way of leaving hospital alive. "Died at home" is not."""
    return bool(_NAMES_LEAVING.search(words_of_name(value))) and not speaks_of_dying(value)


def speaks_of_live_birth(value: object) -> bool:
    return bool(_LIVE_BIRTH.search(words_of_name(value))) and not speaks_of_dying(value)


def meaning_of(word: str) -> str:
    """Any word for death or yes as "1", for survival or no as "0", and another word as it is."""
    if word in DEAD | YES:
        return "1"
    return "0" if word in ALIVE | NO else word


def words_of_name(name: object) -> str:
    """'isAlive_12m' as 'is alive 12 m'."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented(str(name)))
    return " ".join(re.findall(r"[a-z]+|\d+", parted.casefold()))
