"""Running a command: its progress, its output, and status 2 for bad input."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from obsrisk.errors import ObsriskError, ObsriskWarning

if TYPE_CHECKING:
    from obsrisk.reports.report import Progress, Report


def run(make_report: Callable[[Progress], Report], out: Path | None, csv: bool) -> None:
    """Make the report, write it if there is a folder for it, and print its headline."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ObsriskWarning)
            report = _work(make_report, out)
    except ObsriskError as error:
        _say(f"Error: {error}")
        raise typer.Exit(2) from None
    _show(report, csv)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        _say(f"Warning: {message}")
    if out:
        _say(f"Wrote {out / 'report.html'}")


def _work(make_report: Callable[[Progress], Report], out: Path | None) -> Report:
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    with console.status("Working") as status:

        def progress(message: str) -> None:
            if console.is_terminal:
                status.update(Text(message))
            else:
                _say(message)

        report = make_report(progress)
        if out:
            from obsrisk.reports.page import write_report

            write_report(report, out.expanduser(), progress)
    return report


def _show(report: Report, csv: bool) -> None:
    from obsrisk.files.writing import to_csv

    if csv:
        headline = report.shown[0]
        sys.stdout.write(to_csv(headline.table))
        _say("\n".join(f"Note: {note}" for note in headline.notes))
    else:
        print(_printable("\n\n".join(map(repr, report.shown))), flush=True)


def _printable(text: str) -> str:
    """Without the control characters by which a label could drive the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def _say(text: str) -> None:
    print(_printable(text), file=sys.stderr, flush=True)
