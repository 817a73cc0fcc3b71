"""What every estimator returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd

from obsrisk.errors import InputError, choose
from obsrisk.files.writing.staging import write_file
from obsrisk.files.writing.tidy import csv_bytes, xlsx_bytes
from obsrisk.notes import Note, arranged
from obsrisk.plots.chart import DRAWN_ON, Chart, Drawn, caption_of, draw_marked, new_axes
from obsrisk.plots.style import Axes
from obsrisk.tables.html import html_fragment, html_page
from obsrisk.tables.latex import to_latex
from obsrisk.tables.layout import Layout, Reader, lay_out, note_lines
from obsrisk.tables.plan import Plan, plain_plan
from obsrisk.tables.text import to_markdown, to_text
from obsrisk.tables.word import to_word
from obsrisk.wording import Wording

Charts = dict[str, Callable[[], Chart]]  # by kind, with the default first

Tabulate = Callable[[pd.DataFrame, Wording], Plan]  # from the tidy table

_ROWS_SHOWN = 80
MOST_ROWS_IN_WORD = 10_000
_WRITERS = {".tex": to_latex, ".md": to_markdown, ".html": html_page, ".htm": html_page}


@dataclass(frozen=True, eq=False)
class Presentation:
    """How a result is shown. Nothing in it is computed until somebody asks."""

    charts: Mapping[str, Callable[[], Chart]] = field(default_factory=dict)
    tabulate: Tabulate = plain_plan
    wording: Wording = field(default_factory=Wording)

    def layout(
        self, result: Result, most_rows: int | None = _ROWS_SHOWN, reader: Reader = "analyst"
    ) -> Layout:
        """The result's table for people."""
        plan = self.tabulate(tidy_table_of(result), self.wording)
        return lay_out(result.title, plan, result.notes, self.wording, most_rows, reader)

    def chart(self, kind: str) -> Chart:
        return self.charts[kind]().worded(self.wording)

    def refuse_unused_labels(self, result: Result) -> None:
        """A label that names nothing in the table or the figures is likely to be misspelt."""
        self.layout(result, MOST_ROWS_IN_WORD, "paper")
        for kind in self.charts:
            if self.wording.unused_labels():
                with suppress(InputError):  # a figure that cannot be drawn has no labels
                    self.chart(kind)
        if unused := self.wording.unused_labels():
            raise InputError(unused[0])

    def under(self, choices: Wording) -> Presentation:
        """This presentation, with the labels and digits that were chosen for a whole report."""
        return replace(self, wording=choices.over(self.wording))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What every estimator returns. It cannot be changed, and users do not build one.

    Attributes
    ----------
    title : str
        What it is.
    table : DataFrame
        The numbers, tidy and unrounded.
    notes : tuple of str
        What to know before using them. Each has a ``kind``: "origin", "caution", "assumption",
        "exclusion" or "method". Its ``statement`` is the part for a paper's reader, and its
        ``advice`` the part for you.
    plot_kinds : tuple of str
        What ``plot`` can draw.
    backend : object or None
        The fit of lifelines or statsmodels.

    Examples
    --------
    >>> result = ob.life_table_from_counts(ob.papers.data("ghana-infant"), unit="month")
    >>> result.table.shape[0], result.plot_kinds
    (12, ('survival', 'hazard', 'density', 'deaths'))
    >>> [note.kind for note in result.notes]
    ['origin', 'method', 'method', 'method']
    """

    title: str
    notes: Sequence[Note] = ()
    _table: pd.DataFrame
    _presentation: Presentation = field(default_factory=Presentation)
    _backend: Callable[[], Any] | None = None  # gives the library's fit, making it if need be

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", tuple(arranged(self.notes)))
        self._table.attrs = {}

    @property
    def table(self) -> pd.DataFrame:
        """The numbers, unrounded. Each call gives a new copy."""
        return self._table.copy()

    @cached_property
    def backend(self) -> Any:
        """The converged fit of lifelines or statsmodels, or None where there is none.

        If our own solver did a large job alone, the library fits it now, which may take long.
        """
        return None if self._backend is None else self._backend()

    @property
    def plot_kinds(self) -> tuple[str, ...]:
        """What ``plot(kind=...)`` can draw. The first is the default."""
        return tuple(self._presentation.charts)

    def plot(self, ax: Axes | None = None, *, kind: str | None = None) -> Axes:
        """Draw the result.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        kind : str, optional
            One of ``plot_kinds``. By default, the first.

        Returns
        -------
        Axes
            The axes, to change further or to save with ``.figure.savefig``.

        Examples
        --------
        >>> result = ob.life_table_from_counts(ob.papers.data("ghana-infant"))
        >>> result.plot(kind="hazard").get_ylabel()
        'Hazard (per month)'
        """
        if not self.plot_kinds:
            raise InputError(f"{self.title} has nothing to plot. Use .table.")
        kind = choose("kind", kind, self.plot_kinds) if kind else self.plot_kinds[0]
        chart = self._presentation.chart(kind)
        if ax is None:
            ax = new_axes(chart)
        draw_marked(chart, self.notes, ax)
        wording = self._presentation.wording
        caption = caption_of(wording.text(self.title), chart.caption)
        DRAWN_ON.setdefault(ax, []).append(Drawn(caption, self.notes, wording))
        return ax

    def styled(self, *, labels: Mapping[Any, str] | None = None, digits: int | None = None) -> Self:
        """The same result, displayed, saved and drawn with your own words and decimals.

        Its ``table`` does not change, and nor do its CSV and xlsx files.

        Parameters
        ----------
        labels : dict, optional
            New words for a variable, for a level, for one variable's level as "sex: boy", or for
            any heading, title or axis as it is displayed.
        digits : int, optional
            The decimals of estimates and their confidence intervals. Counts and p-values keep their
            own.

        Returns
        -------
        Result
            Of the same kind.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> fit = ob.cox(cohort, ["sex"]).styled(labels={"sex": "Sex of the child"}, digits=3)
        >>> "Sex of the child" in str(fit)
        True
        """
        wording = self._presentation.wording.with_choices(labels, digits)
        presentation = replace(self._presentation, wording=wording)
        if labels:
            presentation.refuse_unused_labels(self)
        return replace(self, _presentation=presentation)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the table to a file.

        Parameters
        ----------
        path : str or path
            Its ending chooses the format: .csv or .xlsx for the tidy table, unrounded, or .docx,
            .tex, .md or .html for the table as it is displayed. Those four are for a paper's
            reader, and leave out the notes' advice. An xlsx file has the notes whole, and CSV none.

        Examples
        --------
        >>> ob.life_table_from_counts(ob.papers.data("ghana-infant")).save("infant.xlsx")
        """
        file = Path(path).expanduser()
        suffix = file.suffix.lower()
        if suffix == ".csv":
            content = csv_bytes(self._table)
        elif suffix == ".xlsx":
            content = xlsx_bytes(self._table, self.title, note_lines(self.notes))
        elif suffix in _WRITERS:
            content = _WRITERS[suffix](self._presentation.layout(self, None, "paper")).encode()
        elif suffix == ".docx":
            content = to_word(self._presentation.layout(self, MOST_ROWS_IN_WORD, "paper"))
        else:
            raise InputError(
                f"Cannot save as {file.suffix!r}. End the name in .csv, .xlsx, .docx, .tex, .md "
                "or .html. For a figure use result.plot().figure.savefig(path)."
            )
        write_file(file, content)

    def __repr__(self) -> str:
        return to_text(self._presentation.layout(self))

    def _repr_html_(self) -> str:
        return html_fragment(self._presentation.layout(self))


def already_fitted(backend: Any) -> Callable[[], Any]:
    """A result's way to a library's fit that has been made."""
    return partial(_itself, backend)  # unlike a lambda, this can be pickled


def _itself(backend: Any) -> Any:
    return backend


def presentation_of(result: Result) -> Presentation:
    """How a report should show a result."""
    return result._presentation  # noqa: SLF001 (the one way in)


def tidy_table_of(result: Result) -> pd.DataFrame:
    """The table itself, for a caller that will not change it. A copy of a large one is costly."""
    return result._table  # noqa: SLF001 (the one way in)
