"""A report's exhibits as numbered tables and figures, each with its caption and its cautions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from obsrisk.core.sections import Exhibit
from obsrisk.notes import DAGGER, Footnote, Note, of_kind, origin_label, warned
from obsrisk.reports.blocks import Block, Figure, Paragraph, Table
from obsrisk.reports.run import Run
from obsrisk.tables.layout import caution_lines
from obsrisk.wording import series_of

_MOST_ROWS = 150


class Numbering:
    """Gives numbers in the order that it is asked, and remembers who got which."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.counts: Counter[str] = Counter()
        self.first_number: dict[str, str] = {}  # by the exhibit's name

    def main_blocks(self, exhibit: Exhibit) -> list[Block]:
        if exhibit.appendix:
            return []
        return self._blocks(exhibit, exhibit.table, exhibit.figures, prefix="")

    def appendix_blocks(self, exhibit: Exhibit) -> list[Block]:
        if exhibit.appendix:
            return self._blocks(exhibit, exhibit.table, exhibit.kinds_drawn, prefix="A")
        return self._blocks(exhibit, False, exhibit.diagnostics, prefix="A")

    def cite(self, names: Sequence[str]) -> str:
        """Such as "Tables 1 and A2; Figure 3"."""
        numbers = [number for name, number in self.first_number.items() if name in names]
        parts = []
        for noun in ("Table", "Figure"):
            if own := [one.removeprefix(f"{noun} ") for one in numbers if one.startswith(noun)]:
                parts.append(f"{noun}{'s' * (len(own) > 1)} {series_of(_with_ranges(own))}")
        return "; ".join(parts)

    def _blocks(
        self, exhibit: Exhibit, has_table: bool, kinds: Sequence[str], prefix: str
    ) -> list[Block]:
        """Cautions stand in full under the first block, and the others point there."""
        result = exhibit.result
        title = self.run.choices.text(exhibit.title or result.title)
        blocks: list[Block] = []
        first = ""
        if has_table:
            first = self._next("Table", prefix, exhibit)
            layout = self.run.presentation(result).layout(result, _MOST_ROWS)
            origin = [f"{label}." for label in [origin_label(result.notes)] if label]
            blocks.append(Table(first, replace(layout, title=title, notes=origin)))
        for kind in kinds:
            if kind not in result.plot_kinds:
                continue
            drawing = self.run.drawing(result, kind)
            if not drawing.files:
                blocks.append(Paragraph(f"{title}. {' '.join(drawing.notes)}"))
                continue
            caption = f"{title}: {drawing.caption}." if drawing.caption else f"{title}."
            if kind in exhibit.compare:
                caption += f" Compare {exhibit.compare[kind]}."
            below = [*_under_a_figure(result.notes, first), *caution_lines(warned(drawing.notes))]
            number = self._next("Figure", prefix, exhibit)
            blocks.append(Figure(number, caption, drawing.files, below))
            first = first or number
        return blocks

    def _next(self, noun: str, prefix: str, exhibit: Exhibit) -> str:
        self.counts[noun + prefix] += 1
        number = f"{noun} {prefix}{self.counts[noun + prefix]}"
        self.first_number.setdefault(exhibit.name, number)
        return number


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


def _under_a_figure(notes: Sequence[Note], given_under: str) -> list[str]:
    if not given_under:
        footnotes = [note for note in notes if isinstance(note, Footnote)]
        return [*caution_lines(notes, marked=True), *footnotes]
    if of_kind(notes, "caution"):
        return [f"{DAGGER} Caution: see under {given_under}."]
    return []
