"""DHS's rules for an estimate that rests on few cases, and the marks that show them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.notes import Caution, ColumnKey, Note

TOO_FEW, FEW = "too few cases", "few cases"
_WITHHELD, _UNSTEADY = "*", "‡"
MARK_OF_FLAG = {FEW: _UNSTEADY, TOO_FEW: _WITHHELD, "": ""}


class FewCasesRule(NamedTuple):
    """DHS withholds an estimate on under these ``cases``, and brackets one on under twice it."""

    cases: int
    of: str
    heading: str  # of the column of counts

    def marks(self, cases: Any) -> dict[str, Array]:
        cases = np.asarray(cases, dtype=float)
        is_small = cases < self.cases
        flag = np.select([is_small, cases < 2 * self.cases], [TOO_FEW, FEW], default="")
        return {"small": is_small, "flag": flag}

    @property
    def note(self) -> Note:
        return ColumnKey(
            f"Under {self.cases} {self.of} are {TOO_FEW}, and under {2 * self.cases} are {FEW}."
        )

    def footnotes(self, flags: pd.Series) -> list[str]:
        """For the marks that a table has."""
        lines = {
            FEW: f"{_UNSTEADY} On few cases: under {2 * self.cases} {self.of}.",
            TOO_FEW: f"{_WITHHELD} Withheld, as on too few cases: under {self.cases} {self.of}.",
        }
        return [line for flag, line in lines.items() if (flags == flag).any()]


FEWEST_CHILDREN = FewCasesRule(250, "children", "Fewest at risk")
FEWEST_BIRTHS = FewCasesRule(250, "births", "Births")
FEWEST_YEARS = FewCasesRule(125, "years lived in an age group", "Years lived")
FEWEST_IN_BASE = FewCasesRule(25, "in the base", "Base")


class TooFewCases(Caution):
    """A caution about the estimates that are withheld, which casts no doubt on the others.

    It is all advice. A paper's reader sees no such estimate, only a mark with its own footnote.
    """


def casts_doubt(notes: Any) -> bool:
    """Whether a caution bears on the estimates that are shown."""
    return any(note.kind == "caution" and not isinstance(note, TooFewCases) for note in notes)


def with_marks(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with a ``mark`` where cases are few, and a sign ``instead`` where too few."""
    return rows.assign(
        mark=np.where(rows["flag"] == FEW, _UNSTEADY, ""),
        instead=np.where(rows["flag"] == TOO_FEW, _WITHHELD, ""),
    )


def footnotes_of_marks(flags: pd.Series) -> list[str]:
    """For a table whose rates have different bases."""
    lines = {FEW: f"{_UNSTEADY} On few cases.", TOO_FEW: f"{_WITHHELD} Withheld: too few cases."}
    return [line for flag, line in lines.items() if (flags == flag).any()]
