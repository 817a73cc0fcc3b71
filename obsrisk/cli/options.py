"""The options that several commands share."""

import inspect
from collections.abc import Callable, Container, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from obsrisk.errors import InputError

DEFAULT_OUT = Path("obsrisk-report")
_READ, _SHOWN, MAP = "Reading the file", "Tables and figures", "The map"


def option(text: str, panel: str | None = None, flags: str | None = None) -> Any:
    return Option(*filter(None, [flags]), help=text, rich_help_panel=panel)


_FORMATS = "CSV or other text, a workbook, Stata, SPSS, SAS or Parquet."
File = Annotated[Path, Argument(help=_FORMATS)]
FileOrDemo = Annotated[Path | None, Argument(help=_FORMATS)]
Text = str | None
Several = list[str] | None
By = Annotated[Several, option("Columns of groups, with commas between.")]
Drop = Annotated[bool, Option("--drop-missing", help="Leave out incomplete rows, and count them.")]
Full = Annotated[
    bool, option("Put in the report's appendix all that it usually leaves out.", _SHOWN, "--full")
]
KeepLevels = Annotated[
    bool, option("Do not merge a level that is too small with another.", _SHOWN, "--keep-levels")
]
Per = Annotated[
    Several, option("COLUMN=AMOUNT that a ratio is shown per, as 'grams=100 g'; repeat.", _SHOWN)
]
_REGIONS = "A table with the columns name and region, which renames and joins regions everywhere."
BoundaryFile = Annotated[Path | None, option("GeoJSON, or a zipped shapefile.", MAP)]
NameField = Annotated[
    Several, option("The boundaries' field of names, or several with commas between.", MAP)
]
LayerName = Annotated[Text, option("The layer, if the zip has several.", MAP)]
RegionFile = Annotated[Path | None, option(_REGIONS, MAP)]
STRATA_HELP = "The design's strata, such as v022 or v024,v025."
LIMITS_HELP = "The level of the table's lower and upper; by default 0.95."
CALENDAR_HELP = "Of the dates: gregorian, ethiopian, nepali or afghan."
Command = Callable[..., None]
Reading = dict[str, Any]  # the keywords of read_table


def _output_flags(
    *,
    out: Annotated[Path | None, option("Write report.html, report.docx, tables and figures here.")],
    csv: Annotated[bool, Option("--csv", help="Print only the headline table, as CSV.")] = False,
    label: Annotated[
        Several, option("NAME=WORDS, for a variable, level or heading; repeat.", _SHOWN)
    ] = None,
    digits: Annotated[
        int | None, option("The decimals of estimates and their CIs.", _SHOWN)
    ] = None,
) -> None:
    """Only its signature is used."""


def _reading_flags(
    *,
    codebook: Annotated[
        Path | None, option("What the columns mean, as obsrisk check suggests it.", _READ)
    ] = None,
    sheet: Annotated[Text, option("The name of a workbook's sheet.", _READ)] = None,
    encoding: Annotated[Text, option("Such as utf-8 or cp1251.", _READ)] = None,
    delimiter: Annotated[Text, option("One character, 'tab' or 'space'.", _READ)] = None,
    decimal: Annotated[Text, option("The decimal mark: '.' or ','.", _READ)] = None,
    header_row: Annotated[int | None, option("The row of column names, from 1.", _READ)] = None,
    missing: Annotated[
        Several, option("A word or code that means blank, or COLUMN=CODE; repeat for each.", _READ)
    ] = None,
    keep_rows: Annotated[
        bool, option("Keep totals, footnotes and second headers.", _READ, "--keep-rows")
    ] = False,
    row_names: Annotated[
        bool | None, option("Under a short header, whether rows open with a name.", _READ)
    ] = None,
    multiline: Annotated[
        bool | None, option("Whether a quoted cell may run over lines.", _READ)
    ] = None,
) -> None:
    """Only its signature is used."""


def with_shared_flags(out: Path | None = None) -> Callable[[Command], Command]:
    """Give a command the flags of its output, which ``run`` finds in its context.

    One that takes ``reading`` also gains the flags for reading a file, which reach it together.
    """

    def add_flags(command: Command) -> Command:
        own = dict(inspect.signature(command).parameters)
        output = dict(inspect.signature(_output_flags).parameters)
        output["out"] = output["out"].replace(default=out)
        reading = inspect.signature(_reading_flags).parameters if own.pop("reading", None) else {}

        @wraps(command)
        def with_flags(**given: Any) -> None:
            options = {name: given[name] for name in own}
            if reading:
                options["reading"] = {name: given[name] for name in reading}
                options["reading"]["missing"] = _missing(given["missing"])
            command(**options)

        flags = {**own, **output, **reading}
        with_flags.__signature__ = inspect.Signature([*flags.values()])  # type: ignore[attr-defined]
        with_flags.__annotations__ = {name: flag.annotation for name, flag in flags.items()}
        return with_flags

    return add_flags


def _missing(given: Several) -> dict[str | None, list[str]] | None:
    """The words of each column, and under None those of every column."""
    by_column: dict[str | None, list[str]] = {}
    for text in given or []:
        column, _, word = text.rpartition("=")
        by_column.setdefault(column or None, []).append(word)
    return by_column or None


def refuse_flags(options: Mapping[str, Any], fault: str) -> None:
    """Refuse the first of these that was given."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} {fault}.")


def check_hiv(hiv: float | None) -> None:
    """At once, since a report would only say that its section is not available."""
    if hiv is not None and not 0 <= hiv <= 100:
        raise InputError(f"--hiv is a percentage, and cannot be {hiv:g}.")


def assignments(given: Sequence[str] | None, how_to_write: str) -> dict[str, str]:
    """The values of a repeated NAME=VALUE option, by name."""
    values = {}
    for text in given or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(how_to_write)
        values[name] = value
    return values


def amounts(per: Several) -> dict[str, str]:
    return assignments(per, "Write --per as COLUMN=AMOUNT, as in --per 'grams=100 g'.")


def names(given: Several, columns: Container[str] = ()) -> list[str]:
    """Names from repeated options or from commas, unless a column's own name has the comma."""
    parts = []
    for text in given or []:
        parts += [text] if text in columns else text.split(",")
    return [part.strip() for part in parts if part.strip()]


def years(text: Text, how_to_write: str) -> list[int] | None:
    try:
        return None if text is None else [int(year) for year in names([text])]
    except ValueError:
        raise InputError(how_to_write) from None


def one_or_list(values: Several) -> str | list[str] | None:
    if not values:
        return None
    return values[0] if len(values) == 1 else list(values)
