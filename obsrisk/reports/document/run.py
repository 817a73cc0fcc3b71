"""One run of a report: the user's choices, its progress, and the files that are under way."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from obsrisk.core.result import Presentation, Result, presentation_of, tidy_table_of
from obsrisk.core.sections import Exhibit
from obsrisk.errors import InputError
from obsrisk.files.writing.tidy import csv_bytes
from obsrisk.notes import origin_label
from obsrisk.plots.export import Drawing, draw, no_figure
from obsrisk.reports.document.workers import Workers
from obsrisk.wording import Wording

Progress = Callable[[str, int, int], None]  # what is being done, and how many of how many are done
_MANY_CELLS = 200_000  # a CSV file with more is worth sending to another core


def _in_silence(message: str, done: int, total: int) -> None:
    pass


@dataclass(eq=False)
class Run:
    """One run of a command. With ``workers``, an exhibit's files are begun once it is ``ready``."""

    choices: Wording = field(default_factory=Wording)
    call: str = ""  # the command that repeats it
    progress: Progress = _in_silence
    workers: Workers | None = None
    figures: list[tuple[Result, str]] = field(default_factory=list)
    _large_tables: set[Result] = field(default_factory=set)

    def presentation(self, result: Result) -> Presentation:
        return presentation_of(result).under(self.choices)

    def wording(self, result: Result) -> Wording:
        return self.presentation(result).wording

    def ready(self, exhibits: Iterable[Exhibit]) -> None:
        """A figure that stands twice is drawn once."""
        if self.workers is None:
            return
        for exhibit in exhibits:
            result = exhibit.result
            if tidy_table_of(result).size > _MANY_CELLS and result not in self._large_tables:
                self._large_tables.add(result)
                self.workers.submit(result, partial(csv_bytes, _marked(result)))
            for kind in exhibit.kinds_drawn:
                if (result, kind) not in self.figures:
                    self.figures.append((result, kind))
                    self.workers.submit((result, kind), self._drawing_job(result, kind))

    def drawing(self, result: Result, kind: str) -> Drawing:
        assert self.workers is not None
        return self.workers.outcome((result, kind))

    def csv(self, result: Result) -> bytes:
        if self.workers is not None and result in self._large_tables:
            return self.workers.outcome(result)
        return csv_bytes(_marked(result))

    def _drawing_job(self, result: Result, kind: str) -> Callable[[], Drawing]:
        try:
            chart = self.presentation(result).chart(kind)
        except InputError as error:
            return partial(no_figure, error)
        return partial(draw, chart, result.notes)


def _marked(result: Result) -> pd.DataFrame:
    """The tidy table. A CSV has no notes, so data that were not observed get a column to say so."""
    table = tidy_table_of(result).copy(deep=False)
    if origin := origin_label(result.notes):
        table.insert(table.shape[1], "origin", origin, allow_duplicates=True)
    return table
