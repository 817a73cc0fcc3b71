"""A report's folder: the page, the Word file, and the tables and figures beside them."""

from dataclasses import replace
from pathlib import Path

from obsrisk.files.writing.replace import write_folder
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

    run.ready(report.exhibits)
    files = dict(report.files)
    total = len(run.figures)
    for done, figure in enumerate(run.figures):
        run.progress(f"Drawing {total} figure{'s' * (total != 1)}", done, total)
        run.drawing(*figure)
    run.progress("Writing the report", total, total)
    for exhibit in report.exhibits:
        files[f"tables/{exhibit.file}.csv"] = run.csv(exhibit.result)
        for kind in exhibit.kinds_drawn:
            for ending, content in run.drawing(exhibit.result, kind).files.items():
                files[f"figures/{exhibit.file}-{kind}.{ending}"] = content
    if report.for_programs is not None and "tables/headline.csv" in files:
        files["tables/headline.csv"] = run.csv(report.for_programs)

    title = run.choices.text(report.title)
    paper, numbering = compose(report, run)
    files["report.html"] = page_bytes(title, [*paper, *analyst_blocks(report, numbering, run.call)])
    files["report.docx"] = word_bytes(title, paper)
    return write_folder(folder, files)
