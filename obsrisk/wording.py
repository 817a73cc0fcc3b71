"""What people read in place of the names of a tidy table, and with how many decimals."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, Self

from obsrisk import mention
from obsrisk.errors import InputError, nearest

UNNAMED = " "  # among a group's levels, the variable of words that are ours and not the data's
_MOST_DIGITS = 12
_PLAIN_NAME = re.compile(r"[a-z]{3,}|[A-Za-z]+(_[A-Za-z0-9]+)+")  # and not a code, as v025 is
_UNITS = {"g", "kg", "cm", "mm", "hours", "days", "weeks", "wks", "months", "years"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NAMES_OF_PEOPLE = ("Apgar", "Robson")
_INITIALS = {"anc", "bmi", "cpr", "gdp", "gfr", "hiv", "mmr", "pnc", "psu", "tfr"}


@dataclass(frozen=True, eq=False)
class Wording:
    """The user's ``labels`` and ``digits``, over the labels that came with the data.

    A key of either mapping is a variable's name, a level, or "variable: level". The user's keys
    may also be any text as it is displayed.
    """

    of_data: Mapping[str, str] = field(default_factory=dict)
    capitalise_levels: bool = False  # DHS's files have them all in small letters
    labels: Mapping[str, str] = field(default_factory=dict)
    digits: int | None = None
    asked: set[str] = field(default_factory=set)  # each key that was looked up, to find misspelling

    def with_choices(self, labels: Mapping[Any, Any] | None, digits: int | None) -> Self:
        """This wording, with a user's further labels and digits."""
        if not isinstance(labels, Mapping | None):
            raise InputError("labels must map names to words, as in {'sex': 'Sex of the child'}.")
        is_whole = isinstance(digits, Integral) and not isinstance(digits, bool)
        if digits is not None and not (is_whole and 0 <= digits <= _MOST_DIGITS):
            raise InputError(f"digits must be a whole number from 0 to {_MOST_DIGITS}.")
        given = {str(name): str(words) for name, words in (labels or {}).items()}
        digits = self.digits if digits is None else int(digits)
        return replace(self, labels={**self.labels, **given}, digits=digits, asked=set())

    def over(self, own: Self) -> Self:
        """These choices, over another result's own, and over the labels of its data."""
        return replace(
            self,
            labels={**own.labels, **self.labels},
            digits=own.digits if self.digits is None else self.digits,
            of_data={**self.of_data, **own.of_data},
            capitalise_levels=self.capitalise_levels or own.capitalise_levels,
        )

    def text(self, usual: str, *names: object) -> str:
        """The user's label for any of the ``names`` or for the ``usual`` text, or that text.

        Any column that it mentions is given by its label.
        """
        if mention.has_marks(usual):
            usual = self.for_reader(usual)
        keys = [*map(str, names), usual]
        self.asked.update(keys)
        return next((self.labels[key] for key in keys if key in self.labels), usual)

    def variable(self, name: object) -> str:
        return self.text(self.usual_label(name), name, capitalised(_spaced(str(name))))

    def usual_label(self, variable: object) -> str:
        """A variable's label in the file. Failing that, weight_kg reads "Weight (kg)"."""
        name = str(variable)
        if name in self.of_data:
            return capitalised(self.of_data[name])
        if not _PLAIN_NAME.fullmatch(name):
            return name
        words, _, last = _spaced(name).rpartition(" ")
        if words and last in _UNITS and not words.endswith((" in", " per", " of")):
            return capitalised(f"{words} ({last})")
        return capitalised(_spaced(name))

    def level(self, variable: object, level: object) -> str:
        in_full = f"{variable}: {level}"
        usual = self.of_data.get(in_full, str(level) if str(level).strip() else "(blank)")
        return self.text(capitalised(usual) if self.capitalise_levels else usual, in_full, level)

    def group(self, labels: Mapping[Any, Any] | str) -> str:
        """A group by its levels, such as "boy, urban". Text stands for itself."""
        if isinstance(labels, str):
            return self.text(labels)
        return ", ".join(self.level(name, level) for name, level in labels.items())

    def named_group(self, labels: Mapping[Any, Any]) -> str:
        """A group with its variables, such as "Sex: boy; Residence: urban"."""
        parts = (f"{self.variable(name)}: {self.level(name, one)}" for name, one in labels.items())
        return "; ".join(parts)

    def variable_within(self, name: object, labels: Mapping[Any, Any]) -> str:
        """A variable within a group, such as "Sex (Residence: urban)", or else alone."""
        words = self.variable(name)
        return f"{words} ({self.named_group(labels)})" if labels else words

    def for_reader(self, text: str) -> str:
        """A note's statement, with labels where it mentions columns and groups."""

        def spell(mentioned: mention.Mention, before: str) -> str:
            words = self._mentioned(mentioned)
            opens_a_sentence = not before or before.endswith(". ")
            return capitalised(words) if opens_a_sentence else words

        return mention.spelt_out(text, spell).strip()

    def mid_sentence(self, text: str) -> str:
        """The same, for words that do not open a sentence."""
        return mention.spelt_out(text, lambda mentioned, _: self._mentioned(mentioned))

    def _mentioned(self, mentioned: mention.Mention) -> str:
        kind, _, subject = mentioned
        if kind == "column":
            return in_a_sentence(self.variable(subject))
        if kind == "group":
            return ", ".join(self.quoted_level(name, level) for name, level in subject.items())
        if kind == "values":
            return series_of([f"“{self.text(value)}”" for value in subject])
        return self.mid_sentence(subject)

    def quoted_level(self, variable: object, level: object) -> str:
        """A level within a sentence, such as: residence “Urban”."""
        return f"{in_a_sentence(self.variable(variable))} “{self.level(variable, level)}”".strip()

    def unused_labels(self) -> list[str]:
        """A sentence for each of the user's labels that has named nothing so far."""
        return [
            f"Nothing here is called {key!r}. {nearest(key, sorted(self.asked - {''}))}"
            for key in self.labels
            if key not in self.asked
        ]


def _spaced(name: str) -> str:
    return " ".join(word.upper() if word in _INITIALS else word for word in name.split("_"))


def capitalised(text: str) -> str:
    """The text with a capital first, unless its first word has capitals of its own, as in pH."""
    return text[:1].upper() + text[1:] if text.partition(" ")[0].islower() else text


def in_a_sentence(label: str) -> str:
    """The label without the capital that opens a heading, unless it has others, as in HIV."""
    is_plain = label[1:].islower() and not label.startswith(_NAMES_OF_PEOPLE)
    return label[:1].lower() + label[1:] if is_plain else label


def without_unit(label: str, amount: str) -> str:
    """Such as "Weight" for "Weight (g)", beside an amount such as "100 g" that names the unit."""
    return label.removesuffix(f" ({amount.partition(' ')[2]})")


def series_of(items: list[str]) -> str:
    """Items as a sentence lists them: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def fit_for_xml(text: str) -> str:
    """The text without the characters that would make a Word or SVG file unreadable."""
    return _NOT_IN_XML.sub("\ufffd", text)
