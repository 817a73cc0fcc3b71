"""The headline table of ``obsrisk survey``."""

from collections.abc import Sequence

import pandas as pd

from obsrisk import dhs
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError
from obsrisk.notes import Method, Note, carried
from obsrisk.reports.panels import EVERYONE
from obsrisk.reports.survey_results import SurveyResults

_PER_1000 = "per 1,000 live births"
_PER_100_000 = "per 100,000 live births"
# Each estimator, its years before the survey, and the unit of each indicator that is taken from it.
_RATES = (
    (
        dhs.child_mortality,
        "0-4",
        {
            **dict.fromkeys(("NNMR", "PNMR", "IMR", "U5MR"), _PER_1000),
            "CMR": "per 1,000 alive at age 1",
        },
    ),
    (dhs.perinatal_mortality, "0-4", {"perinatal": "per 1,000 stillbirths and live births"}),
    (dhs.fertility, "0-2", {"TFR": "births per woman"}),
)
_NATIONAL_ONLY = ((dhs.maternal_mortality, "0-6", {"PRMR": _PER_100_000, "MMR": _PER_100_000}),)
_COLUMNS = ["indicator", "years_before", "estimate", "se", "lower", "upper", "unit"]
_FOR_PROGRAMS = [
    "small",
    "deft",
    "country",
    "fieldwork_start",
    "fieldwork_end",
    "first_year",
    "last_year",
]
_OF_SAMPLING_ERRORS = [
    "indicator",
    "years_before",
    "estimate",
    "se",
    "cases",
    "weighted_cases",
    "deft",
    "flag",
]
_APPENDIX_B = Method(
    "Cases are children, births or woman-years. The design effect, deft, is the error over that of "
    "a simple random sample of as many women."
)
_KEY = Method(
    "Limits are 95%. NNMR: first month. PNMR: rest of the first year. IMR: first year. CMR: "
    "ages 1 to 4. U5MR: under five. PRMR: pregnancy-related ratio. MMR: maternal ratio."
)


def headline(results: SurveyResults, by: list[str], unavailable: Sequence[Note]) -> Result:
    """The national rates, and then those of the groups that all of ``by`` make together."""
    wanted: list[tuple[list[str], tuple]] = [([], rate) for rate in (*_RATES, *_NATIONAL_ONLY)]
    if by:
        wanted += [(by, rate) for rate in _RATES]
    tables = []
    notes = [*results.survey.notes, _KEY]
    for groups, (estimator, years, units) in wanted:
        try:
            result = results.get(estimator, by=groups)
        except InputError:
            continue  # its own section says why
        rows = result.table[result.table["indicator"].isin(units)]
        if not groups:
            rows = rows.assign(**dict.fromkeys(by, EVERYONE))
        tables.append(rows.assign(years_before=years, unit=rows["indicator"].map(units)))
        notes += carried(result.notes)
    columns = list(dict.fromkeys([*by, *_COLUMNS, "flag", *_FOR_PROGRAMS]))
    table = pd.concat(tables or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)
    unshown = [*_FOR_PROGRAMS] if table["flag"].any() else ["flag", *_FOR_PROGRAMS]
    return Result(
        title="Headline rates",
        notes=[*notes, *unavailable],
        _table=table,
        _presentation=Presentation(unshown=unshown),
    )


def sampling_errors(results: SurveyResults) -> Result:
    """The national rates with their counts and design effects, as in DHS's Appendix B."""
    tables, notes = [], []
    for estimator, years, units in (*_RATES, *_NATIONAL_ONLY):
        try:
            result = results.get(estimator)
        except InputError:
            continue
        rows = result.table[result.table["indicator"].isin(units)]
        count = next(name for name in ("cases", "n", "exposure") if name in rows)
        rows = rows.assign(
            years_before=years, cases=rows[count], weighted_cases=rows[f"weighted_{count}"]
        )
        tables.append(rows[_OF_SAMPLING_ERRORS])
        notes += carried(result.notes)
    if not tables:
        raise InputError("The file gives no rates.")
    table = pd.concat(tables, ignore_index=True)
    return Result(
        title="Sampling errors",
        notes=[*notes, _APPENDIX_B],
        _table=table,
        _presentation=Presentation(unshown=[] if table["flag"].any() else ["flag"]),
    )
