"""``obsrisk reproduce``."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument

from obsrisk.cli.options import DEFAULT_OUT, Csv, Out, Several
from obsrisk.cli.running import run

if TYPE_CHECKING:
    from obsrisk.reports.report import Progress, Report


def reproduce(
    papers: Annotated[
        Several, Argument(help="ghana-thesis, ghana-maternal, nepal, ethiopia.")
    ] = None,
    out: Out = DEFAULT_OUT,
    csv: Csv = False,
) -> None:
    """The papers' tables and figures, printed beside recomputed."""

    def make_report(progress: "Progress") -> "Report":
        from obsrisk.reports.papers import papers_report

        return papers_report(papers or [])

    run(make_report, out, csv)
