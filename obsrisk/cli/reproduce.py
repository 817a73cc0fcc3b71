"""``obsrisk reproduce``."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context

from obsrisk.cli.options import DEFAULT_OUT, Csv, Digits, Label, Out, Several
from obsrisk.cli.running import run

if TYPE_CHECKING:
    from obsrisk.reports.document.report import Report
    from obsrisk.reports.document.run import Run


def reproduce(
    context: Context,
    papers: Annotated[
        Several, Argument(help="ghana-thesis, ghana-maternal, nepal, ethiopia.")
    ] = None,
    out: Out = DEFAULT_OUT,
    csv: Csv = False,
    label: Label = None,
    digits: Digits = None,
) -> None:
    """The papers' tables and figures, printed beside recomputed."""

    def make_report(this_run: "Run") -> "Report":
        from obsrisk.reports.papers import papers_report

        return papers_report(papers or [], this_run)

    run(make_report, context)
