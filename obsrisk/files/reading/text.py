"""Bytes to text, and delimited text to a grid of cells."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import compress, islice

import numpy as np
import pandas as pd

from obsrisk.errors import InputError, listed
from obsrisk.files import limits
from obsrisk.files.reading.cells import Grid, is_value
from obsrisk.files.reading.options import Options
from obsrisk.files.reading.spaced import is_spaced_table, split_at_spaces
from obsrisk.notes import Assumption, Note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{n}" for n in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_OLDER_WESTERN = ("mac_roman", "cp850")  # Excel's "CSV (Macintosh)" and "CSV (MS-DOS)"
# What other code pages look like when read as Western European: long runs of accented letters,
# or symbols inside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[£¥³¹¯¿¾¼][A-Za-zÀ-ÿ]|[a-z][¹¯¿¾Ÿ]|[ðþýÐÞÝ]|\ufffd")
# What an older Western one looks like: a capital or a sign where a small letter belongs.
_ODD_IN_A_WORD = re.compile(r"[A-Za-z][‚ƒ„†‡ˆ‰‹•˜™›ŠŒŽ¡¢¤¥À-ÖØ-Ý][a-z]|[a-z]{2}[‚ƒˆŽÀ-ÖØ-Ý]")
_WESTERN_LETTERS = re.compile(r"[\x00-\x7fàáâãäçèéêëíîïñóôõöùúûüÀÁÂÃÄÇÈÉÊÍÑÓÔÕÖÚÜ’°]*")
_BEYOND_ASCII = re.compile(rb"[\x80-\xff]+")
_ENCODING_HINT = "encoding= (--encoding)"
_SAMPLE = 200_000  # characters
_NARROW = 50  # columns; in a row of more, most may be padding
# The rule under a printed header, and the fence round a table copied from a chat or a README.
_DRAWN_LINE = re.compile(r"^(?:(?=[-+=|: ]*$).*?[-=]{3}.*|```\w*)$", re.MULTILINE)
_QUOTE_HINT = (
    "If it is a stray mark, remove it or give multiline=False (--no-multiline), which ends every "
    "row with its line."
)


def decode(raw: bytes, encoding: str | None, notes: list[Note]) -> str:
    """The file's text. A code page is not marked in a file, so the one chosen is noted."""
    encoding = encoding or _marked(raw)
    if encoding is None and b"\0" in raw.rstrip(b"\0"):
        raise _not_text(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise unknown_encoding(encoding) from None
    except UnicodeError as error:
        if encoding:
            raise _not_whole(raw, encoding, getattr(error, "start", 0)) from None
        text = _partly_utf8(raw, notes) or _in_a_code_page(raw, notes)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise _not_text(text.encode(errors="replace"))
    return text


def unknown_encoding(encoding: str | None) -> InputError:
    return InputError(f"Unknown encoding {encoding!r}. Try 'utf-8' or 'cp1252'.")


def _marked(raw: bytes) -> str | None:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    even, odd = raw[0:4000:2].count(0), raw[1:4000:2].count(0)
    if max(even, odd) > len(raw[:4000]) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _row_of(raw: bytes, place: int) -> int:
    return len((raw[:place] + b".").splitlines())


def _not_text(raw: bytes) -> InputError:
    row = _row_of(raw, raw.index(b"\0"))
    return InputError(
        f"The file is not text: it has a zero byte in row {row}. If it is a table, remove that "
        "byte, or save it again as CSV or xlsx."
    )


def _not_whole(raw: bytes, encoding: str, place: int) -> InputError:
    row = _row_of(raw[:place].decode(encoding, errors="replace").encode(), len(raw) * 4)
    return InputError(
        f"The file is not whole {encoding} text at row {row}. Check that it is complete, or name "
        f"another encoding with {_ENCODING_HINT}."
    )


def _partly_utf8(raw: bytes, notes: list[Note]) -> str | None:
    """A UTF-8 file into which some rows were pasted from a Windows one. Otherwise None."""
    runs = set(_BEYOND_ASCII.findall(raw))
    as_utf8 = {run: run.decode(errors="replace") for run in runs}
    strays = {run for run in runs if "\ufffd" in as_utf8[run]}
    valid = "".join(as_utf8[run] for run in runs - strays)
    # Some bytes of any code page are valid UTF-8 by chance, but seldom as accented Latin letters.
    is_western = bool(valid) and all(map(_is_latin, valid))
    if not is_western and len(valid) < 5 * len(strays):
        return None

    places = [found.start() for found in _BEYOND_ASCII.finditer(raw) if found[0] in strays]
    as_windows = {run: run.decode("cp1252", errors="replace") for run in strays}
    is_cut_off = raw.endswith(tuple(strays))
    if is_cut_off or not is_western or _NOT_WESTERN.search(" ".join(as_windows.values())):
        raise _not_whole(raw, "utf-8", places[0])
    rows = listed(dict.fromkeys(_row_of(raw, place) for place in places[:9]))
    notes.append(
        Assumption(
            advice=(
                f"The file is UTF-8 but for some letters (rows {rows}), which were read as cp1252. "
                "Check the labels there."
            )
        )
    )
    mended = {run: text.encode() for run, text in as_windows.items()}
    return _BEYOND_ASCII.sub(lambda found: mended.get(found[0], found[0]), raw).decode()


def _is_latin(character: str) -> bool:
    is_letter = unicodedata.name(character, "").startswith("LATIN")
    return is_letter or character in "\u00a0°µ«»‘’“”–—…€"


def _in_a_code_page(raw: bytes, notes: list[Note]) -> str:
    encoding = _code_page(raw)
    notes.append(
        Assumption(
            advice=(
                f"The file is not UTF-8 and was read as {encoding}. If labels look wrong, name its "
                f"code page with {_ENCODING_HINT}."
            )
        )
    )
    return raw.decode(encoding)


def _code_page(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    lines = dict.fromkeys(line for line in raw.splitlines() if not line.isascii())
    words = b" ".join(re.findall(rb"[^,;\t\"\n]+", b"\n".join(lines)))
    western = words.decode("cp1252", errors="replace")
    looks_western = not _NOT_WESTERN.search(western)
    if looks_western and not _ODD_IN_A_WORD.search(western):
        return "cp1252"
    if older := _older_western(words):
        return older
    if looks_western:
        return "cp1252"
    sample = b" ".join(word for word in words[:200_000].split(b" ") if not word.isascii())
    for match in from_bytes(sample, cp_isolation=_CODE_PAGES):
        if "\ufffd" not in raw.decode(match.encoding, errors="replace"):
            return match.encoding
    raise InputError(
        f"The file is not UTF-8, and its code page cannot be told. Name it with {_ENCODING_HINT}, "
        "such as 'cp1252', or save the file as CSV UTF-8."
    )


def _older_western(words: bytes) -> str | None:
    """The Macintosh or DOS code page under which every word is spelt plausibly, if there is one."""
    readings = {encoding: words.decode(encoding) for encoding in _OLDER_WESTERN}
    plausible = [
        encoding
        for encoding, text in readings.items()
        if _WESTERN_LETTERS.fullmatch(text)
        and not _ODD_IN_A_WORD.search(text)
        and not _NOT_WESTERN.search(text)
    ]
    if len(plausible) > 1:
        word = next(word for word in words.split() if not word.isascii())
        choices = " or ".join(f"{word.decode(name)!r} ({name})" for name in plausible)
        raise InputError(
            f"The file is not UTF-8, and a label may be {choices}. Name its code page with "
            f"{_ENCODING_HINT}."
        )
    return plausible[0] if plausible else None


def split_cells(text: str, options: Options, notes: list[Note]) -> Grid:
    """Every cell as text."""
    text = re.sub(r"\r+\n?", "\n", text) if "\r" in text else text
    delimiter = options.delimiter
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = delimiter or declared[1], "\n" + text[declared.end() :]
    if any(mark in text for mark in ("---", "===", "```")):
        text = _DRAWN_LINE.sub("", text)
    if not text.strip():
        raise InputError("The file is empty.")
    delimiter = delimiter or _sniff(text[:_SAMPLE])
    as_written = text
    if delimiter == " ":
        text = _as_tab_separated(split_at_spaces(text, options.header_row, notes))
    split_at = "\t" if delimiter == " " else delimiter
    if options.multiline is False:
        text = "\n".join(_with_quotes_closed(line, split_at) for line in text.split("\n"))

    widths, filled = _widths(text, split_at, options.multiline, notes)
    places = _without_padding(filled, widths.max())
    is_padded = len(places) < widths.max()
    widths = np.minimum(widths, places[-1] + 1)
    _check_widths(widths)
    cells = _cells_at(text, split_at, places) if is_padded else _cells(text, split_at, widths)
    _note_short_rows(widths, notes)
    return Grid(_with_header_placed(cells, widths, as_written, options, notes), delimiter=delimiter)


def _as_tab_separated(rows: list[list[str]]) -> str:
    csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _sniff(sample: str) -> str:
    """The delimiter that gives most rows one width; the comma loses ties, as it may be decimal."""

    def score(delimiter: str) -> tuple[float, bool, int]:
        lines = (line for line in sample.split("\n") if line.strip())
        rows = [row for row in islice(_lenient_rows(lines, delimiter), 200) if "".join(row).strip()]
        if not rows:
            return 0, False, 0
        width, count = max(Counter(map(len, rows)).items(), key=lambda pair: pair[::-1])
        first = next(row for row in rows if len(row) == width)
        # "2,5" under a header with no comma is a decimal comma: the header would be a number.
        is_split_number = len(rows[0]) == 1 and all(re.search(r"\d$", c) for c in first[:-1])
        is_split_number &= delimiter == "," and all(re.match(r"\d", c) for c in first[1:])
        if width == 1 or is_split_number:
            return 0, False, 0
        return round(count / len(rows), 2), delimiter != ",", width

    scores = {delimiter: score(delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if scores[best][0]:
        return best
    return " " if is_spaced_table(sample) else "\t"


def _lenient_rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    """Rows up to the first that cannot be split, which a later step reports."""
    try:
        yield from csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        return


def _widths(
    text: str, delimiter: str, multiline: bool | None, notes: list[Note]
) -> tuple[np.ndarray, set[int]]:
    """How many cells each row has, and the places that any wide row fills.

    A quotation mark that swallows rows is refused.
    """
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    widths: list[int] = []
    filled: set[int] = set()
    spanning = []
    lines_read = 0
    try:
        for row in reader:
            widths.append(len(row))
            if len(row) > _NARROW:
                filled.update(compress(range(len(row)), row))
            if reader.line_num > lines_read + 1:
                spanning.append((len(widths), row))
            lines_read = reader.line_num
    except csv.Error:
        raise _never_closed(len(widths) + 1) from None
    usual = _usual_width(np.array(widths))
    if spanning and not multiline:
        for number, row in spanning:
            _refuse_swallowed_rows(number, row, delimiter, usual)
        notes.append(
            Assumption(
                advice=(
                    f"Quotation marks hold a line break in {len(spanning):,} rows (first: row "
                    f"{spanning[0][0]} of the file), each read as one record. {_QUOTE_HINT}"
                )
            )
        )
    return np.array(widths), filled


def _without_padding(filled: set[int], width: int) -> list[int]:
    """The columns to read. A spreadsheet may pad every row to its own 16,384.

    One empty column stays after any that is filled, since a header may be a cell short.
    """
    kept = {*range(_NARROW + 1), *filled, *(place + 1 for place in filled)}
    return sorted(place for place in kept if place < width)


def _usual_width(widths: np.ndarray) -> int:
    """The commonest, or the widest of several that are as common."""
    counts = np.bincount(widths[widths > 0], minlength=1)
    return int(np.flatnonzero(counts == counts.max())[-1])


def _check_widths(widths: np.ndarray) -> None:
    usual = _usual_width(widths)
    if widths.max() > limits.COLUMNS:
        raise InputError(
            f"A row has {widths.max():,} cells, past the limit of {limits.COLUMNS:,} columns."
        )
    # A row that is only padded has been cut to _NARROW + 1 cells, and passes.
    if widths.max() > max(2 * usual, _NARROW + 1) and len(widths) > 1000:
        raise InputError(
            f"Row {widths.argmax() + 1} has {widths.max():,} cells where most have {usual}. "
            "Mend that row."
        )


def _refuse_swallowed_rows(number: int, row: list[str], delimiter: str, usual: int) -> None:
    """Ask if the lines of one quoted row could be records of their own."""
    first_line, *later_lines = delimiter.join(row).split("\n")
    # After a break in the first cell, the last line is the rest of a whole record.
    is_in_first_cell = delimiter not in first_line and "\n" in row[0] and len(row) == usual
    for line in later_lines[:-1] if is_in_first_cell else later_lines:
        cells = line.split(delimiter)
        if len(cells) >= usual and any(map(is_value, cells)):
            raise InputError(
                f"A quotation mark in row {number} of the file takes in the next "
                f"{len(later_lines):,} lines, which look like records: {line[:40]!r}. "
                f"{_QUOTE_HINT} If they are one cell, give multiline=True (--multiline)."
            )


def _never_closed(row: int) -> InputError:
    return InputError(f"A quotation mark in row {row} of the file is never closed. {_QUOTE_HINT}")


def _with_quotes_closed(line: str, delimiter: str) -> str:
    """The line, with any quotation mark that it leaves open made an ordinary character."""
    if '"' not in line:
        return line
    between = re.escape(delimiter)
    cell = re.compile(rf'( *"(?:[^"]|"")*" *)(?={between}|$)|([^{between}]*)')
    parts, place = [], 0
    while place <= len(line) and (found := cell.match(line, place)):
        quoted, plain = found.groups()
        parts.append(quoted or '"{}"'.format(plain.replace('"', '""')))
        place = found.end() + 1
    return delimiter.join(parts)


def _cells(text: str, delimiter: str, widths: np.ndarray) -> pd.DataFrame:
    try:
        cells = pd.read_csv(
            io.StringIO(text),
            sep=delimiter,
            names=range(widths.max()),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if "out of memory" in str(error):
            raise MemoryError from None
        if "EOF inside string" in str(error):
            raise _never_closed(len(widths)) from None
        raise InputError(f"The file cannot be split into cells ({str(error).strip()}).") from None
    cells.index += 1
    return cells.fillna("")


def _cells_at(text: str, delimiter: str, places: list[int]) -> pd.DataFrame:
    """Only some columns. pandas would spend its time on those that it leaves out."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = [[row[place] if place < len(row) else "" for place in places] for row in reader]
    return pd.DataFrame(rows, index=range(1, len(rows) + 1), columns=places, dtype=object)


def _note_short_rows(widths: np.ndarray, notes: list[Note]) -> None:
    usual = _usual_width(widths)
    short = np.flatnonzero((widths > 1) & (widths < usual))
    short = short[short > np.argmax(widths == usual)]
    if len(short):
        notes.append(
            Assumption(
                advice=(
                    f"{len(short):,} rows end early (first: row {short[0] + 1} of the file); "
                    "their last cells were read as missing."
                )
            )
        )


def _with_header_placed(
    cells: pd.DataFrame, widths: np.ndarray, text: str, options: Options, notes: list[Note]
) -> pd.DataFrame:
    """A header that is one cell short lacks its first name, as R writes it, or else its last."""
    header = _short_header(cells, widths, options)
    if header is None:
        if options.row_names and not options.header_row and widths[0] == widths.max():
            raise InputError("row_names= is for a header that is one cell short, and this is not.")
        return cells
    row_names = options.row_names
    if row_names is None and not _has_row_names_from_r(cells.loc[header + 1 :, 0], text, header):
        raise InputError(
            f"The header (row {header} of the file) has {widths[header - 1]} names, and the rows "
            "have one cell more. If each row opens with a row name, give row_names=True "
            "(--row-names). If the last column has no name, give row_names=False "
            "(--no-row-names). If a number was split at its decimal comma, save the file again "
            "with semicolons."
        )
    if row_names is False:
        return cells
    if row_names is None:
        notes.append(
            Assumption(
                advice=(
                    "The header is one cell short, so the first column was read as row names, as R "
                    "writes them. If it is not, give row_names=False (--no-row-names)."
                )
            )
        )
    cells.loc[header] = ["", *cells.loc[header].iloc[:-1]]
    return cells


def _short_header(cells: pd.DataFrame, widths: np.ndarray, options: Options) -> int | None:
    """The row of a header with one cell less than the records, whose last cell is in use."""
    usual = _usual_width(widths)
    if usual < widths.max() or usual < 2:
        return None
    first_full = int(np.argmax(widths == usual)) + 1
    header = options.header_row or int(np.flatnonzero(widths[: first_full - 1]).max(initial=-1)) + 1
    if not 0 < header <= len(widths) or widths[header - 1] != usual - 1:
        return None
    last_is_used = (cells.loc[header + 1 :].iloc[:, -1].str.strip() != "").any()
    records_follow = options.header_row or (usual > 2 and any(map(is_value, cells.loc[first_full])))
    return header if last_is_used and (records_follow or options.row_names) else None


def _has_row_names_from_r(first_cells: pd.Series, text: str, header: int) -> bool:
    """R's row names are distinct, and are in quotation marks even though they are numbers."""
    names = first_cells[first_cells != ""]
    first_record = text.split("\n", header + 1)[header]
    return bool(names.is_unique and re.match(r'"\d+"[^"](?:.*[^"])?[^\w"]\d', first_record))
