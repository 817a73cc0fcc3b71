"""``obsrisk reproduce``."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context

from obsrisk.cli.options import DEFAULT_OUT, Several, with_shared_flags
from obsrisk.cli.running import run

if TYPE_CHECKING:
    from obsrisk.reports.document.report import Report
    from obsrisk.reports.document.run import Run


@with_shared_flags(out=DEFAULT_OUT)
def reproduce(
    context: Context,
    papers: Annotated[
        Several, Argument(help="ghana-thesis, ghana-maternal, nepal, ethiopia.")
    ] = None,
) -> None:
    """The papers' tables and figures, printed beside recomputed."""

    def make_report(this_run: "Run") -> "Report":
        from obsrisk.reports.papers import papers_report

        return papers_report(papers or [], this_run)

    run(make_report, context)
