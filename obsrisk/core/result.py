"""What every estimator returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

import pandas as pd

from obsrisk.errors import InputError, choose
from obsrisk.files.output import write_file
from obsrisk.files.writing import displayed, encode_table, html_fragment
from obsrisk.plots.style import CAPTION, SIZE, keep_text_as_typed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_SHOWN = 80
_ORIGINS = ("Recovered counts", "Simulated data")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """An immutable result: ``table``, ``notes``, ``plot``, ``save`` and ``backend``.

    >>> result = ob.life_table_from_counts(ob.papers.data("ghana-infant"), unit="month")
    >>> result.table.shape[0], result.plot_kinds
    (12, ('survival', 'hazard', 'density'))
    >>> result.save("infant.xlsx")
    """

    title: str
    notes: Sequence[str] = ()
    backend: Any = None
    _table: pd.DataFrame
    _hidden: Sequence[str] = ()
    _views: Mapping[str, Callable[..., None]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", tuple(dict.fromkeys(self.notes)))
        self._table.attrs = {}

    @property
    def table(self) -> pd.DataFrame:
        """The numbers, unrounded. Each call gives a new copy."""
        return self._table.copy()

    @property
    def plot_kinds(self) -> tuple[str, ...]:
        """What ``plot(kind=...)`` can draw. The first is the default."""
        return tuple(self._views)

    def plot(self, ax: Axes | None = None, *, kind: str | None = None) -> Axes:
        """Draw on ``ax``, or on a new figure, and return the axes."""
        if not self._views:
            raise InputError(f"{self.title} has nothing to plot. Use .table.")
        view = self._views[choose("kind", kind, self._views) if kind else self.plot_kinds[0]]
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
        view(ax)
        if origin := origin_label(self.notes):
            ax.annotate(origin, (1, 1.01), xycoords="axes fraction", **CAPTION)
        keep_text_as_typed(ax)
        return ax

    def save(self, path: str | PathLike[str]) -> None:
        """Write .csv or .xlsx (unrounded), or .tex, .md or .html (rounded)."""
        file = Path(path).expanduser()
        write_file(file, encode_table(self._table, file.suffix, self.title, self.notes))

    def _digest(self, most: int = _ROWS_SHOWN) -> tuple[pd.DataFrame, list[str]]:
        """The part of the table that fits on a page, and the notes that go under it."""
        table = self._table.drop(columns=list(self._hidden), errors="ignore")
        notes = list(self.notes)
        if len(table) > most:
            notes.insert(0, f"Shown: the first {most} of {len(table):,} rows.")
        return table.head(most), notes

    def __repr__(self) -> str:
        table, notes = self._digest()
        lines = [fill(note, 100, initial_indent="- ", subsequent_indent="  ") for note in notes]
        return "\n".join([self.title, displayed(table).to_string(index=False), *lines])

    def _repr_html_(self) -> str:
        table, notes = self._digest()
        return html_fragment(table, self.title, notes)


def origins(notes: Sequence[str]) -> list[str]:
    """The notes that say the data were not observed. They go wherever the data go."""
    return [note for note in notes if note.startswith(_ORIGINS)]


def origin_label(notes: Sequence[str]) -> str:
    return "; ".join(name for name in _ORIGINS if any(note.startswith(name) for note in notes))


@dataclass(frozen=True)
class Exhibit:
    """A result as a report shows it: with its table or not, and with which figures."""

    result: Result
    name: str  # of its files
    figures: Sequence[str] = ()
    table: bool = True
    title: str | None = None


@dataclass(frozen=True)
class Section:
    """A heading of a report, its paragraphs and its exhibits."""

    title: str
    text: Sequence[str] = ()
    exhibits: Sequence[Exhibit] = ()
    lists: Mapping[str, Sequence[str]] = field(default_factory=dict)  # points under headings
