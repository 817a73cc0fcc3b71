"""A report as a self-contained page, with its tables and figures beside it."""

from base64 import b64encode
from importlib import metadata, resources
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment

from obsrisk.core.result import Result, presentation_of
from obsrisk.core.sections import Exhibit
from obsrisk.errors import InputError
from obsrisk.files.output import write_folder
from obsrisk.files.writing import csv_bytes
from obsrisk.notes import Exclusion, Note, of_kind, origin_label
from obsrisk.plots.chart import draw_marked
from obsrisk.plots.export import export
from obsrisk.reports.report import Progress, Report
from obsrisk.tables.html import html_table
from obsrisk.tables.layout import caution_lines

_MOST_COLUMNS_AT_FULL_SIZE = 11


class _Drawing(NamedTuple):
    files: dict[str, bytes]  # by their ending; none if it could not be drawn
    notes: list[Note]


def write_report(report: Report, folder: Path, progress: Progress = lambda _: None) -> None:
    """Build everything first, so that a failure leaves an earlier report whole."""
    builder = _Builder(report)
    sections = []
    for section in report.sections:
        progress(f"Drawing: {section.title}")
        exhibits = [builder.add(exhibit) for exhibit in section.exhibits]
        sections.append(vars(section) | {"exhibits": exhibits})
    if report.for_programs is not None:
        builder.files["tables/headline.csv"] = _marked_csv(report.for_programs)
    opening = report.opening_notes
    common = of_kind(report.common, "assumption", "exclusion", "method")
    if throughout := [note for note in common if note not in opening]:
        sections.insert(1, {"title": "Data and design", "lists": {"Throughout": throughout}})

    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    page = Environment(autoescape=True, trim_blocks=True).from_string(template)
    html = page.render(
        title=report.title,
        origin=" ".join(of_kind(report.common, "origin")),
        understood=report.understood,
        opening_cautions=caution_lines(opening),
        opening_notes=[note for note in opening if note.kind != "caution"],
        sections=sections,
        version=metadata.version("obsrisk"),
    )
    write_folder(folder, builder.files | {"report.html": html.encode()})


class _Builder:
    """Gathers the exhibits' files. A figure that stands twice is drawn once."""

    def __init__(self, report: Report) -> None:
        self.common = report.common
        self.files = dict(report.files)
        self.drawings: dict[tuple[Result, str], _Drawing] = {}

    def add(self, exhibit: Exhibit) -> dict[str, Any]:
        """Add an exhibit's files, and return what the template needs of it."""
        result = exhibit.result
        self.files[f"tables/{exhibit.name}.csv"] = _marked_csv(result)
        notes = list(result.notes)
        figures = []
        for kind in exhibit.figures:
            if kind not in result.plot_kinds:
                continue
            drawing = self._drawing(result, kind)
            notes += drawing.notes
            for ending, content in drawing.files.items():
                self.files[f"figures/{exhibit.name}-{kind}.{ending}"] = content
            if drawing.files:
                figures.append({"kind": kind, "svg": b64encode(drawing.files["svg"]).decode()})
        notes = list(dict.fromkeys(notes))

        layout = presentation_of(result).layout(result) if exhibit.table else None
        below: list[str] = [layout.cut] if layout and layout.cut else []
        below += [note for note in notes if note.kind != "caution" and note not in self.common]
        return {
            "title": exhibit.title or result.title,
            "cautions": caution_lines(notes),
            "table": layout and html_table(layout),
            "wide": layout and len(layout.headings) > _MOST_COLUMNS_AT_FULL_SIZE,
            "figures": figures,
            "notes": below,
        }

    def _drawing(self, result: Result, kind: str) -> _Drawing:
        if (result, kind) not in self.drawings:
            self.drawings[result, kind] = _draw(result, kind)
        return self.drawings[result, kind]


def _draw(result: Result, kind: str) -> _Drawing:
    chart = presentation_of(result).charts[kind]()
    notes: list[Note] = []
    try:
        files = export(lambda ax: notes.extend(draw_marked(chart, result.notes, ax)), chart.height)
    except InputError as error:
        return _Drawing({}, [Exclusion(f"No figure. {error}")])
    return _Drawing(files, notes)


def _marked_csv(result: Result) -> bytes:
    """The tidy table. A CSV has no notes, so data that were not observed get a column to say so."""
    table = result.table
    if origin := origin_label(result.notes):
        table.insert(table.shape[1], "origin", origin, allow_duplicates=True)
    return csv_bytes(table)
