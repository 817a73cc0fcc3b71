"""The ``obsrisk`` command: a module for each of its commands, which turns arguments into calls.

Numerical libraries load only once a command runs, so that ``--help`` is quick.
"""

import gc
import sys
from typing import Annotated

import typer
from typer import Option

import obsrisk as ob
from obsrisk.cli import areas, audit, check, cohort, mmr, reproduce, survey
from obsrisk.cli.help import PlainCommand, PlainGroup

_OBJECTS_BETWEEN_SWEEPS = 100_000  # at Python's 700, a tenth of a run is the search for garbage

app = typer.Typer(
    cls=PlainGroup,
    help="Measure the risk of pregnancy and childbirth to mother and child.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command(cls=PlainCommand)(reproduce.reproduce)
app.command(cls=PlainCommand)(check.check)
app.command(cls=PlainCommand)(cohort.cohort)
app.command(cls=PlainCommand, epilog=audit.COLUMNS)(audit.audit)
app.command(cls=PlainCommand)(survey.survey)
app.command(cls=PlainCommand)(areas.areas)
app.add_typer(mmr.app, name="mmr")


def _version(asked: bool) -> None:
    if asked:
        print(f"obsrisk {ob.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """The ``obsrisk`` command."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
    gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)
    app()
