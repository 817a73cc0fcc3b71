"""Any label as LaTeX that pdflatex sets with no package."""

import re
import unicodedata

from obsrisk.tables.fitting import one_line

_MARKUP = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
}
_SPACING = dict.fromkeys("\u2002\u2003\u2007\u2009\u200a\u202f", r"\,") | {
    "\u2010": "-",
    "\u2011": "-",
    "\u2044": "/",
    "ʼ": "’",
    "ʻ": "‘",
    "\u200b": "",
    "\u200e": "",
}
_MATHEMATICS = {
    "×": r"\times",
    "−": "-",
    "∞": r"\infty",
    "≤": r"\leq",
    "≥": r"\geq",
    "⩽": r"\leq",
    "⩾": r"\geq",
    "≦": r"\leq",
    "≧": r"\geq",
    "≈": r"\approx",
    "≃": r"\simeq",
    "∼": r"\sim",
    "≠": r"\neq",
    "√": r"\surd",
    "∆": r"\Delta",
    "⋅": r"\cdot",
    "↔": r"\leftrightarrow",
    "′": "'",
    "″": "''",
}
_MATHEMATICS |= {low: f"_{sign}" for low, sign in zip("₀₁₂₃₄₅₆₇₈₉₊₋", "0123456789+-", strict=True)}
_MATHEMATICS |= {up: f"^{sign}" for up, sign in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-", strict=True)}
_SIGNS = str.maketrans(_MARKUP | _SPACING | {c: f"${code}$" for c, code in _MATHEMATICS.items()})

# A Greek letter that stands alone is a symbol, as in β-hCG. A Greek word is left as it is.
_GREEK_SYMBOL = re.compile("(?<![Ͱ-Ͽ])[α-ξπρσ-ωΓΔΘΛΞΠΣΦΨΩ](?![Ͱ-Ͽ])")
_ACCENTS = {  # and LaTeX's command for each
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING MACRON}": "=",
    "\N{COMBINING BREVE}": "u",
    "\N{COMBINING DOT ABOVE}": ".",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING DOT BELOW}": "d",
    "\N{COMBINING CEDILLA}": "c",
    "\N{COMBINING MACRON BELOW}": "b",
}
_ACCENTED = re.compile("[^\\W\\d_][\u0300-\u036f]*")
# LaTeX's usual encoding of fonts lacks these, and its other, T1, has them.
_ONLY_IN_T1 = re.compile("[«»‹›‚„ÐðÞþĐđŊŋĄąĘęĮįŲų]")
_KNOWN = re.compile(f"[ -~\xa0-\xffıŁłŒœ–—‘’“”…•‰€№™←↑→↓]|{_ONLY_IN_T1.pattern}")


def escaped(text: str) -> str:
    printable = re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", one_line(text))
    latex = unicodedata.normalize("NFC", printable).translate(_SIGNS)
    latex = re.sub("([-!?])(?=[-`])", r"\1{}", latex)  # LaTeX would join these into one sign
    if latex.isascii():
        return latex
    latex = _GREEK_SYMBOL.sub(_greek_symbol, latex)
    latex = _ACCENTED.sub(_with_accents, latex)
    return _ONLY_IN_T1.sub(r"{\\fontencoding{T1}\\selectfont \g<0>}", latex)


def beyond_pdflatex(latex: str) -> list[str]:
    """The characters at which pdflatex would stop."""
    return [one for one in dict.fromkeys(latex) if one != "\n" and not _KNOWN.match(one)]


def _greek_symbol(letter: re.Match[str]) -> str:
    name = unicodedata.name(letter[0]).split()[-1].replace("LAMDA", "LAMBDA")
    return f"$\\{name.capitalize() if letter[0].isupper() else name.lower()}$"


def _with_accents(letter: re.Match[str]) -> str:
    """A Latin letter under the commands for its accents, such as \\d{o} for ọ."""
    latex, *accents = list(unicodedata.normalize("NFD", letter[0]))
    if _KNOWN.fullmatch(letter[0]) or not latex.isascii() or not set(accents) <= set(_ACCENTS):
        return letter[0]
    for accent in reversed(accents):  # those above the letter go on first
        latex = f"\\{_ACCENTS[accent]}{{{latex}}}"
    return latex
