"""The methods of a report, to paste: each convention once, the versions, and the call."""

import platform
from collections.abc import Iterable
from importlib import metadata

from obsrisk.notes import Note, of_kind
from obsrisk.reports.blocks import Block, Heading, Paragraph
from obsrisk.reports.report import Report
from obsrisk.tables.layout import background
from obsrisk.wording import series_of

_LIBRARIES = ("NumPy", "pandas", "SciPy", "lifelines", "statsmodels", "Matplotlib")
_FILES = "Unrounded tables are in tables/, and figures as SVG, PDF and PNG in figures/."


def methods_blocks(report: Report, call: str) -> list[Block]:
    said = set(report.in_method)

    def not_yet_said(notes: Iterable[Note]) -> list[Note]:
        conventions = dict.fromkeys(of_kind(background(list(notes)), "method"))
        new = [note for note in conventions if note.is_displayed and note not in said]
        said.update(new)
        return new

    paragraphs = [[report.method, *not_yet_said(report.common)]]
    for section in report.sections:
        notes = (note for exhibit in section.exhibits for note in exhibit.result.notes)
        paragraphs.append([section.method, *not_yet_said(notes)])
    paragraphs[0] += not_yet_said(note for one in report.lead for note in one.result.notes)

    texts = [" ".join(filter(None, sentences)) for sentences in paragraphs]
    blocks: list[Block] = [Heading("Methods", 1), *(Paragraph(text) for text in texts if text)]
    if call:
        blocks += [Paragraph(f"{_versions()} This call repeats it:"), Paragraph(call, "call")]
    else:
        blocks.append(Paragraph(_versions()))
    return [*blocks, Paragraph(_FILES)]


def _versions() -> str:
    libraries = series_of([f"{name} {metadata.version(name)}" for name in _LIBRARIES])
    ours = f"obsrisk {metadata.version('obsrisk')} on Python {platform.python_version()}"
    return f"The analysis used {ours}, with {libraries}."
