"""A report's tables and figures, numbered in order, each with the statements that bear on it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from obsrisk.core.sections import Exhibit
from obsrisk.notes import (
    DAGGER,
    Footnote,
    Note,
    of_kind,
    origin_lines,
    stated_cautions,
    statements,
    warned,
)
from obsrisk.plots.chart import caption_of
from obsrisk.reports.document.report import Block, Figure, Paragraph, Table
from obsrisk.reports.document.run import Run
from obsrisk.tables.layout import caution_lines
from obsrisk.wording import Wording, series_of

_MOST_ROWS = 150


class Numbering:
    """Gives numbers in the order that it is asked, and remembers who got which.

    A caution stands in full under the first table or figure that it bears on, and later ones point
    there. An exclusion stands under the first alone, unless it is among those ``said`` elsewhere.
    """

    def __init__(self, run: Run, wording: Wording, said: Iterable[Note] = ()) -> None:
        self.run, self.wording = run, wording
        self.counts: Counter[str] = Counter()
        self.first_number: dict[str, str] = {}  # by the exhibit's name; a table's, if it has one
        self._cautioned_under: dict[str, str] = {}  # by the caution's topic
        self._said = set(said)

    def wording_of(self, exhibit: Exhibit) -> Wording:
        return self.wording.over(self.run.wording(exhibit.result))

    def main_blocks(self, exhibit: Exhibit, most_rows: int = _MOST_ROWS) -> list[Block]:
        if exhibit.appendix or not exhibit.in_paper:
            return []
        return self._blocks(exhibit, exhibit.table, exhibit.figures, "", most_rows)

    def appendix_blocks(self, exhibit: Exhibit) -> list[Block]:
        if not exhibit.in_paper:
            return []
        if exhibit.appendix:
            return self._blocks(exhibit, exhibit.table, exhibit.kinds_drawn, "A", _MOST_ROWS)
        return self._blocks(exhibit, False, exhibit.diagnostics, "A", _MOST_ROWS)

    def cite(self, names: Sequence[str]) -> str:
        """Such as "Tables 1 and A2; Figure 3"."""
        numbers = [number for name, number in self.first_number.items() if name in names]
        return cited(sorted(numbers, key=lambda number: (" A" in number, len(number), number)))

    def next(self, noun: str, name: str = "", prefix: str = "") -> str:
        self.counts[noun + prefix] += 1
        number = f"{noun} {prefix}{self.counts[noun + prefix]}"
        is_first_table = noun == "Table" and not self.first_number.get(name, "").startswith(noun)
        if name and (is_first_table or name not in self.first_number):
            self.first_number[name] = number
        return number

    def under_a_figure(
        self, notes: Sequence[Note], number: str, wording: Wording, *, is_explained: bool
    ) -> list[str]:
        """Its cautions and, unless an earlier table or figure has explained it, its footnotes."""
        cautions = self._cautions(notes, number, wording, marked=True)
        if is_explained:
            return cautions
        footnotes = [note for note in notes if isinstance(note, Footnote)]
        others = [*statements(footnotes, wording), *self._exclusions(notes, wording)]
        return [*cautions, " ".join(others)] if others else cautions

    def _blocks(
        self, exhibit: Exhibit, has_table: bool, kinds: Sequence[str], prefix: str, most_rows: int
    ) -> list[Block]:
        result, wording = exhibit.result, self.wording_of(exhibit)
        title = wording.text(exhibit.title or result.title)
        blocks: list[Block] = []
        if has_table:
            number = self.next("Table", exhibit.name, prefix)
            layout = self.run.presentation(result).layout(result, most_rows, "paper")
            is_marked = any(line.startswith(DAGGER) for line in layout.cautions)
            cautions = self._cautions(result.notes, number, wording, marked=is_marked)
            origin = origin_lines(result.notes)
            notes = " ".join([*self._exclusions(result.notes, wording), *origin])
            layout = replace(layout, title=title, cautions=cautions, notes=[notes] if notes else [])
            blocks.append(Table(number, layout))
        for kind in kinds:
            if kind not in result.plot_kinds:
                continue
            drawing = self.run.drawing(result, kind)
            if not drawing.files:
                blocks.append(Paragraph(f"{title}. {' '.join(statements(drawing.notes, wording))}"))
                continue
            caption = caption_of(title, drawing.caption)
            if kind in exhibit.compare:
                caption += f" Compare {exhibit.compare[kind]}."
            is_explained = exhibit.name in self.first_number
            number = self.next("Figure", exhibit.name, prefix)
            below = self.under_a_figure(result.notes, number, wording, is_explained=is_explained)
            below += caution_lines(warned(drawing.notes), wording=wording)
            blocks.append(Figure(number, caption, drawing.files, below))
        return blocks

    def _cautions(
        self, notes: Sequence[Note], number: str, wording: Wording, *, marked: bool
    ) -> list[str]:
        new, places = [], []
        for note in stated_cautions(notes):
            place = self._cautioned_under.setdefault(note.point, number)
            if place == number:
                new.append(note)
            elif place not in places:
                places.append(place)
        lines = caution_lines(new, marked=marked, wording=wording)
        if places:
            mark = f"{DAGGER} " if marked else ""
            lines.append(f"{mark}See the caution under {series_of(places)}.")
        return lines

    def _exclusions(self, notes: Sequence[Note], wording: Wording) -> list[str]:
        new = [note for note in of_kind(notes, "exclusion") if note not in self._said]
        self._said.update(new)
        return statements(new, wording)


def cited(numbers: Sequence[str]) -> str:
    parts = []
    for noun in ("Table", "Figure"):
        if own := [one.removeprefix(f"{noun} ") for one in numbers if one.startswith(noun)]:
            parts.append(f"{noun}{'s' * (len(own) > 1)} {series_of(_with_ranges(own))}")
    return "; ".join(parts)


def _with_ranges(numbers: Sequence[str]) -> list[str]:
    """Three or more in a row become one item, such as "A1 to A4"."""
    runs: list[list[str]] = []
    for number in numbers:
        digits = number.removeprefix("A")
        one_before = number.removesuffix(digits) + str(int(digits) - 1)
        if runs and runs[-1][-1] == one_before:
            runs[-1].append(number)
        else:
            runs.append([number])
    return [item for run in runs for item in ([f"{run[0]} to {run[-1]}"] if len(run) > 2 else run)]
