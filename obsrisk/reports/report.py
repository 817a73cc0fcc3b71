"""A paper from a notebook: the user's results, tables, figures and paragraphs, in one file."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.result import MOST_ROWS_IN_WORD, Presentation, Result
from obsrisk.core.sections import Exhibit
from obsrisk.core.user_table import source_notes
from obsrisk.errors import InputError, silenced
from obsrisk.files.frames import to_pandas
from obsrisk.files.writing.staging import write_file
from obsrisk.notes import of_kind, origin_lines, statements
from obsrisk.plots.chart import DRAWN_ON
from obsrisk.reports.document.analyst import notes_blocks
from obsrisk.reports.document.html import page_bytes
from obsrisk.reports.document.methods import Sentences, methods_of, versions
from obsrisk.reports.document.numbering import Numbering
from obsrisk.reports.document.report import Block, Figure, Heading, Paragraph, Table
from obsrisk.reports.document.run import Run
from obsrisk.reports.document.word import word_bytes
from obsrisk.tables.own import own_layout
from obsrisk.wording import Wording

_WHAT_IT_TAKES = (
    "A report takes results, DataFrames, figures and text; (caption, table or figure) to give one "
    "a caption; and {heading: [contents]} for a section."
)


@dataclass(frozen=True, eq=False, repr=False)
class Paper:
    """What ``report`` gives. Its tables and figures are as they were when it was made."""

    title: str
    _blocks: Sequence[Block]
    _for_the_analyst: Sequence[Block]

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as Word (.docx), or as a page (.html), which also has the notes' advice."""
        file = Path(path).expanduser()
        if file.suffix.lower() == ".docx":
            content = word_bytes(self.title, self._blocks)
        elif file.suffix.lower() in (".html", ".htm"):
            content = page_bytes(self.title, [*self._blocks, *self._for_the_analyst])
        else:
            raise InputError(
                f"Cannot save a report as {file.suffix!r}. End the name in .docx or .html."
            )
        write_file(file, content)

    def __repr__(self) -> str:
        numbers = [block.number for block in self._blocks if isinstance(block, Table | Figure)]
        return f"Paper({self.title!r}: {', '.join(numbers) or 'text alone'})"


def report(contents: Sequence[Any] | Mapping[str, Any], *, title: str = "") -> Paper:
    """Put results, your own tables, figures and paragraphs in one Word or HTML file.

    Parameters
    ----------
    contents : list
        In the order of the paper, any of

        - a result, for its table;
        - a DataFrame, shown with its own words;
        - axes or a figure of matplotlib, such as ``result.plot()``;
        - text, in which a blank line parts paragraphs, and nothing is read as markup;
        - ``(caption, table or figure)``, for a caption of your own;
        - ``{heading: [contents]}``, for one or more sections.
    title : str, optional
        The paper's title.

    Returns
    -------
    Paper
        Write it with ``.save("paper.docx")`` or ``.save("paper.html")``. Tables and figures are
        numbered in order, each with its cautions, and notes on their methods follow at the end.

    Examples
    --------
    >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
    >>> fit = ob.cox(cohort, ["sex", "multiple"])
    >>> paper = ob.report([ob.table_one(cohort, "sex"), "Twins died more.", fit, fit.plot()])
    >>> paper
    Paper('': Table 1, Table 2, Figure 1)
    >>> paper.save("paper.docx")
    """
    if not isinstance(title, str):
        raise InputError(f"title must be text, not a {type(title).__name__}.")
    parts = _Parts()
    blocks = parts.blocks_of(contents, level=1)
    if not blocks:
        raise InputError(f"There is nothing to report. {_WHAT_IT_TAKES}")
    notes = [note for one in parts.exhibits for note in one.result.notes]
    origins = [Paragraph(one, "origin") for one in statements(of_kind(notes, "origin"), Wording())]
    advice = notes_blocks([], parts.exhibits, parts.numbering)
    for_the_analyst = [Heading("For the analyst", 1), *advice] if advice else []
    return Paper(title, [*origins, *blocks, *parts.methods()], for_the_analyst)


