"""``obsrisk check``."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

import obsrisk as ob
from obsrisk.cli.options import FileOrDemo, Reading, with_shared_flags
from obsrisk.cli.running import Report, Run, run
from obsrisk.files.writing.replace import write_beside

_OUT = Path("obsrisk-check")
_DEMO = "Check a simulated register, which is written in the folder."


@with_shared_flags(out=_OUT)
def check(
    context: Context,
    file: FileOrDemo = None,
    demo: Annotated[bool, Option("--demo", help=_DEMO)] = False,
    *,
    reading: Reading,
) -> None:
    """Every problem of a register as queries for the ward, and a codebook for you to edit."""

    def make_report(this_run: Run) -> Report:
        from obsrisk.files.codebook.codebook import codebook_csv
        from obsrisk.files.writing.tidy import csv_bytes
        from obsrisk.reports.queries import QUERIES, queries_report

        if demo == (file is not None):
            raise ob.InputError("Give a register, or else --demo for a simulated one.")
        folder = Path(context.params["out"]).expanduser()
        # Neither file is among the report's own, so no later run replaces or removes it.
        register = file or write_beside(
            folder / "simulated-register.csv", csv_bytes(ob.simulate.register(seed=1))
        )
        this_run.progress("Checking the rows", 0, 1)
        checked = ob.check_register(register, **reading)
        next_step = f"Take {folder / QUERIES} to the ward." if len(checked.table) else ""
        if next_step or reading["codebook"] is None:
            codebook = write_beside(folder / "codebook.csv", codebook_csv(checked.codebook))
            next_step += f" Read and edit the suggested {codebook}, and give it with --codebook."
        return queries_report(checked, register.name, next_step)

    run(make_report, context)
