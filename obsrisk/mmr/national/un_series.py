"""The UN's estimates, from a user's own download. They are drawn beside ours, and never fitted."""

import re
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.columns import find, find_optional, numbers, refuse
from obsrisk.core.groups import as_it_looks
from obsrisk.core.inference.from_limits import has_limits, limits_in
from obsrisk.core.user_table import as_frame, source_notes
from obsrisk.errors import InputError, listed
from obsrisk.mmr.national.sources import COUNTRY_COLUMNS, rows_of_country
from obsrisk.notes import Note

_WORLD_BANK_CODE = "SH.STA.MMRT"
_YEAR = re.compile(r"((?:19|20)\d\d)(?:\.0| \[YR\d{4}\])?")  # as the World Bank heads a column


def read_un_series(given: Any, countries: list[str], notes: list[Note]) -> pd.DataFrame:
    """``year estimate lower upper``, from a row for each year or a column for each."""
    download = as_frame(given)
    notes += [note.said_of("The UN's series") for note in source_notes(download)]
    data = _of_the_country(_of_the_ratio(download), countries)
    years = {name: int(year[1]) for name in data if (year := _YEAR.fullmatch(str(name).strip()))}
    series = _from_columns(data, years) if years else _from_rows(data)
    series = series.dropna(subset="estimate").sort_values("year", ignore_index=True)
    if series.empty:
        raise InputError("The UN's series has no estimate for this country.")
    return series


def _of_the_ratio(data: pd.DataFrame) -> pd.DataFrame:
    code = find_optional(data, "indicator_code", "series_code")
    if code is None:
        return data
    if not (is_the_ratio := data[code] == _WORLD_BANK_CODE).any():
        raise InputError(f"The World Bank's file lacks {_WORLD_BANK_CODE}, the UN's ratio.")
    return data[is_the_ratio]


def _of_the_country(data: pd.DataFrame, countries: list[str]) -> pd.DataFrame:
    """By whichever of the sources' names and codes the download has."""
    columns = filter(None, (find_optional(data, name) for name in COUNTRY_COLUMNS))
    known = {as_it_looks(name) for column in columns for name in data[column].unique()}
    in_both = [name for name in countries if as_it_looks(name) in known]
    country = next(iter(in_both or countries), None)
    return rows_of_country(data, country, "The UN's estimates")[0]


def _from_columns(data: pd.DataFrame, years: dict[Any, int]) -> pd.DataFrame:
    if len(data) > 1:
        raise InputError("With a column for each year, give the UN's series as one row.")
    values = [numbers(data, name, allow_missing=True)[0] for name in years]
    series = pd.DataFrame({"year": years.values(), "estimate": values})
    return series.assign(lower=np.nan, upper=np.nan)


def _from_rows(data: pd.DataFrame) -> pd.DataFrame:
    year = numbers(data, "year")
    remedy = "Give one row of the UN's series for each year."
    refuse(data[find(data, "year")], pd.Index(year).duplicated(), "repeats a year", remedy)
    estimate = numbers(data, _column_of_ratios(data), allow_missing=True)
    lower, upper = limits_in(data, estimate) if has_limits(data) else (np.nan, np.nan)
    return pd.DataFrame({"year": year, "estimate": estimate, "lower": lower, "upper": upper})


def _column_of_ratios(data: pd.DataFrame) -> str:
    if named := find_optional(data, "estimate", "mmr", "maternal_ratio", "value"):
        return named
    others = [name for name in data.select_dtypes("number") if name != find(data, "year")]
    if len(others) != 1:
        raise InputError(
            f"Call the column of the UN's ratios 'estimate'. The table has {listed(data.columns)}."
        )
    return str(others[0])
