"""Our own results as sources. Each is known by its columns, so its saved table serves as well."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from obsrisk.core.columns import find_optional, numbers
from obsrisk.errors import InputError, listed
from obsrisk.files.reading.cells import is_number
from obsrisk.mmr.national.kinds import MATERNAL, PREGNANCY_RELATED

_DEFINITIONS = {"MMR": MATERNAL, "PRMR": PREGNANCY_RELATED}
_MAY_BE_GIVEN = ("kind", "definition", "start", "end", "year", "source")
_KEPT = ("estimate", "se", "lower", "upper", "start", "end", "deaths", "births")
_SIGNS = {  # a column that only one method's table has, and what that says of its ratio
    "fieldwork_start": {"kind": "survey"},
    "sister_units": {"kind": "survey", "definition": PREGNANCY_RELATED},
    "includes_zero": {"kind": "sex ratio"},
    "denominator": {"kind": "facility"},
}
HOW_TO_PLACE = (
    "Give it with what it lacks, as in {'result': ratio, 'kind': 'inquiry', 'start': 2015, "
    "'end': 2018}. In a saved table, add those columns."
)


def is_own_table(table: pd.DataFrame) -> bool:
    """A user's table of sources names each one's definition, and ours never does."""
    is_predicted = "mmr" in table and ("cpr" in table or "prediction_lower" in table)
    has_a_ratio = is_predicted or _definitions(table).notna().any()
    return has_a_ratio and not find_optional(table, "definition")


def _definitions(table: pd.DataFrame) -> pd.Series:
    """That of each row which holds a ratio."""
    names = table.get("indicator", table.get("quantity", pd.Series(index=table.index)))
    return names.astype(object).map(_DEFINITIONS)


def as_sources(table: pd.DataFrame, name: str, given: Mapping[str, Any]) -> pd.DataFrame:
    """The table's ratios as rows of sources. What is ``given`` stands over what it says."""
    if unknown := [key for key in given if key not in _MAY_BE_GIVEN]:
        raise InputError(f"Beside a result, give only {listed(_MAY_BE_GIVEN)}: {listed(unknown)}.")
    if "mmr" not in table and _definitions(table).isna().all():
        raise InputError(f"{name!r} has no maternal or pregnancy-related mortality ratio.")
    rows, sources = _ratios(table)
    if sources.filter(["estimate", "upper"]).isna().all(axis=None):
        raise InputError(f"{name!r} has a blank for its ratio. See its notes.")
    year = find_optional(rows, "year", "period")
    if "fieldwork_start" in rows:
        sources["start"], sources["end"] = _survey_window(rows)
    elif "start" not in rows and year and rows[year].map(is_number).all():
        sources["year"] = rows[year]
    in_table = {key: rows[key] for key in ("kind", "source") if key in rows}
    if "year" in given:
        sources = sources.drop(columns=["start", "end"], errors="ignore")
    sources = sources.assign(**({"source": name} | in_table | dict(given)))

    lacking = [] if "kind" in sources else ["kind"]
    if "year" not in sources and not {"start", "end"} <= set(sources):
        lacking.append("period")
    if lacking:
        raise InputError(f"{name!r} does not say its {' or '.join(lacking)}. {HOW_TO_PLACE}")
    if sources.filter(["kind", "start", "end", "year"]).duplicated().any():
        raise InputError(f"{name!r} has ratios for several groups. Give that of the whole country.")
    return sources


def _ratios(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that hold the ratio, and the same in the columns of sources."""
    definition = _definitions(table)
    if definition.isna().all():
        said = {"kind": "predictor", "definition": MATERNAL}
        limits = {"prediction_lower": "lower", "prediction_upper": "upper"}
        predicted = table.filter(["mmr", *limits]).rename(columns={"mmr": "estimate"} | limits)
        return table, predicted.assign(**said)
    if "fieldwork_start" in table and (definition == MATERNAL).any():  # a survey has both
        definition = definition.where(definition == MATERNAL)
    rows = table[definition.notna()]
    sources = rows.filter(_KEPT).assign(definition=definition.dropna().to_numpy())
    for column, said in _SIGNS.items():
        if column in rows:
            sources = sources.assign(**said)
    if "denominator" in rows:
        sources = sources.assign(deaths=rows["events"], births=rows["denominator"])
    return rows, sources


def _survey_window(rows: pd.DataFrame) -> tuple[Any, Any]:
    """The years that the sisters were asked about, counted back from the middle of fieldwork."""
    first, last = (pd.PeriodIndex(rows[f"fieldwork_{end}"], freq="M") for end in ("start", "end"))
    middle = (_decimal_year(first) + _decimal_year(last)) / 2
    furthest_back = first.year - numbers(rows, "first_year")
    nearest_back = (last - 1).year - numbers(rows, "last_year")  # a window ends the month before
    return (middle - furthest_back).to_numpy(), (middle - nearest_back).to_numpy()


def _decimal_year(months: pd.PeriodIndex) -> Any:
    return months.year + (months.month - 1) / 12
