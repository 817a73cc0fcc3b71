"""A survey that has been read."""

from dataclasses import dataclass

import pandas as pd

from obsrisk.core.handle import Handle
from obsrisk.core.records.design import SurveyDesign
from obsrisk.dhs.recode.fieldwork import month_text
from obsrisk.dhs.recode.recode import Recode
from obsrisk.notes import Note


@dataclass(frozen=True, eq=False, repr=False)
class Survey(Handle[Recode]):
    """What ``dhs.read`` returns, and the other functions of ``dhs`` take. Users do not build one.

    Attributes
    ----------
    kind : {"IR", "BR", "KR", "GR", "MM"}
        Whether the file is of women, births, recent births only, pregnancies, or MICS's siblings.
    fieldwork : DataFrame
        A row for each survey in the file, with its name, ``survey``; its ``country`` code; the
        ``calendar`` of its dates; and its ``start`` and ``end``, as Gregorian months.
    design : SurveyDesign
        The design, as the survey's cohorts have it.
    notes : tuple of str
        How the file was understood. Every result of the survey repeats them.

    Examples
    --------
    >>> ob.dhs.read(ob.simulate.survey(women=2000, seed=1))
    Survey(IR: 2,000 women, ... births, ... clusters)
    """

    _inner: Recode

    @property
    def kind(self) -> str:
        return self._inner.kind

    @property
    def fieldwork(self) -> pd.DataFrame:
        rows = [
            (one.name, one.country, one.calendar, month_text(one.first), month_text(one.last))
            for one in self._inner.surveys
        ]
        return pd.DataFrame(rows, columns=["survey", "country", "calendar", "start", "end"])

    @property
    def design(self) -> SurveyDesign:
        return self._inner.design

    @property
    def notes(self) -> tuple[Note, ...]:
        return self._inner.notes

    def __repr__(self) -> str:
        return f"Survey({self.kind}: {self._inner.describe_size()})"