class _Parts:
    """Turns each of the contents into numbered blocks, and remembers those that have notes."""

    def __init__(self) -> None:
        self.numbering = Numbering(Run(), Wording())
        self.exhibits: list[Exhibit] = []

    def blocks_of(self, item: Any, level: int) -> list[Block]:
        if isinstance(item, str):
            return [Paragraph(text) for text in re.split(r"\n\s*\n", item.strip()) if text]
        if isinstance(item, Mapping):
            blocks: list[Block] = []
            for heading, contents in item.items():
                blocks += [
                    Heading(str(heading), min(level, 2)),
                    *self.blocks_of(contents, level + 1),
                ]
            return blocks
        if isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str):
            return self._numbered(item[1], caption=item[0])
        if isinstance(item, list | tuple):
            return [block for one in item for block in self.blocks_of(one, level)]
        return self._numbered(item, caption="")

    def methods(self) -> list[Block]:
        notes = [note for one in self.exhibits for note in one.result.notes]
        sentences = Sentences(Wording(), said=of_kind(notes, "origin"))
        blocks: list[Block] = []
        for exhibit in self.exhibits:
            sentences.wording = self.numbering.wording_of(exhibit)
            blocks += sentences.paragraph(
                *methods_of([exhibit]), lead=self.numbering.cite([exhibit.name])
            )
        if not blocks:
            return []
        return [Heading("Notes on the methods", 1), *blocks, Paragraph(versions())]

    def _numbered(self, item: Any, caption: str) -> list[Block]:
        name = str(len(self.exhibits))
        if isinstance(item, Result):
            self.exhibits.append(Exhibit(item, name))
            [table] = self.numbering.main_blocks(self.exhibits[-1], MOST_ROWS_IN_WORD)
            assert isinstance(table, Table)
            return [Table(table.number, replace(table.layout, title=caption or table.layout.title))]
        if (figure := _figure_of(item)) is not None:
            return [self._figure(figure, name, caption)]
        frame = to_pandas(item.to_frame(item.name or "") if isinstance(item, pd.Series) else item)
        if frame is None:
            raise InputError(f"A {type(item).__name__} cannot stand there. {_WHAT_IT_TAKES}")
        layout = own_layout(frame, caption, MOST_ROWS_IN_WORD)
        origin = origin_lines(source_notes(frame))
        return [Table(self.numbering.next("Table"), replace(layout, notes=origin))]

    def _figure(self, figure: Any, name: str, caption: str) -> Figure:
        """A figure that results drew has their captions and their notes."""
        sources = [source for ax in figure.axes for source in DRAWN_ON.get(ax, ())]
        wording = Wording()
        for source in sources:
            wording = wording.over(source.wording)
        of_figure = Result(
            title=caption or " ".join(dict.fromkeys(source.caption for source in sources)),
            notes=[note for source in sources for note in source.notes],
            _table=pd.DataFrame(),
            _presentation=Presentation(wording=wording),
        )
        self.exhibits.append(Exhibit(of_figure, name, table=False))
        number = self.numbering.next("Figure", name)
        below = self.numbering.under_a_figure(of_figure.notes, number, wording, is_explained=False)
        with silenced():  # missing glyphs were reported when it was drawn
            figure.savefig(image := io.BytesIO(), format="png", dpi=300)
        return Figure(
            number, of_figure.title, {"png": image.getvalue()}, below, figure.get_figwidth()
        )


def _figure_of(item: Any) -> Any:
    """The whole figure that some axes are part of, or None if the item is no figure."""
    from matplotlib.artist import Artist

    if isinstance(item, np.ndarray) and item.size and item.dtype == object:
        item = item.flat[0]  # the axes of plt.subplots
    return item.figure.figure if isinstance(item, Artist) and item.figure else None
