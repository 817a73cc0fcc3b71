"""The headline table of ``obsrisk survey``."""

from collections.abc import Sequence

import pandas as pd

from obsrisk import dhs
from obsrisk.core.result import Result
from obsrisk.errors import InputError
from obsrisk.notes import Method, Note, carried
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
_KEY = Method(
    "Limits are 95%. NNMR: first month. PNMR: rest of the first year. IMR: first year. CMR: "
    "ages 1 to 4. U5MR: under five. PRMR: pregnancy-related ratio. MMR: maternal ratio."
)


def headline(results: SurveyResults, by: list[str], unavailable: Sequence[Note]) -> Result:
    """The national rates, and then those of the groups."""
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
            rows = rows.assign(**dict.fromkeys(by, "all"))
        tables.append(rows.assign(years_before=years, unit=rows["indicator"].map(units)))
        notes += carried(result.notes)
    columns = [*by, "indicator", "years_before", "estimate", "se", "lower", "upper", "unit"]
    table = pd.concat(tables or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)
    return Result(title="Headline rates", notes=[*notes, *unavailable], _table=table)
