"""Finding and checking the columns of a user's table."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from obsrisk.core.result import Result, origins
from obsrisk.errors import InputError, listed, nearest, warn
from obsrisk.files import limits
from obsrisk.files.cells import is_number

Array = NDArray[Any]
Names = str | Sequence[str] | None
DROP_HINT = "Fill them in, or leave those rows out with drop_missing=True (--drop-missing)."


def as_frame(data: object) -> pd.DataFrame:
    if isinstance(data, Result):
        table = data.table
        table.attrs["notes"] = tuple(origins(data.notes))
        return table
    if isinstance(data, dict):
        try:
            data = pd.DataFrame(data if any(map(np.ndim, data.values())) else [data])
        except ValueError as error:
            raise InputError(f"The columns do not make a table: {error}.") from None
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"Give the data as a DataFrame, not a {type(data).__name__}. "
            "Read a file with obsrisk.read_table(path)."
        )
    if data.empty:
        raise InputError("The data has no rows.")
    return data


def source_notes(data: pd.DataFrame) -> list[str]:
    """What the reader or simulator had to say about this table."""
    notes = data.attrs.get("notes", ())
    return [notes] if isinstance(notes, str) else list(notes)


def as_list(names: Names) -> list[str]:
    return [] if names is None else [names] if isinstance(names, str | int) else list(names)


def _key(name: object) -> str:
    return re.sub(r"[\s_-]+", "_", str(name).strip().casefold())


def find_optional(data: pd.DataFrame, *names: str) -> str | None:
    """The column with one of these names, whatever its case and spacing."""
    for name in names:
        found = [c for c in data.columns if c == name]
        found = found or [c for c in data.columns if _key(c) == _key(name)]
        if len(found) > 1:
            raise InputError(f"More than one column is called {name!r}: {listed(found)}.")
        if found:
            return found[0]
    return None


def find(data: pd.DataFrame, name: str, *aliases: str) -> str:
    if not isinstance(name, str | int):
        raise InputError(f"Name a column of the data; {type(name).__name__} is not a name.")
    found = find_optional(data, name, *aliases)
    if found is None:
        raise InputError(f"There is no column {name!r}. {nearest(name, data.columns)}")
    return found


def refuse(column: pd.Series, bad: Any, fault: str, remedy: str) -> None:
    """Raise if any row is bad, naming the column, the first rows and the remedy."""
    bad = np.asarray(bad)
    if not bad.any():
        return
    first = column[bad].head(3)
    rows = ", ".join(f"{row}" + f" ({listed([v])})" * bool(pd.notna(v)) for row, v in first.items())
    count = f"{bad.sum():,} rows" if bad.sum() > 1 else "1 row"
    raise InputError(f"Column {column.name!r} {fault} in {count}, first at index {rows}. {remedy}")


def numbers(
    data: pd.DataFrame,
    name: str,
    *,
    signed: bool = False,
    allow_missing: bool = False,
    if_missing: str = "Fill them in or remove those rows.",
) -> Array:
    """A private copy of a column as finite floats, by default not negative."""
    column = data[find(data, name)]
    if column.dtype.kind in "Mm":
        raise InputError(
            f"Column {column.name!r} holds dates or durations, not numbers. "
            "Build a cohort from dates with Cohort.from_dates (--start, --death, --last-seen)."
        )
    parsed = column
    if column.dtype.kind not in "fiub":
        parsed = pd.to_numeric(column.astype(object), errors="coerce")
        bad = parsed.isna() & column.notna()
        words = bad & ~column.astype(object).map(is_number)
        refuse(
            column,
            words if words.any() else bad,
            "is not a number",
            "Correct those cells, and write every number with the same decimal mark.",
        )
    plain = isinstance(parsed.dtype, np.dtype)
    values = np.array(parsed if plain else parsed.to_numpy(float, na_value=np.nan), dtype=float)
    low, high = values.min(), values.max()
    if not (np.isfinite(low) and np.isfinite(high)) or (low < 0 and not signed):
        refuse(column, np.isnan(values) & (not allow_missing), "is missing", if_missing)
        refuse(column, np.isinf(values), "is infinite", "Give finite values.")
        remedy = "Values must be 0 or more; set codes for 'unknown' to missing."
        refuse(column, (values < 0) & (not signed), "is negative", remedy)
    return values


def refuse_collinear(x: Array, names: Sequence[str]) -> None:
    """Raise if a centred column is a sum of multiples of those before it."""
    products = x.T @ x
    products /= np.sqrt(np.outer(np.diag(products), np.diag(products)))
    for i in range(1, len(names)):
        mix = np.linalg.solve(products[:i, :i], products[:i, i])
        if 1 - mix @ products[:i, i] < 1e-9:
            others = [name for name, part in zip(names, mix, strict=False) if abs(part) > 1e-4]
            raise InputError(
                f"{names[i]!r} is collinear with {listed(others)}: it says nothing that they do "
                "not. Leave one of them out."
            )


def complete_rows(data: pd.DataFrame, names: Iterable[str], drop: bool, notes: list[str]) -> Array:
    """Which rows have all these columns. Dropping needs a request, and is noted."""
    keep, counts = np.ones(len(data), dtype=bool), []
    for name in dict.fromkeys(names):
        missing = data[name].isna().to_numpy()
        if missing.any():
            refuse(data[name], missing & (not drop), "is missing", DROP_HINT)
            counts.append(f"{missing.sum():,} in {name!r}")
            keep &= ~missing
    if not keep.any():
        raise InputError(f"No row is left without missing values ({', '.join(counts)}).")
    if counts:
        notes.append(
            f"Dropped {(~keep).sum():,} of {len(keep):,} rows with missing values "
            f"({', '.join(counts)})."
        )
    return keep


def grouping(data: pd.DataFrame, by: Names) -> list[str]:
    """The columns named in ``by``, which must have a label in every row."""
    names = [find(data, name) for name in as_list(by)]
    complete_rows(data, names, False, [])
    return names


def levels_of(column: pd.Series, most: int | None = None) -> tuple[Array, list[Any]]:
    """Integer codes (-1 if missing) and the levels present, in category or sorted order."""
    most = most or limits.GROUPS
    codes, found = pd.factorize(column)
    if len(found) > most:
        raise InputError(
            f"Column {column.name!r} has {len(found):,} different values, past the limit of "
            f"{most:,} groups. Is it an id or a measurement? Group it into categories first."
        )
    try:
        order = np.asarray(found.argsort())
    except TypeError:
        order = np.asarray(found.astype(str).argsort())
    levels = [int(v) if isinstance(v, float) and v.is_integer() else v for v in found[order]]
    if len({" ".join(str(level).casefold().split()) for level in levels}) < len(levels):
        warn(
            f"Column {column.name!r} has labels that differ only in case or spacing "
            f"({listed(levels)}). They count as different groups."
        )
    return np.append(np.argsort(order), -1)[codes], levels


def split(data: pd.DataFrame, by: Sequence[str]) -> list[tuple[dict[str, Any], Array]]:
    """Each group's labels and row positions. Rows with a missing label are in no group."""
    if not by:
        return [({}, np.arange(len(data)))]
    coded = [levels_of(data[name]) for name in by]
    frame = pd.DataFrame({i: codes for i, (codes, _) in enumerate(coded)})
    groups = frame.groupby(list(frame.columns)).indices
    if len(groups) > limits.GROUPS:
        raise InputError(
            f"{listed(by)} make {len(groups):,} groups, past the limit of {limits.GROUPS:,}."
        )
    return [
        ({name: coded[i][1][code] for i, (name, code) in enumerate(zip(by, key, strict=True))}, at)
        for key, at in ((np.atleast_1d(key), at) for key, at in sorted(groups.items()))
        if key.min() >= 0
    ]


