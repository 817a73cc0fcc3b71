"""The options that several commands share."""

from collections.abc import Container
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

DEFAULT_OUT = Path("obsrisk-report")
_READ = "Reading the file"


def option(text: str, panel: str | None = None) -> Any:
    return Option(help=text, rich_help_panel=panel)


File = Annotated[Path, Argument(help="CSV, TSV, xlsx, Stata or SPSS.")]
Text = str | None
Several = list[str] | None
Out = Annotated[Path | None, option("Write report.html, tables and figures in this folder.")]
Csv = Annotated[bool, Option("--csv", help="Print only the headline table, as CSV.")]
By = Annotated[Several, option("Columns of groups, with commas between.")]
Drop = Annotated[bool, Option("--drop-missing", help="Leave out incomplete rows, and count them.")]
Sheet = Annotated[Text, option("The name of an xlsx sheet.", _READ)]
Encoding = Annotated[Text, option("Such as utf-8 or cp1251.", _READ)]
Delimiter = Annotated[Text, option("One character, or 'tab'.", _READ)]
Decimal = Annotated[Text, option("The decimal mark: '.' or ','.", _READ)]
HeaderRow = Annotated[int | None, option("The row of column names, from 1.", _READ)]


def reading_options(
    sheet: Text, encoding: Text, delimiter: Text, decimal: Text, header_row: int | None
) -> dict[str, Any]:
    """The keywords of ``read_table``."""
    return {
        "sheet": sheet,
        "encoding": encoding,
        "delimiter": delimiter,
        "decimal": decimal,
        "header_row": header_row,
    }


def names(given: Several, columns: Container[str] = ()) -> list[str]:
    """Names from repeated options or from commas, unless a column's own name has the comma."""
    parts = []
    for text in given or []:
        parts += [text] if text in columns else text.split(",")
    return [part.strip() for part in parts if part.strip()]
