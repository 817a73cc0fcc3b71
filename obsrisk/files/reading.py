"""The one reader of users' tables."""

from os import PathLike
from pathlib import Path

import pandas as pd

from obsrisk.errors import InputError, nearest
from obsrisk.files import limits
from obsrisk.files.cells import typed_table
from obsrisk.files.decoding import decode
from obsrisk.files.delimited import split_cells
from obsrisk.files.layout import find_table
from obsrisk.files.statistical import kind_of, read_statistical
from obsrisk.files.workbook import sheet_cells
from obsrisk.notes import Note


def read_table(
    path: str | PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, xlsx, Stata or SPSS file as people really save them.

    The encoding, delimiter, decimal mark and header row are detected, and the options overrule
    what is detected. An ambiguous number raises ``InputError``.

    Parameters
    ----------
    path : str or path
        The file.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. By default the first with data.
    encoding : str, optional
        The text's encoding, such as "utf-8" or "cp1251".
    delimiter : str, optional
        One character, or "tab".
    decimal : {".", ","}, optional
        The decimal mark.
    header_row : int, optional
        The row of column names, counted from 1 as a spreadsheet does.

    Returns
    -------
    DataFrame
        The file's own columns. Whatever was skipped or guessed is listed in
        ``frame.attrs["notes"]``, and goes on into the notes of results.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("births.csv").write_text("Ward 3\\nmonths;died\\n1,5;yes\\n12;no\\n")
    >>> ob.read_table("births.csv")
       months died
    0     1.5  yes
    1    12.0   no
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
    file = existing_file(path)
    limits.check_size(file.name, file.stat().st_size, limits.TEXT_BYTES)
    with file.open("rb") as handle:
        head = handle.read(4)
    notes: list[Note] = []
    if head == b"\xd0\xcf\x11\xe0":
        raise InputError(
            f"{file.name} is an old .xls or a password-protected workbook. Save it as xlsx or CSV."
        )
    if sheet is not None and head != b"PK\x03\x04":
        raise InputError(f"{file.name} is not an xlsx workbook, so it has no sheet to choose.")
    if kind_of(file):
        frame = read_statistical(file, encoding, notes)
    else:
        if head == b"PK\x03\x04":
            grid = sheet_cells(file, sheet, notes)
        else:
            text = decode(file.read_bytes(), encoding, notes)
            grid, delimiter = split_cells(text, delimiter, notes)
        body = find_table(grid, header_row, notes)
        frame = typed_table(body, decimal=decimal, point_is_usual=delimiter != ";", notes=notes)
    frame.attrs["notes"] = tuple(notes)
    return frame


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
        raise InputError(f"{file} cannot be opened: {error.strerror}.") from None
    return file
