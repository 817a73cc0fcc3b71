"""The one reader of users' tables."""

import tempfile
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import IO, Any, Literal

import pandas as pd

from obsrisk.errors import InputError, listed, nearest
from obsrisk.files import limits
from obsrisk.files.codebook.applying import Applied
from obsrisk.files.codebook.codebook import Codebook, under_its_header, with_usual_names
from obsrisk.files.frames import read_parquet, to_pandas
from obsrisk.files.missing import unread_notes
from obsrisk.files.reading import formats
from obsrisk.files.reading.cells import Grid
from obsrisk.files.reading.column_types import typed_table
from obsrisk.files.reading.fast_text import read_clean_text
from obsrisk.files.reading.find_table import find_table
from obsrisk.files.reading.formats import unpack_table
from obsrisk.files.reading.ods import Ods
from obsrisk.files.reading.options import Missing, Options
from obsrisk.files.reading.source import remember
from obsrisk.files.reading.text import decode, split_cells
from obsrisk.files.reading.variables import read_variables
from obsrisk.files.reading.workbooks import Workbook, Xls, Xlsx, readable, sheet_grid
from obsrisk.notes import Assumption, Note, as_note, notes_in, of_kind, warned

_OF_TEXT = ("delimiter", "row_names", "multiline")
_OF_CELLS = (*_OF_TEXT, "decimal", "header_row")


def read_table(
    path: str | PathLike[str],
    *,
    codebook: str | PathLike[str] | pd.DataFrame | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header_row: int | None = None,
    missing: Missing = None,
    keep_rows: bool = False,
    row_names: bool | None = None,
    multiline: bool | None = None,
) -> pd.DataFrame:
    """Read a table as people really save it.

    It may be CSV or other text, xlsx, xls, ods, Stata, SPSS, SAS or Parquet, alone or in a zip or
    gzip file. What the file settles is detected, and the options overrule that. Where it has two
    readings, ``InputError`` names the option that chooses.

    Parameters
    ----------
    path : str or path
        The file. It is never written to.
    codebook : str, path or DataFrame, optional
        A table that renames and labels columns, recodes values, and says which columns are dates,
        numbers, gestations and so on. ``check_register`` suggests one. A cell that cannot be read
        as it says is missing, and is counted in a note.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. By default the first with a table.
    encoding : str, optional
        The text's encoding, such as "utf-8" or "cp1251".
    delimiter : str, optional
        One character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark.
    header_row : int, optional
        The row of column names, counted from 1 as a spreadsheet does.
    missing : list or dict, optional
        Words or codes that mean a blank: a list for every column, such as ``["unknown"]``, or a
        list for each of some, such as ``{"weight": [9999]}``, where the key None means all.
    keep_rows : bool
        Keep totals, footnotes and second header rows as records.
    row_names : bool, optional
        Under a header that is one cell short, whether rows open with a row name. If not, the
        last column has no name.
    multiline : bool, optional
        Whether a cell in quotation marks may run over several lines.

    Returns
    -------
    DataFrame
        The file's own columns, with repeated names numbered, as ``note [1]``. Whatever was
        skipped or inferred is listed in ``frame.attrs["notes"]``, and goes on into the notes of
        results.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("births.csv").write_text("Ward 3\\nmonths;died\\n1,5;yes\\n12;no\\n")
    >>> ob.read_table("births.csv")
       months died
    0     1.5  yes
    1    12.0   no
    """
    options = Options(
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header_row=header_row,
        missing=missing,
        keep_rows=bool(keep_rows),
        row_names=row_names,
        multiline=multiline,
    )
    file = existing_file(path)
    limits.check_size(file.name, file.stat().st_size, limits.TEXT_BYTES)
    notes: list[Note] = []
    kind = formats.format_of(file)
    if kind in formats.PACKED:
        with tempfile.TemporaryDirectory() as folder:
            table = unpack_table(file, kind, Path(folder), limits.TEXT_BYTES, notes)
            frame = _read(table, formats.format_of(table), options, notes)
    else:
        frame = _read(file, kind, options, notes)
    frame.attrs["notes"] = (*_origin_notes(frame, notes), *notes)
    if codebook is None:
        return frame
    applied = Applied.of(frame, read_codebook(codebook, frame.columns), decimal)
    applied.refuse_open_questions()
    data = applied.data()
    warned(note for note in data.attrs["notes"] if note not in notes)
    return data


