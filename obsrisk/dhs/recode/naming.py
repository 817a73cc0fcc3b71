"""What a name that the user gives stands for: a column of the file, or a recode variable."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

from obsrisk.dhs.recode.birth_groups import BIRTH_GROUPS, GROUPED_AS
from obsrisk.dhs.recode.variables import ALIASES
from obsrisk.errors import InputError, listed
from obsrisk.files.reading.header import repeated_name

PLAIN_NAMES = (*ALIASES, *BIRTH_GROUPS, "survey")
_COLUMN = "column "  # opens the key of a column that is kept under its own name
_KEY_OF_PLAIN_NAME = ALIASES | {grouped: name for name, grouped in GROUPED_AS.items()}


@dataclass(frozen=True)
class Naming:
    """A file's ``columns``, and the variables among them that are ``always_read``.

    A name's *key* is what the survey's tables call it. Any column that is not always read has a key
    of its own, so it outranks a plain name, and cannot be taken for a slot or for our "weight".
    """

    columns: Sequence[Hashable]
    always_read: Collection[str]

    def key_of(self, name: object) -> str:
        if _folded(name) not in self.always_read and (column := self.column_of(name)) is not None:
            return f"{_COLUMN}{column}"
        return _KEY_OF_PLAIN_NAME.get(_folded(name), _folded(name))

    def column_of(self, name: object) -> Hashable | None:
        """The column of that very name or, failing that, of that name in another case."""
        alike = self._alike.get(_folded(name), [])
        found = [column for column in alike if str(column) == str(name)]
        found = found or [column for column in alike if _folded(column) == _folded(name)] or alike
        if len(found) > 1:
            raise InputError(
                f"The file has more than one column called {name!r}. Name or rename one of "
                f"{listed(found)}."
            )
        return found[0] if found else None

    @cached_property
    def _alike(self) -> dict[str, list[Hashable]]:
        """The columns by their folded names, and repeated columns also by the name they repeat."""
        alike: dict[str, list[Hashable]] = {}
        for column in self.columns:
            for name in {_folded(column), _folded(repeated_name(column))}:
                alike.setdefault(name, []).append(column)
        return alike


def is_column(key: str) -> bool:
    return key.startswith(_COLUMN)


def name_of(key: str) -> str:
    """The file's name for a key."""
    return key.removeprefix(_COLUMN)


def _folded(name: object) -> str:
    return str(name).strip().casefold()
