"""Reading a recode: only the columns needed, a block at a time."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.columns import Array, Names, as_list, refuse
from obsrisk.core.design import SurveyDesign
from obsrisk.dhs.sources import WHICH_FILE, Source, opened
from obsrisk.dhs.survey import Survey
from obsrisk.dhs.variables import CALENDAR, GROUPING, HISTORIES, WOMEN, code_of, parse
from obsrisk.errors import InputError, nearest

Found = Mapping[tuple[str, int | None], str]
_OTHER_RECODES = {"hv": "household (HR or PR)", "mv": "men's or couples' (MR or CR)"}
_OLDEST_IN_KR = 84  # months


def read(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    strata: Names = None,
    columns: Names = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Survey:
    """Read a women's (IR) or births (BR) recode: a zip as downloaded, Stata, SPSS or a DataFrame.

    ``strata`` names the design's strata, by default the first of v023, v022 and v024 by v025 that
    the file fills. ``columns`` are further variables to keep. ``progress`` is called with a
    message for each block of rows. Other options are those of ``read_table``.

    >>> survey = ob.dhs.read(ob.simulate.survey(women=500, seed=1), strata=["v024", "v025"])
    >>> survey.kind, survey.design.strata
    ('IR', 'stratum')
    """
    extra = [code_of(name) for name in (*as_list(columns), *as_list(strata))]
    with opened(source, options) as file:
        found = {parse(name): name for name in file.columns}
        long = _check_recode(file, found)
        stems = {stem for stem, _ in found}
        for name in extra:
            if name not in stems:
                raise InputError(f"The file has no variable {name!r}. {nearest(name, stems)}")
        wanted = {*WOMEN, *extra, *(name for names in HISTORIES.values() for name in names)}
        wanted |= {"caseid", "v002", "v003"} if long else set()
        used = {k: v for k, v in found.items() if k[0] in wanted or k == (CALENDAR, 1)}
        labels = {k[0]: dict(file.labels[v]) for k, v in used.items() if v in file.labels}
        tables, calendar = _tables(file, used, set(extra), labels, long, progress)
        notes = list(file.notes)
    women, kind = tables["women"], "IR"
    for name in ("v005", "v008"):
        if name not in women:
            raise InputError(f"{file.name} has no values of {name}. {WHICH_FILE}")
        refuse(women[name], ~(women[name] >= 0), "is missing or negative", WHICH_FILE)
    if long:
        oldest = (
            women["v008"].to_numpy()[tables["births"]["woman"]] - tables["births"]["b3"]
        ).max()
        kind = "KR" if oldest < _OLDEST_IN_KR else "BR"
    design = _design(women, [code_of(name) for name in as_list(strata)], notes)
    if np.ptp(women["v008"]) > 40:
        notes.append("Interviews span years. If surveys are pooled, give each its own cluster ids.")
    again = partial(_again, source, strata, extra, options)
    return Survey(
        kind=kind,
        design=design,
        notes=tuple(notes),
        _tables=tables,
        _calendar=calendar,
        _labels=labels,
        _reread=again,
    )


def _again(
    source: Any, strata: Names, kept: list[str], options: Any, more: Sequence[str]
) -> Survey:
    return read(source, strata=strata, columns=[*kept, *more], **options)


def prepared(survey: Survey | pd.DataFrame, by: Names = None) -> tuple[Survey, list[str]]:
    """The survey with the variables of ``by`` read in, and the start of a result's notes."""
    if isinstance(survey, pd.DataFrame):
        survey = read(survey, columns=by)
    if not isinstance(survey, Survey):
        raise InputError(f"Give a survey from dhs.read(path), not a {type(survey).__name__}.")
    if lacking := [name for name in as_list(by) if not survey._has(code_of(name))]:
        survey = survey._reread(lacking)
    return survey, list(survey.notes)


def _check_recode(file: Source, found: Found) -> bool:
    """Whether the file has a row for each birth."""
    for prefix, kind in _OTHER_RECODES.items():
        if any((f"{prefix}{number}", None) in found for number in ("000", "001", "005")):
            raise InputError(f"{file.name} is a {kind} recode. {WHICH_FILE}")
    if ("p32", None) in found and ("b3", None) not in found:
        raise InputError(f"{file.name} is a pregnancies (GR) recode. {WHICH_FILE}")
    if lacking := [name for name in ("v005", "v008") if (name, None) not in found]:
        raise InputError(f"{file.name} is not a DHS recode: it lacks {lacking[0]}. {WHICH_FILE}")
    if len(found) < len(file.columns):
        raise InputError(f"{file.name} has columns that differ only in case. Remove the repeats.")
    return ("b3", None) in found