def stack(parts: Iterable[tuple[dict[str, Any], pd.DataFrame]]) -> pd.DataFrame:
    """One tidy table from the groups' tables, with each label as a leading column."""
    tables = []
    for labels, table in parts:
        if clash := set(labels) & set(table.columns):
            raise InputError(
                f"The result has its own column {listed(clash)}. Rename the grouping column."
            )
        tables.append(table.assign(**{str(k): v for k, v in labels.items()}))
        tables[-1] = tables[-1][[*map(str, labels), *table.columns]]
    return pd.concat(tables, ignore_index=True)


def ratio(top: Any, bottom: Any, otherwise: float = np.nan) -> Array:
    """``top / bottom``, or ``otherwise`` where ``bottom`` is not above 0."""
    with np.errstate(all="ignore"):
        return np.where(np.asarray(bottom) > 0, np.divide(top, bottom), otherwise)


def group_name(labels: dict[str, Any]) -> str:
    return ", ".join(map(str, labels.values()))


def quantity(name: str, value: object, *, positive: bool = False) -> float:
    """An option that must be a finite number, 0 or more (or above 0)."""
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        number = np.nan
    if not np.isfinite(number) or number < 0 or (positive and number == 0):
        bound = "above 0" if positive else "of 0 or more"
        raise InputError(f"{name} must be a finite number {bound}, not {value!r}.")
    return number


def as_times(values: Any, name: str = "times") -> Array:
    """Times of any shape as floats that are 0 or more."""
    try:
        times = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {values!r}.") from None
    if not (times >= 0).all():
        raise InputError(f"{name} must not be negative or missing: {listed(times[~(times >= 0)])}.")
    return times


def as_breaks(values: Any, name: str = "breaks") -> Array:
    breaks = as_times(values, name)
    if breaks.ndim != 1 or len(breaks) < 2:
        raise InputError(f"{name} needs at least two times, such as [0, 1, 12, 60].")
    if len(breaks) > limits.INTERVALS + 1:
        raise InputError(
            f"{name} make {len(breaks) - 1:,} intervals, past the limit of {limits.INTERVALS:,}. "
            "Use wider intervals, or kaplan_meier."
        )
    if not (rising := breaks[1:] > breaks[:-1]).all():
        at = int(np.argmin(rising))
        raise InputError(f"{name} must rise, but {breaks[at + 1]:g} follows {breaks[at]:g}.")
    return breaks
