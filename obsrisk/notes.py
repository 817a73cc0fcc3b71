"""What a result says of itself. Code chooses notes by their ``kind``, never by their wording."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntEnum
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar

from obsrisk import mention
from obsrisk.errors import warn
from obsrisk.wording import Wording, series_of

Kind = Literal["origin", "caution", "assumption", "exclusion", "method"]

DAGGER = "†"  # marks an estimate that has a caution, wherever it appears
SUBJECTS = mention.words("(subjects)")  # in a note's text, stands for all that it is ``about``

_MOST_SUBJECTS = 8
_WARNING = ContextVar("warning", default=True)


class Harm(IntEnum):
    """How far the matter of a caution can move an estimate. The worst comes first."""

    MEANING = 1  # it may be an estimate of something else
    BIAS = 2
    INTERVAL = 3  # the estimate stands, and only its confidence interval or p-value is in doubt
    DISPLAY = 4


class Note(str):
    """A sentence or two, with a ``kind``. In every other way it is a string.

    It has two readers. Its statement is for the reader of a paper, and names columns and groups
    through ``mention``. Its ``advice`` is for the analyst. Either may be empty, and the string has
    both.

    Notes that differ only in what they are ``about`` are merged. Notes of one ``topic`` say the
    same with other figures, so a report gives one of them for all.
    """

    kind: ClassVar[Kind]
    is_displayed: ClassVar[bool] = True  # unless a table for people says it in its own way
    template: str  # the statement, with its marks
    advice: str
    about: tuple[str, ...]
    topic: str
    harm: Harm

    def __new__(
        cls,
        statement: str = "",
        *,
        advice: str = "",
        about: Sequence[str] = (),
        topic: str = "",
        harm: Harm = Harm.BIAS,
    ) -> Self:
        advice = mention.as_advice(advice)
        parts = [mention.for_analyst(_with_subjects(statement, about)), advice]
        note = super().__new__(cls, " ".join(filter(None, parts)))
        vars(note).update(
            template=statement, advice=advice, about=tuple(about), topic=topic, harm=harm
        )
        return note

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A note cannot be changed.")

    def __deepcopy__(self, memo: object) -> Self:
        return self  # pandas copies a frame's notes at every step, and a string cannot change

    @property
    def statement(self) -> str:
        """What the reader of a paper is told. Saved tables use their own labels in it."""
        return self.stated(Wording())

    @property
    def point(self) -> str:
        """What is equal among the notes of which a later one need only refer to the first."""
        return self.topic or self

    @property
    def subject_matter(self) -> object:
        """What is equal among the notes that say one thing, of whatever groups or figures."""
        return self.topic or (self.template if self.about else self)

    def stated(self, wording: Wording) -> str:
        about = list(dict.fromkeys(map(wording.mid_sentence, self.about)))
        return wording.for_reader(_with_subjects(self.template, about))

    def said_of(self, source: str, topic: str = "") -> Self:
        """The same note, opening with the name of the one source that it holds for."""
        statement = self.template and f"{source}: {self.template}"
        advice = self.advice if statement else f"{source}: {self.advice}"
        return type(self)(statement, advice=advice, about=self.about, topic=topic, harm=self.harm)

    def also_about(self, other: Self) -> Self:
        about = list(dict.fromkeys([*self.about, *other.about]))
        return type(self)(
            self.template, advice=self.advice, about=about, topic=self.topic, harm=self.harm
        )


def _with_subjects(template: str, about: Sequence[str]) -> str:
    named = list(about[:_MOST_SUBJECTS])
    if others := len(about) - len(named):
        named.append(f"{others:,} more")
    return template.replace(SUBJECTS, series_of(named))


SomeNote = TypeVar("SomeNote", bound=Note)


class Origin(Note):
    """The data were not observed. The ``label`` marks every table and figure made from them."""

    kind = "origin"
    label: ClassVar[str]


class Recovered(Origin):
    label = "Recovered counts"


class Simulated(Origin):
    label = "Simulated data"


class Caution(Note):
    """Do not publish this as it stands, and what to do. Make one with ``caution``, which warns."""

    kind = "caution"


class Assumption(Note):
    """What was inferred from the input or taken for granted, and the option that overrides it."""

    kind = "assumption"


class Exclusion(Note):
    """Who or what was left out, how many, and why."""

    kind = "exclusion"


class Counted(NamedTuple):
    """How many records were left out."""

    records: float
    of: float
    reasons: Mapping[str, float]  # how many each applies to; a record may have several
    deaths: float | None = None


class LeftOut(Exclusion):
    """An exclusion of whole records, which a diagram of the flow of records can show."""

    counted: Counted

    @classmethod
    def of(cls, statement: str, counted: Counted, topic: str = "") -> Self:
        note = cls(statement, topic=topic)
        vars(note).update(counted=counted)
        return note


class Method(Note):
    """A convention of one result, which does not pass to the results built from it."""

    kind = "method"


class Footnote(Method):
    """A figure of this one result, such as its R², which stays under its table in a report."""


class ColumnKey(Method):
    """What the tidy table's columns hold. A table for people has that in its headings."""

    is_displayed = False


