"""Reading the sources of a national series into one checked table."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.columns import (
    find,
    find_optional,
    is_blank,
    name_key,
    numbers,
    refuse,
    rows_named,
)
from obsrisk.core.groups import as_it_looks
from obsrisk.core.inference.from_limits import (
    from_limits_note,
    has_limits,
    limits_in,
    se_from_limits,
)
from obsrisk.core.inference.intervals import exact_rate_ci, log_ci
from obsrisk.core.options import as_list
from obsrisk.core.result import Result
from obsrisk.core.trends.damped import EARLIEST_YEAR, LATEST_YEAR
from obsrisk.core.user_table import as_frame, source_notes
from obsrisk.errors import InputError, listed, nearest
from obsrisk.files import limits
from obsrisk.mmr.measures import PER_100_000
from obsrisk.mmr.national.kinds import FITTED_KINDS, KINDS, MATERNAL, PREGNANCY_RELATED
from obsrisk.mmr.national.own_results import as_sources, is_own_table
from obsrisk.notes import Assumption, Exclusion, Note, caution, of_kind
from obsrisk.rounding import years_text

_COUNTRY_NAME, _COUNTRY_CODE = ("country", "country_name"), ("iso3", "country_code")
COUNTRY_COLUMNS = (*_COUNTRY_NAME, *_COUNTRY_CODE)
_ESTIMATE = ("estimate", "mmr")
_USUAL_RELATIVE_SE = 0.12  # about the median of surveys
_FEWEST_DEATHS = 10
_OTHER_RATIO = 0.05  # an estimate so far from its own counts is not theirs, rounded
_KIND_OF = {name_key(one): name for name, kind in KINDS.items() for one in (name, *kind.spellings)}
_DEFINITION_OF = {name_key(name): name for name in (MATERNAL, PREGNANCY_RELATED)}


class Sources(NamedTuple):
    table: pd.DataFrame
    notes: list[Note]
    of_the_drawn: list[Note]  # the cautions of results that are drawn and not fitted
    countries: list[str]  # its name and its code, as far as they are known

    @property
    def fitted(self) -> pd.DataFrame:
        return self.table[self.table["fitted"]]


def read_sources(given: Any, country: str | None, confidence: float, of_limits: float) -> Sources:
    """From a table, one of our results, or a list of either. ``of_limits`` is their level."""
    parts = list(given) if isinstance(given, list | tuple) else [given]
    tables, countries, of_each_table = [], [], []
    notes: list[Note] = []
    of_the_drawn: list[Note] = []
    for part in parts:
        data, name, beside = _table_of(part)
        of_data = source_notes(data)
        if name or beside or is_own_table(data):
            data = as_sources(data, name or "A saved result", beside)
        every_row = len(data)
        data, named = rows_of_country(data, country, "The sources")
        if len(data) < every_row:
            said = f"Of {every_row:,} rows, the {len(data):,} of {country!r} were taken."
            notes.append(Assumption(advice=said))
        countries += named
        of_each_table.append(data)
        tables.append(table := _read(data, notes, confidence, of_limits))
        if name:
            notes += of_kind(of_data, "origin")
            cautions = [note.said_of(name) for note in of_kind(of_data, "caution")]
            (notes if table["fitted"].any() else of_the_drawn).extend(cautions)
        else:
            notes += of_data
    _refuse_several_countries(of_each_table)
    if not any(table["fitted"].any() for table in tables):
        raise InputError(f"No source can be fitted. Give one of the kinds {listed(FITTED_KINDS)}.")

    table = pd.concat(one for one in tables if len(one)).sort_values(
        ["start", "end", "kind"], ignore_index=True
    )
    _refuse_repeats(table)
    table["fitted"] &= ~_are_covered_by_inquiries(table, notes)
    sources = Sources(table, notes, of_the_drawn, countries or as_list(country))
    _refuse_too_little(sources.fitted)
    return sources


def _table_of(part: Any) -> tuple[pd.DataFrame, str, dict[str, Any]]:
    """Its table; its title, if it is a result; and what was given beside it."""
    beside = {}
    if isinstance(part, Mapping) and "result" in part:
        beside = dict(part)
        part = beside.pop("result")
    title = part.title if isinstance(part, Result) else ""
    return as_frame(part), beside.get("source", title), beside


def rows_of_country(
    data: pd.DataFrame, country: str | None, what: str
) -> tuple[pd.DataFrame, list[str]]:
    """The rows of one country, with those that name none, and what the table calls it."""
    columns = [data[name] for one in COUNTRY_COLUMNS if (name := find_optional(data, one))]
    found = [_names_in(column) for column in columns]
    if country is None or not any(found):
        if several := next((names for names in found if len(names) > 1), None):
            raise InputError(
                f"{what} are of several countries: {listed(several)}. Choose one with country=."
            )
        return data, [str(name) for names in found for name in names]
    for column in columns:
        if (is_its_own := column.astype(object).map(as_it_looks) == as_it_looks(country)).any():
            return rows_of_country(data[is_its_own | is_blank(column)], None, what)
    raise InputError(f"{what} have no country {country!r}. {nearest(country, found[0])}")


def _refuse_several_countries(tables: list[pd.DataFrame]) -> None:
    """Each table is of one country by now, but two tables may still name two."""
    for spellings in (_COUNTRY_NAME, _COUNTRY_CODE):
        cells: list[Any] = []
        for table in tables:
            if column := find_optional(table, *spellings):
                cells += table[column].tolist()
        if len(several := _names_in(pd.Series(cells, dtype=object))) > 1:
            raise InputError(
                f"The tables of sources name several countries: {listed(several)}. Give those of "
                "one country, under one name."
            )


def _names_in(column: pd.Series) -> list[Any]:
    """One spelling of each."""
    names = pd.Series(column[~is_blank(column)].unique(), dtype=object)
    return names[~names.map(as_it_looks).duplicated()].tolist()


def _read(data: pd.DataFrame, notes: list[Note], confidence: float, of_limits: float) -> Any:
    data = _without_blank_rows(data, notes)
    if data.empty:
        return pd.DataFrame({"fitted": np.zeros(0, dtype=bool)})
    kind = _chosen(data[find(data, "kind")], _KIND_OF)
    is_fitted = np.isin(kind, FITTED_KINDS)
    definition = _chosen(data[find(data, "definition")], _DEFINITION_OF, may_be_blank=~is_fitted)
    start, end = _periods(data)
    deaths, births = _counts(data)
    is_counted = ~np.isnan(deaths)
    estimate, se, lower, upper = _estimates(data, is_fitted & ~is_counted, of_limits, notes)

    of_counts = PER_100_000 * deaths / births
    if (is_unlike := np.abs(estimate - of_counts) > _OTHER_RATIO * of_counts + 0.5).any():
        where = rows_named(data[find(data, *_ESTIMATE)], is_unlike)
        notes.append(
            caution(
                "A source's counts do not give its own estimate. The counts were used.",
                advice=f"They differ in {where}. To use an estimate, leave its deaths blank.",
            )
        )
    has_no_interval = np.isnan(lower) | (of_limits != confidence)
    lower, upper = np.where(has_no_interval, log_ci(estimate, se, confidence), [lower, upper])
    exact = PER_100_000 * np.array(exact_rate_ci(deaths, births, confidence))
    name = find_optional(data, "source", "name")
    columns = {
        "source": "" if name is None else data[name].astype(object).fillna("").map(str).to_numpy(),
        "kind": kind,
        "start": start,
        "end": end,
        "definition": definition,
        "deaths": deaths,
        "births": births,
        "estimate": np.where(is_counted, of_counts, estimate),
        "se": np.where(is_counted, PER_100_000 * np.sqrt(deaths) / births, se),
        "lower": np.where(is_counted, exact[0], np.maximum(lower, 0)),
        "upper": np.where(is_counted, exact[1], upper),
        "fitted": is_fitted,
    }
    return pd.DataFrame(columns)


def _without_blank_rows(data: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """A sex-ratio estimate may have only its limits."""
    find(data, *_ESTIMATE, "deaths")
    names = [find_optional(data, name) for name in (*_ESTIMATE, "deaths", "se", "lower", "upper")]
    has_nothing = np.all([is_blank(data[name]) for name in names if name], axis=0)
    if has_nothing.any():
        where = rows_named(data[find(data, *_ESTIMATE, "deaths")], has_nothing)
        notes.append(Exclusion(advice=f"Left out, with no estimate and no deaths: {where}."))
    return data[~has_nothing]


def _chosen(column: pd.Series, known: Mapping[str, str], may_be_blank: Any = False) -> Array:
    """Each cell as one of our own names."""
    is_empty = is_blank(column)
    names = np.array([known.get(name_key(cell), "") for cell in column], dtype=object)
    remedy = f"Write one of {listed(dict.fromkeys(known.values()))}."
    refuse(column, is_empty & np.logical_not(may_be_blank), "is missing", remedy)
    refuse(column, (names == "") & ~is_empty, "is unknown", remedy)
    return names


def _optional(data: pd.DataFrame, *names: str, signed: bool = False) -> Array:
    name = find_optional(data, *names)
    if name is None:
        return np.full(len(data), np.nan)
    return numbers(data, name, allow_missing=True, signed=signed)


def _periods(data: pd.DataFrame) -> tuple[Array, Array]:
    if not find_optional(data, "start") and (name := find_optional(data, "year")):
        year = _years_in(data, name)
        remedy = "Give a period in the columns start and end."
        refuse(data[name], year % 1 != 0, "is not a whole year", remedy)
        return year, year + 1
    start, end = (_years_in(data, find(data, name)) for name in ("start", "end"))
    remedy = "A period ends where the next begins: the year 2015 is from 2015 to 2016."
    refuse(data[find(data, "end")], end <= start, "is not after the start", remedy)
    return start, end


def _years_in(data: pd.DataFrame, name: str) -> Array:
    column, remedy = data[name], "Give years, such as 2015, or 2015.5 for the middle of it."
    refuse(column, column.notna() & (column.dtype.kind in "Mm"), "holds dates", remedy)
    years = numbers(data, name, if_missing=remedy)
    refuse(column, (years < EARLIEST_YEAR) | (years > LATEST_YEAR), "is not a year", remedy)
    return years


def _counts(data: pd.DataFrame) -> tuple[Array, Array]:
    """Deaths and births, where a row has both. With deaths alone it must have an estimate."""
    deaths, births = _optional(data, "deaths"), _optional(data, "births", "live_births")
    if np.isnan(deaths).all():
        return deaths, deaths
    column = data[find(data, "deaths")]
    has_no_ratio = ~np.isnan(deaths) & np.isnan(births) & np.isnan(_optional(data, *_ESTIMATE))
    refuse(column, has_no_ratio, "has no births beside it", "Give the births, or an estimate.")
    refuse(column, ~np.isnan(deaths) & (births == 0), "has 0 births beside it", "Check the counts.")
    refuse(column, deaths > births, "is more than the births", "Check the counts.")
    is_counted = ~np.isnan(deaths + births)
    return np.where(is_counted, deaths, np.nan), np.where(is_counted, births, np.nan)


def _estimates(
    data: pd.DataFrame, is_needed: Array, of_limits: float, notes: list[Note]
) -> tuple[Array, Array, Array, Array]:
    """Each ``estimate se lower upper``. One that ``is_needed`` must be positive, and gets an se."""
    estimate, se = _optional(data, *_ESTIMATE, signed=True), _optional(data, "se")
    lower = upper = np.full(len(data), np.nan)
    if has_limits(data):
        lower, upper = limits_in(data, estimate)
    if not is_needed.any():
        return estimate, se, lower, upper
    column, remedy = data[find(data, *_ESTIMATE)], "Give ratios per 100,000 live births."
    refuse(column, is_needed & np.isnan(estimate), "is missing", "Fill it in, or remove the row.")
    refuse(column, is_needed & (estimate <= 0), "is not above 0", "Give its deaths and births.")
    refuse(column, is_needed & ((estimate < 1) | (estimate > PER_100_000)), "is no ratio", remedy)
    if (is_from_limits := is_needed & np.isnan(se) & ~np.isnan(lower)).any():
        se = np.where(is_from_limits, se_from_limits(estimate, lower, upper, "log", of_limits), se)
        notes.append(from_limits_note(of_limits))
    remedy = "Give its standard error, or leave that blank."
    refuse(column, is_needed & (se == 0), "has an se of 0", remedy)
    if (has_none := is_needed & np.isnan(se)).any():
        se = np.where(has_none, _USUAL_RELATIVE_SE * estimate, se)
        notes.append(
            Assumption(
                f"An estimate with no standard error was given one of {_USUAL_RELATIVE_SE:.0%} of "
                "itself, which is usual in surveys.",
                advice=f"That is so in {rows_named(column, has_none)}.",
            )
        )
    return estimate, se, lower, upper


def period_text(start: float, end: float) -> str:
    """Such as "2015", "2015–2017" for three whole years, or "2009.2 to 2016.2"."""
    if start % 1 or end % 1:
        return f"{start:.1f} to {end:.1f}"
    return years_text(start, end)


def names_of(sources: pd.DataFrame) -> list[str]:
    """Each source for a sentence."""
    return [
        f"{one['source'] or KINDS[one['kind']].words} ({period_text(one['start'], one['end'])})"
        for one in sources.to_dict("records")
    ]


def _refuse_repeats(table: pd.DataFrame) -> None:
    if len(table) > limits.SOURCES:
        raise InputError(
            f"{len(table):,} sources are past the limit of {limits.SOURCES:,}. Sum counts by year."
        )
    same_period = ["kind", "start", "end"]
    if (is_repeat := table.duplicated([*same_period, "definition", "estimate"])).any():
        raise InputError(
            f"There is a duplicate row of {listed(names_of(table[is_repeat]))}. Give each source "
            "once."
        )
    is_repeat = table.duplicated([*same_period, "source"]) & table["fitted"]
    if is_repeat.any():
        raise InputError(
            f"There are duplicate rows of {listed(names_of(table[is_repeat]))}, with other "
            "figures. Of one source's two definitions, keep the maternal. If they are two sources, "
            "name them in a column 'source'."
        )


def _are_covered_by_inquiries(table: pd.DataFrame, notes: list[Note]) -> Array:
    """An inquiry counts the registered deaths again. It covers a period if it holds half of it."""
    start, end, kind = (table[name].to_numpy() for name in ("start", "end", "kind"))
    inquiries = kind == "inquiry"
    overlap = np.minimum.outer(end, end[inquiries]) - np.maximum.outer(start, start[inquiries])
    covered = ratio(np.maximum(overlap, 0).sum(axis=1), end - start)
    is_covered = (kind == "registration") & (covered >= 0.5)
    if is_covered.any():
        years = ", ".join(map(period_text, start[is_covered], end[is_covered]))
        notes.append(
            Exclusion(f"Registration in {years} is set aside, since an inquiry covers that time.")
        )
    return is_covered


def _refuse_too_little(fitted: pd.DataFrame) -> None:
    deaths = fitted["deaths"]
    if deaths.notna().all() and deaths.sum() < _FEWEST_DEATHS:
        raise InputError(
            f"The sources have {deaths.sum():g} deaths in all, and a series needs "
            f"{_FEWEST_DEATHS}. Give their exact interval with mmr.central_rates."
        )
