"""What ``obsrisk areas`` was given: surveys, a table of estimates, or a simulated country."""

import zipfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from obsrisk import dhs, simulate
from obsrisk.areas.geography.names import Regions, names_in
from obsrisk.core.handle import behind
from obsrisk.core.user_table import source_notes, with_notes
from obsrisk.dhs.reading.read import NotARecode
from obsrisk.dhs.recode.survey import Survey
from obsrisk.errors import InputError
from obsrisk.files.read_table import existing_file, read_table
from obsrisk.files.reading import formats, statistical
from obsrisk.reports.document.opening import survey_understood
from obsrisk.reports.document.run import Run
from obsrisk.simulate.regions import Country
from obsrisk.wording import series_of

_IF_A_TABLE = (
    " A table of direct estimates needs the columns estimate and se. To map a column as it is, "
    "give --map."
)


class Surveys(NamedTuple):
    surveys: Sequence[Survey]
    name: str
    understood: str
    country: Country | None = None  # if they were simulated


def estimates_in(files: Sequence[Path], reading: Mapping[str, Any]) -> pd.DataFrame | None:
    """The table of direct estimates, unless the files are surveys."""
    if not _may_be_a_table(files[0], reading["encoding"]):
        return None
    table = read_table(files[0], **reading)
    if not _has_estimates(table.columns):
        return None
    if len(files) > 1:
        raise InputError("Give one table of estimates, with any surveys in a column 'survey'.")
    return table


def _may_be_a_table(file: Path, encoding: str | None) -> bool:
    """Whether a file may be a table of estimates, without reading all of a large survey."""
    if file.is_dir():
        return False
    kind = formats.format_of(existing_file(file))
    if kind == "zip":
        with formats.unpacking(file, kind), zipfile.ZipFile(file) as archive:
            endings = {Path(name).suffix.lower() for name in archive.namelist()}
        return bool(endings & set(formats.TABLES)) and not endings & {".dta", ".sav"}
    if kind in ("stata", "spss"):
        return _has_estimates(statistical.describe(file, encoding)[0])
    return True


def _has_estimates(columns: Iterable[Any]) -> bool:
    return any(str(column).strip().casefold() in ("estimate", "se") for column in columns)


def renamed(table: pd.DataFrame, area: str, regions: Regions) -> pd.DataFrame:
    """The table with its areas mapped. The rows of areas that are joined stay apart."""
    names = names_in(table[area])
    mapped = names.map(regions.region_of)
    kept = table.assign(**{area: mapped})[mapped != ""]
    kept = with_notes(kept, [*source_notes(table), *regions.notes(names.unique(), "the table")])
    return kept


def read_surveys(files: Sequence[Path], options: Mapping[str, Any], run: Run) -> Surveys:
    surveys, sentences = [], []
    for done, file in enumerate(files):
        run.progress(f"Reading {file.name}", done, len(files))
        try:
            surveys.append(dhs.read(file, **options))
        except InputError as error:
            whose = "" if file.name in str(error) else f"In {file.name}: "
            may_be_a_table = len(files) == 1 and isinstance(error, NotARecode)
            hint = _IF_A_TABLE if may_be_a_table else ""
            raise InputError(f"{whose}{error}{hint}") from None
        sentences.append(survey_understood(behind(surveys[-1]), file.name))
    return Surveys(surveys, series_of([file.name for file in files]), " ".join(sentences))


def simulated_surveys() -> Surveys:
    country = simulate.country(seed=1)
    sizes = "; ".join(behind(survey).describe_size() for survey in country.surveys)
    understood = f"{len(country.surveys)} surveys of one country were simulated: {sizes}."
    return Surveys(country.surveys, "a simulated country", understood, country)
