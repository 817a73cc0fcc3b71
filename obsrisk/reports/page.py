"""Sections to a self-contained page, with its tables and figures beside it."""

from base64 import b64encode
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from importlib import metadata, resources
from pathlib import Path
from typing import Any

from jinja2 import Environment

from obsrisk.core.result import Exhibit, Result, Section, origin_label, origins
from obsrisk.errors import InputError
from obsrisk.files.output import write_folder
from obsrisk.files.writing import encode_table, to_html
from obsrisk.plots.export import export

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Report:
    """``shown`` is what the terminal prints, headline first. ``common`` notes stand only once."""

    title: str
    shown: Sequence[Result]
    sections: Sequence[Section]
    common: Sequence[str] = ()
    files: Mapping[str, bytes] = field(default_factory=dict)

    def write(self, folder: Path, progress: Progress = lambda _: None) -> None:
        """Build everything first, so that a failure leaves an earlier report whole."""
        files, sections = dict(self.files), []
        for section in self.sections:
            progress(f"Drawing: {section.title}")
            exhibits = [self._exhibit(exhibit, files) for exhibit in section.exhibits]
            sections.append(vars(section) | {"exhibits": exhibits})
        if rest := [note for note in self.common if note not in origins(self.common)]:
            sections.insert(1, {"title": "Data and design", "lists": {"Throughout": rest}})
        template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
        page = Environment(autoescape=True, trim_blocks=True).from_string(template)
        origin, version = " ".join(origins(self.common)), metadata.version("obsrisk")
        html = page.render(title=self.title, origin=origin, sections=sections, version=version)
        write_folder(folder, files | {"report.html": html.encode()})

    def _exhibit(self, exhibit: Exhibit, files: dict[str, bytes]) -> dict[str, Any]:
        result, table = exhibit.result, exhibit.result.table
        if origin := origin_label(result.notes):
            table.insert(table.shape[1], "origin", origin, allow_duplicates=True)
        files[f"tables/{exhibit.name}.csv"] = encode_table(table, ".csv", result.title, ())
        digest, notes = result._digest() if exhibit.table else (None, list(result.notes))
        figures = []
        for kind in (kind for kind in exhibit.figures if kind in result.plot_kinds):
            try:
                drawn = export(partial(result.plot, kind=kind))
            except InputError as error:
                notes.append(f"No figure. {error}")
                continue
            files |= {f"figures/{exhibit.name}-{kind}.{end}": body for end, body in drawn.items()}
            figures.append({"kind": kind, "svg": b64encode(drawn["svg"]).decode()})
        return {
            "title": exhibit.title or result.title,
            "table": None if digest is None else to_html(digest),
            "wide": digest is not None and digest.shape[1] > 11,
            "figures": figures,
            "notes": [note for note in notes if note not in self.common],
        }


class Draft:
    """A section in the making, which says why any part of it could not be computed."""

    def __init__(self, title: str, *text: str) -> None:
        self.title, self.text = title, list(text)
        self.exhibits: list[Exhibit] = []

    def add(self, result: Result, name: str, *figures: str, **options: Any) -> None:
        self.exhibits.append(Exhibit(result, name, figures, **options))

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.text.append(f"Not available: {what}. {error}")

    def done(self) -> Section:
        return Section(self.title, self.text, self.exhibits)


def single(result: Result, name: str) -> Report:
    exhibit = Exhibit(result, name, result.plot_kinds)
    return Report(result.title, [result], [Section("Result", (), [exhibit])], origins(result.notes))
