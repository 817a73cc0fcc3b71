"""A report's folder: the page, the Word file, and the tables and figures beside them."""

from dataclasses import replace
from itertools import product
from pathlib import Path

from obsrisk.core.sections import Exhibit
from obsrisk.files.writing.replace import check_replaceable, write_folder
from obsrisk.plots.export import ENDINGS
from obsrisk.reports.document.analyst import analyst_blocks
from obsrisk.reports.document.composing import compose
from obsrisk.reports.document.html import page_bytes
from obsrisk.reports.document.report import Report
from obsrisk.reports.document.run import Run
from obsrisk.reports.document.word import word_bytes
from obsrisk.reports.document.workers import Workers


def write_report(report: Report, folder: Path, run: Run | None = None) -> None:
    """Build everything first, so that a failure leaves an earlier report whole."""
    run = run or Run()
    if run.workers is None:
        with Workers() as workers:
            return write_report(report, folder, replace(run, workers=workers))

    check_replaceable(folder, _file_names(report))
    run.ready(report.exhibits)
    files = dict(report.files)
    total = len(run.figures)
    for done, figure in enumerate(run.figures):
        run.progress(f"Drawing {total} figure{'s' * (total != 1)}", done, total)
        run.drawing(*figure)
    run.progress("Writing the report", total, total)
    for exhibit in report.exhibits:
        files[_table_file(exhibit)] = run.csv(exhibit.result)
        for kind in exhibit.kinds_drawn:
            for ending, content in run.drawing(exhibit.result, kind).files.items():
                files[_figure_file(exhibit, kind, ending)] = content
    if report.for_programs is not None and "tables/headline.csv" in files:
        files["tables/headline.csv"] = run.csv(report.for_programs)

    title = run.choices.text(report.title)
    paper, numbering = compose(report, run)
    files["report.html"] = page_bytes(title, [*paper, *analyst_blocks(report, numbering, run.call)])
    files["report.docx"] = word_bytes(title, paper)
    return write_folder(folder, files)


def _file_names(report: Report) -> list[str]:
    names = list(report.files)
    for exhibit in report.exhibits:
        names.append(_table_file(exhibit))
        for kind, ending in product(exhibit.kinds_drawn, ENDINGS):
            names.append(_figure_file(exhibit, kind, ending))
    return list(dict.fromkeys(names))


def _table_file(exhibit: Exhibit) -> str:
    return f"tables/{exhibit.file}.csv"


def _figure_file(exhibit: Exhibit, kind: str, ending: str) -> str:
    return f"figures/{exhibit.file}-{kind}.{ending}"
