"""Bytes to text."""

import codecs
import re

from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{n}" for n in (*range(1250, 1259), 874, 932, 936, 949, 950)]
# What other code pages look like when read as Western European: long runs of accented letters,
# or symbols inside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[£¥³¹¯¿¾¼][A-Za-zÀ-ÿ]|[a-z][¹¯¿¾Ÿ]|[ðþýÐÞÝ]")


def decode(raw: bytes, encoding: str | None, notes: list[Note]) -> str:
    """The file's text. A code page is not marked in a file, so the one chosen is noted."""
    encoding = encoding or _marked(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"The file is not whole {encoding} text ({error}). Check that it is complete, "
                "or name another encoding with encoding= (--encoding)."
            ) from None
        encoding = _code_page(raw)
        text = raw.decode(encoding)
        notes.append(
            Assumption(
                f"The file is not UTF-8 and was read as {encoding}. If labels look wrong, "
                "name its code page with encoding= (--encoding)."
            )
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("The file is not text. Give a CSV, TSV, xlsx, Stata or SPSS file.")
    return text


def _marked(raw: bytes) -> str | None:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    even, odd = raw[0:4000:2].count(0), raw[1:4000:2].count(0)
    if max(even, odd) > len(raw[:4000]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    western = raw.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252"
    lines = dict.fromkeys(line for line in raw.splitlines() if not line.isascii())
    words = re.findall(rb"[^,;\t\"\n]*[\x80-\xff][^,;\t\"\n]*", b"\n".join(list(lines)[:2000]))
    for match in from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES):
        if "\ufffd" not in raw.decode(match.encoding, errors="replace"):
            return match.encoding
    raise InputError(
        "The file is not UTF-8, and its code page cannot be told. Name it with encoding= "
        "(--encoding), such as 'cp1252', or save the file as CSV UTF-8."
    )