def _tables(
    file: Source,
    used: Found,
    extra: set[str],
    labels: dict[str, dict[Any, str]],
    long: bool,
    progress: Callable[[str], None] | None,
) -> tuple[dict[str, pd.DataFrame], Array | None]:
    of_births = {s for s, slot in used if s in extra and (slot or s[0] in "bm") and s[:2] != "mm"}
    histories = HISTORIES | {"births": (*HISTORIES["births"], *sorted(of_births))}
    own = {s: name for (s, slot), name in used.items() if not slot and s not in histories["births"]}
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in ("women", *histories)}
    calendars, count = [], 0
    for block in file.blocks(list(used.values())):
        texts = GROUPING | extra - WOMEN | {"caseid"}
        women = {
            s: block[name].array if s in texts else _codes(block[name]) for s, name in own.items()
        }
        parts["women"].append(pd.DataFrame(women))
        for name, variables in histories.items():
            parts[name].append(_history(block, used, variables, count, long and name != "births"))
        if (CALENDAR, 1) in used and not long:
            calendars.append(_calendar(block[used[CALENDAR, 1]]))
        count += len(block)
        if progress:
            progress(f"Read {count:,} rows")
    if not count:
        raise InputError(f"{file.name} has no rows. {WHICH_FILE}")
    tables = {name: pd.concat(parts.pop(name), ignore_index=True) for name in list(parts)}
    if long:
        tables["women"] = _mothers(tables["women"], tables["births"])
    for table in tables.values():
        for name in list(table):
            if table[name].isna().all() and name not in ("woman", "b6", "b7", "mm8"):
                del table[name]
            elif table[name].dtype.kind not in "fiub":
                codes, levels = pd.factorize(table[name], sort=table[name].dtype == "category")
                table[name], labels[name] = (
                    np.where(codes < 0, np.nan, codes),
                    dict(enumerate(levels)),
                )
            elif not isinstance(table[name].dtype, np.dtype):
                table[name] = _codes(table[name])
    calendar = np.concatenate(calendars) if calendars else None
    return tables, calendar if calendar is not None and calendar.any() else None


def _codes(column: pd.Series, dtype: type = float) -> Array:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
        return column.to_numpy(dtype)
    values = pd.to_numeric(column.astype(object), errors="coerce")
    remedy = "Give dhs.read the file itself, or read it with convert_categoricals=False."
    refuse(column, values.isna() & column.notna(), "holds labels in place of codes", remedy)
    return values.to_numpy(dtype, na_value=np.nan)


def _history(
    block: pd.DataFrame, used: Found, variables: Sequence[str], offset: int, skip: bool
) -> pd.DataFrame:
    """Slots side by side to a row for each slot in use."""
    slots = sorted({slot or 0 for stem, slot in used if stem in variables[:2] and not skip})

    def spread(stem: str) -> Array:
        values = np.full((len(block), len(slots)), np.nan, dtype=np.float32)
        for i, slot in enumerate(slots):
            if (name := used.get((stem, slot or None))) is not None:
                values[:, i] = _codes(block[name], np.float32)
        return values

    filled = ~np.isnan(spread(variables[0])) | ~np.isnan(spread(variables[1]))
    present = {stem for stem, _ in used} if slots else set()
    table = {"woman": (np.nonzero(filled)[0] + offset).astype(np.int32)}
    return pd.DataFrame(
        table | {stem: spread(stem)[filled] for stem in variables if stem in present}
    )


def _calendar(column: pd.Series) -> Array:
    """Without its leading blanks, so that it reads alike whether or not a file kept them."""
    texts = [t.strip().encode("ascii", "replace") if isinstance(t, str) else b"" for t in column]
    return np.array(texts, dtype="S120").view(np.uint8).reshape(len(texts), -1)


def _mothers(rows: pd.DataFrame, births: pd.DataFrame) -> pd.DataFrame:
    """One row for each mother of a file that has a row for each birth."""
    if "caseid" in rows or {"v001", "v002", "v003"} <= set(rows):
        # Other columns may differ between a mother's births, and then keep her rows apart.
        mother = (
            rows.groupby(list(rows), sort=False, dropna=False, observed=True).ngroup().to_numpy()
        )
        births["woman"] = mother[births["woman"]]
        rows = rows.iloc[np.unique(mother, return_index=True)[1]]
    return rows.drop(columns="caseid", errors="ignore").reset_index(drop=True)


def _design(women: pd.DataFrame, strata: list[str], notes: list[str]) -> SurveyDesign:
    def filled(names: Sequence[str]) -> bool:
        whole = all(name in women for name in names) and women[list(names)].notna().all(axis=None)
        return bool(whole and len(women[list(names)].drop_duplicates()) > 1)

    cluster = next((name for name in ("v021", "v001") if filled([name])), None)
    if cluster is None:
        raise InputError("The file needs v021 or v001, filled and with two or more clusters.")
    if strata and not filled(strata):
        raise InputError(f"The strata ({', '.join(strata)}) have missing values or only one value.")
    usual = (["v023"], ["v022"], ["v024", "v025"])
    strata = strata or next((names for names in usual if filled(names)), [])
    if not women["v005"].any():
        raise InputError("The weight v005 is 0 in every row.")
    women["weight"], women["cluster"] = women["v005"] / 1e6, women[cluster]
    if strata:
        women["stratum"] = women[strata[0]] if len(strata) == 1 else women.groupby(strata).ngroup()
    notes.append(
        f"Weights are v005 / 1,000,000, clusters {cluster} and strata "
        f"{' by '.join(strata) or 'none'}."
    )
    return SurveyDesign("weight", "cluster", "stratum" if strata else None)
