"""What a result says of itself. Code chooses notes by their ``kind``, never by their wording."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ClassVar, Literal, Self

from obsrisk.errors import warn

Kind = Literal["origin", "caution", "assumption", "exclusion", "method"]

DAGGER = "†"  # marks an estimate that has a caution, wherever it appears

_WARNING = ContextVar("warning", default=True)


class Note(str):
    """A sentence or two, with a ``kind``. In every other way it is a string."""

    __slots__ = ()
    kind: ClassVar[Kind]
    is_displayed: ClassVar[bool] = True  # unless a table for people says it in its own way

    def __deepcopy__(self, memo: object) -> Self:
        return self  # pandas copies a frame's notes at every step, and a string cannot change


class Origin(Note):
    """The data were not observed. The ``label`` marks every table and figure made from them."""

    __slots__ = ()
    kind = "origin"
    label: ClassVar[str]


class Recovered(Origin):
    __slots__ = ()
    label = "Recovered counts"


class Simulated(Origin):
    __slots__ = ()
    label = "Simulated data"


class Caution(Note):
    """Do not publish this as it stands, and what to do. Make one with ``caution``, which warns."""

    __slots__ = ()
    kind = "caution"


class Assumption(Note):
    """What was inferred from the input or taken for granted, and the option that overrides it."""

    __slots__ = ()
    kind = "assumption"


class Exclusion(Note):
    """Who or what was left out, how many, and why."""

    __slots__ = ()
    kind = "exclusion"


class Method(Note):
    """A convention of one result, which does not pass to the results built from it."""

    __slots__ = ()
    kind = "method"


class Footnote(Method):
    """A figure of this one result, such as its R², which stays under its table in a report."""

    __slots__ = ()


class ColumnKey(Method):
    """What the tidy table's columns hold. A table for people has that in its headings."""

    __slots__ = ()
    is_displayed = False


class References(Assumption):
    """A model's reference levels. A table for people has a row for each."""

    __slots__ = ()
    is_displayed = False


class OfDesign(Assumption):
    """What a survey's design is. It does not pass to an analysis that is without that design."""

    __slots__ = ()


def caution(text: str) -> Caution:
    """Warn, and return the same words for the result's notes."""
    if _WARNING.get():
        warn(text)
    return Caution(text)


def warned(notes: Iterable[Note]) -> list[Note]:
    """The notes, with a warning raised for each caution among them that was made without one."""
    return [caution(note) if note.kind == "caution" else note for note in notes]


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


def notes_in(attrs: Mapping[Any, Any]) -> list[Note]:
    """What the reader or simulator had to say about a frame, from its ``attrs``."""
    notes = attrs.get("notes", ())
    return [as_note(notes)] if isinstance(notes, str) else [as_note(note) for note in notes]


def as_note(text: str) -> Note:
    """A note from a frame's ``attrs``, where a user or a Parquet file may have left plain text.

    Plain text is an assumption, unless it opens with the label of an origin: data must not lose
    that mark by being saved.
    """
    if isinstance(text, Note):
        return text
    for origin in (Recovered, Simulated):
        if str(text).startswith(origin.label):
            return origin(text)
    return Assumption(text)
