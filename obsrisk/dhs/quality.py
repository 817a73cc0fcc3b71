"""Signs of poor reporting in a survey."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.columns import Array, Names, group_name, ratio
from obsrisk.core.result import Result
from obsrisk.dhs.children import FEWEST_CHILDREN, Segments
from obsrisk.dhs.reading import prepared
from obsrisk.dhs.survey import Survey
from obsrisk.errors import InputError
from obsrisk.plots.series import Series, draw_series

Row = tuple[str, float, bool, str]
_MOST_HEAPING, _MOST_DISPLACEMENT, _MOST_MISSING = 2.0, 1.1, 5.0


def data_quality(survey: Survey, *, by: Names = None) -> Result:
    """Heaping at 12 months, displaced births, missing dates, and groups too small to report.

    Groups are those of ``by``, or else the regions. Counts are unweighted.

    >>> table = ob.dhs.data_quality(ob.dhs.read(ob.simulate.survey(seed=1))).table
    >>> table["check"][:2].tolist()
    ['heaping at 12 months', 'displaced births']
    """
    survey, notes = prepared(survey, by)
    rows: list[Row] = []
    views = {}
    by = by or ("region" if survey._has("v024") else None)
    for check in (_heaping, _displacement, _missing, partial(_small, by=by)):
        try:
            rows += check(survey)
        except InputError as error:
            notes.append(str(error))
    if survey._has("b5", "b7"):
        series = [Series(np.arange(4, 24), _deaths_by_month(survey)[4:24], shape="joined")]
        axes: dict[str, Any] = {
            "xlabel": "Age at death (completed months)",
            "ylabel": "Deaths reported",
        }
        views["heaping"] = partial(draw_series, series=series, from_zero="y", **axes)
    notes.append(
        f"Counts are unweighted. The flags are rules of thumb: heaping above {_MOST_HEAPING:g}, "
        f"displacement above {_MOST_DISPLACEMENT:g}, over {_MOST_MISSING:g}% missing, and under "
        f"{FEWEST_CHILDREN} children. No estimate is adjusted for them."
    )
    table = pd.DataFrame(rows, columns=["check", "value", "flag", "detail"])
    return Result(title="Data quality", notes=notes, _table=table, _views=views)


def _deaths_by_month(survey: Survey) -> Array:
    alive, age = survey._values("births", "b5", "b7")
    return np.bincount(age[(alive == 0) & (age >= 0)].astype(int), minlength=24)


def _heaping(survey: Survey) -> list[Row]:
    survey._need("heaping", "b5", "b7", kinds=(survey.kind,))
    deaths = _deaths_by_month(survey)
    index = float(ratio(deaths[12], deaths[[10, 11, 13, 14]].mean()))
    beside = ", ".join(f"{month} ({deaths[month]:,})" for month in (10, 11, 13, 14))
    detail = (
        f"Deaths at 12 months ({deaths[12]:,}) over the mean at {beside}. "
        "Heaping moves deaths from IMR to CMR."
    )
    return [("heaping at 12 months", index, index > _MOST_HEAPING, detail)]


def _displacement(survey: Survey) -> list[Row]:
    survey._need("displaced births", "b3", kinds=("IR", "BR"))
    birth, interview, calendar = survey._values("births", "b3", "v008", "v017")
    year = (birth - np.where(np.isnan(calendar), interview - 59, calendar)) // 12
    before, after = (year == -1).sum(), (year == 0).sum()
    index = float(ratio(before, after))
    detail = (
        f"Births in the year before the health questions start ({before:,}) over the year after "
        f"({after:,}). Births moved back to avoid the questions lower recent rates."
    )
    return [("displaced births", index, index > _MOST_DISPLACEMENT, detail)]


def _missing(survey: Survey) -> list[Row]:
    birth, whole, alive, age, flag = survey._values("births", "b3", "b10", "b5", "b7", "b13")
    living, born, died = survey._values("siblings", "mm2", "mm4", "mm8")
    undated = ~np.isin(living, (0, 1)) | ~(born < 9997) | ((living == 0) & ~(died < 9997))
    checks = {
        "birth dates missing (%)": ("b3", np.isnan(birth)),
        "birth dates imputed (%)": ("b10", whole > 1),
        "ages at death missing (%)": ("b7", np.isnan(age[alive == 0])),
        "ages at death imputed (%)": ("b13", flag[alive == 0] > 0),
        "siblings' survival or dates missing (%)": ("mm2", undated),
    }
    return [
        (name, share := 100 * bad.mean(), share > _MOST_MISSING, f"{bad.sum():,} of {len(bad):,}")
        for name, (variable, bad) in checks.items()
        if survey._has(variable) and len(bad)
    ]


def _small(survey: Survey, by: Names) -> list[Row]:
    segments, detail = Segments(survey, (0, 4), []), "Fewest at risk at any age, in five years."
    return [
        (
            f"children: {group_name(labels) or 'all'}",
            n := segments.totals(rows)[2].min(),
            n < FEWEST_CHILDREN,
            detail,
        )
        for labels, rows in survey._groups("births", by, [])
    ]