def read_codebook(given: Any, columns: Iterable[Any]) -> Codebook:
    """A file's cells are taken as they were typed, since "?" and "NA" may be values to recode."""
    if (table := to_pandas(given)) is not None:
        return Codebook.of(with_usual_names(table), columns)
    file = existing_file(given)
    limits.check_size(file.name, file.stat().st_size, limits.TEXT_BYTES)
    kind = formats.format_of(file)
    if kind not in ("text", *formats.WORKBOOKS):
        raise InputError(f"A codebook is a CSV file or a sheet, and {file.name} is neither.")
    try:
        grid = _grid_of(file, kind, Options(), [])
    except InputError as error:
        raise InputError(f"The codebook cannot be read. Save it as xlsx or CSV. {error}") from None
    return Codebook.of(under_its_header(grid.cells), columns)


def _origin_notes(frame: pd.DataFrame, notes: list[Note]) -> list[Note]:
    """A file has no notes, so our own mark simulated or recovered data in a column."""
    if "origin" not in frame or of_kind(notes, "origin"):
        return []
    return of_kind((as_note(f"{one}.") for one in frame["origin"].dropna().unique()), "origin")


def _read(file: Path, kind: str, options: Options, notes: list[Note]) -> pd.DataFrame:
    _check_options(file, kind, options, notes)
    if kind in formats.PACKED:
        raise InputError(f"{file.name} is a {kind} file inside another. Unpack it first.")
    if kind in formats.STATISTICAL:
        return read_variables(file, kind, options, notes)
    if kind == "parquet":
        frame = read_parquet(file)
        notes += notes_in(frame.attrs)
        if "source" not in frame.attrs:  # else it was saved from a table that we had read
            remember(frame, pd.RangeIndex(1, len(frame) + 1), unread={})
        return frame
    if kind not in formats.WORKBOOKS and (clean := read_clean_text(file, options)) is not None:
        remember(clean, pd.RangeIndex(2, len(clean) + 2), unread={})
        return clean
    return _table_in(_grid_of(file, kind, options, notes), options, notes)


def _grid_of(file: Path, kind: str, options: Options, notes: list[Note]) -> Grid:
    if kind not in formats.WORKBOOKS:
        return split_cells(decode(file.read_bytes(), options.encoding, notes), options, notes)
    with readable(file, kind), file.open("rb") as handle:
        return sheet_grid(_workbook(handle, file, kind), options.sheet, notes)


def _workbook(handle: IO[bytes], file: Path, kind: str) -> Workbook:
    if kind == "ods":
        return Ods(file)
    return Xlsx(handle) if kind == "xlsx" else Xls(handle, file)


def _table_in(grid: Grid, options: Options, notes: list[Note]) -> pd.DataFrame:
    body = find_table(grid, options, notes)
    frame, unread = typed_table(body, options, notes, point_is_usual=grid.delimiter != ";")
    notes += unread_notes(unread, body.index)
    remember(frame, body.index, unread, other_sheets=list(grid.other_sheets))
    return frame


def _check_options(file: Path, kind: str, options: Options, notes: list[Note]) -> None:
    """An option that this format has no use for is not passed over in silence."""
    if options.sheet is not None and kind not in formats.WORKBOOKS:
        raise InputError(f"{file.name} is not a workbook, so it has no sheet to choose.")
    if options.missing is not None and kind == "parquet":
        raise InputError("missing= does not apply to Parquet, whose columns have their own types.")
    if kind != "text":
        useless = (*_OF_TEXT, "encoding") if kind in formats.WORKBOOKS else _OF_CELLS
        if unused := [name for name in options.given() if name in useless]:
            notes.append(
                Assumption(advice=f"This format has no use for the option {listed(unused)}.")
            )


def existing_file(path: str | PathLike[str]) -> Path:
    """The path of a file that can be opened."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"Give the path of a file, not a {type(path).__name__}.")
    file = Path(path).expanduser()
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder. Give one file.")
        if not file.is_file():
            alike = [p.name for p in file.parent.glob(f"*{file.suffix}")] if file.suffix else []
            hint = nearest(file.name, alike) if alike else "Check the path."
            raise InputError(f"There is no file {file}. {hint}")
        file.open("rb").close()
    except OSError as error:
        is_denied = isinstance(error, PermissionError)
        remedy = " If it is open in Excel or another program, close it." if is_denied else ""
        raise InputError(f"{file} cannot be opened: {error.strerror}.{remedy}") from None
    return file
