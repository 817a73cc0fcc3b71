"""What the user may say about a file, to overrule what is detected."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from obsrisk.errors import InputError, listed, nearest
from obsrisk.files.vocabulary import spelling

Missing = Iterable[Any] | Mapping[Any, Any] | str | float | None

_DELIMITERS = {"tab": "\t", r"\t": "\t", "space": " ", "spaces": " "}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of ``read_table``, which describes them."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    missing: Missing = None
    keep_rows: bool = False
    row_names: bool | None = None
    multiline: bool | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")
        if self.delimiter is not None:
            delimiter = _DELIMITERS.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1:
                raise InputError(
                    f"The delimiter must be one character, 'tab' or 'space', not {delimiter!r}."
                )
            object.__setattr__(self, "delimiter", delimiter)

    def given(self) -> list[str]:
        """The names of the options that are not at their defaults."""
        return [f.name for f in fields(self) if getattr(self, f.name) is not f.default]

    def declared_missing(self, columns: Iterable[str]) -> dict[str, set[str]]:
        """For each column, the spellings that the user has said mean a blank."""
        by_column = self.missing if isinstance(self.missing, Mapping) else {None: self.missing}
        declared = dict.fromkeys(columns, _spellings(by_column.get(None)))
        by_spelling = {spelling(name): name for name in declared}
        for name, values in by_column.items():
            if name is None:
                continue
            column = name if name in declared else by_spelling.get(spelling(name))
            if column is None:
                raise InputError(
                    f"missing= (--missing) names {listed([name])}, which is not a column. "
                    f"{nearest(name, declared)}"
                )
            declared[column] = declared[column] | _spellings(values)
        return declared


def _spellings(values: Any) -> set[str]:
    if values is None:
        return set()
    is_one = isinstance(values, str) or not isinstance(values, Iterable)
    return {spelling(value) for value in ([values] if is_one else values)}
