"""``obsrisk reproduce``."""

from typing import Annotated

from typer import Argument, Context

from obsrisk.cli.options import DEFAULT_OUT, Several, with_shared_flags
from obsrisk.cli.running import Report, Run, run


@with_shared_flags(out=DEFAULT_OUT)
def reproduce(
    context: Context,
    papers: Annotated[
        Several, Argument(help="ghana-thesis, ghana-maternal, nepal, ethiopia.")
    ] = None,
) -> None:
    """The papers' tables and figures, printed beside recomputed."""

    def make_report(this_run: Run) -> Report:
        from obsrisk.reports.papers import papers_report

        return papers_report(papers or [], this_run)

    run(make_report, context)
