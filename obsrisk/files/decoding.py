"""Bytes to text."""

import codecs
import re
import unicodedata

from obsrisk.errors import InputError, listed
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


def decode(raw: bytes, encoding: str | None, notes: list[Note]) -> str:
    """The file's text. A code page is not marked in a file, so the one chosen is noted."""
    encoding = encoding or _marked(raw)
    if encoding is None and b"\0" in raw.rstrip(b"\0"):
        raise _not_text(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        if encoding:
            raise _not_whole(raw, encoding, getattr(error, "start", 0)) from None
        text = _partly_utf8(raw, notes) or _in_a_code_page(raw, notes)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise _not_text(text.encode(errors="replace"))
    return text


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
            f"The file is UTF-8 but for some letters (rows {rows}), which were read as cp1252. "
            "Check the labels there."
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
            f"The file is not UTF-8 and was read as {encoding}. If labels look wrong, name its "
            f"code page with {_ENCODING_HINT}."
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