class References(Assumption):
    """A model's reference levels. A table for people has a row for each."""

    is_displayed = False


class OfDesign(Assumption):
    """What a survey's design is. It does not pass to an analysis that is without that design."""


class OfFollowUp(Assumption):
    """How a cohort was followed. It does not pass to an analysis that has no times."""


def caution(statement: str, **parts: Any) -> Caution:
    """Warn, and return the same words for the result's notes. The ``parts`` are a ``Note``'s."""
    [note] = warned([Caution(statement, **parts)])
    return note


def warned(notes: Iterable[SomeNote]) -> list[SomeNote]:
    """The notes, with a warning raised for each caution among them that was made without one."""
    notes = list(notes)
    if _WARNING.get():
        for note in of_kind(notes, "caution"):
            warn(note)
    return notes


def arranged(notes: Iterable[Note]) -> list[Note]:
    """Each note once, with those that differ only in their subjects merged.

    The cautions keep their places among the others, but the worst comes first.
    """
    merged: dict[object, Note] = {}
    for note in map(as_note, notes):
        key = (type(note), note.template, note.advice) if note.about else note
        if key not in merged:
            merged[key] = note
        elif note.about:
            merged[key] = merged[key].also_about(note)
    worst_first = iter(sorted(of_kind(merged.values(), "caution"), key=lambda note: note.harm))
    return [next(worst_first) if note.kind == "caution" else note for note in merged.values()]


def first_of_each_matter(notes: Iterable[Note]) -> dict[object, Note]:
    """One note for each ``subject_matter``, in their order."""
    first: dict[object, Note] = {}
    for note in notes:
        first.setdefault(note.subject_matter, note)
    return first


def statements(notes: Iterable[Note], wording: Wording) -> list[str]:
    """What the reader of a paper is told of these notes, each thing once."""
    said = (note.stated(wording) for note in notes if note.is_displayed)
    return list(dict.fromkeys(filter(None, said)))


def stated_cautions(notes: Iterable[Note]) -> list[Note]:
    """The cautions that the reader of a paper is given, as they bear on numbers that it shows."""
    return [note for note in of_kind(notes, "caution") if note.template]


@contextmanager
def without_warnings() -> Iterator[None]:
    """Keep cautions to the notes, for a caller that will show them itself."""
    token = _WARNING.set(False)
    try:
        yield
    finally:
        _WARNING.reset(token)


def of_kind(notes: Iterable[Note], *kinds: Kind) -> list[Note]:
    return [note for note in notes if note.kind in kinds]


def without_design_notes(notes: Iterable[Note]) -> list[Note]:
    """The notes that still hold of a survey's rows once its design is left behind."""
    return [note for note in notes if not isinstance(note, OfDesign)]


def carried(notes: Iterable[Note]) -> list[Note]:
    """The notes that pass from a result to any result that is built from it."""
    return of_kind(notes, "origin", "caution", "assumption", "exclusion")


def origin_label(notes: Iterable[Note]) -> str:
    """A few words that mark data that were not observed, or else nothing."""
    labels = {note.label for note in notes if isinstance(note, Origin)}
    return "; ".join(sorted(labels))


def origin_lines(notes: Iterable[Note]) -> list[str]:
    """That label as a line under a table, or no line."""
    label = origin_label(notes)
    return [f"{label}."] if label else []


def notes_in(attrs: Mapping[Any, Any]) -> list[Note]:
    """What the reader or simulator had to say about a frame, from its ``attrs``."""
    notes = attrs.get("notes", ())
    return [as_note(notes)] if isinstance(notes, str) else [as_note(note) for note in notes]


def as_note(text: str) -> Note:
    """A note from a frame's ``attrs``, where a user or a Parquet file may have left plain text.

    Plain text is an assumption, unless it opens with the label of an origin: data must not lose
    that mark by being saved. If it names an option, it is for the analyst alone.
    """
    if isinstance(text, Note):
        return text
    for origin in (Recovered, Simulated):
        if str(text).startswith(origin.label):
            return origin(text)
    if mention.names_an_option(str(text)):
        return Assumption(advice=str(text))
    return Assumption(str(text))
