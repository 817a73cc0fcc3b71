"""Running a command: its progress, its output, its call, and a short message if it fails."""

import os
import re
import shlex
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer
from typer import Context

from obsrisk import mention
from obsrisk.cli.options import DEFAULT_OUT, assignments
from obsrisk.errors import ObsriskError, ObsriskWarning
from obsrisk.files.writing.replace import check_writable
from obsrisk.wording import Wording

if TYPE_CHECKING:
    from obsrisk.reports.document.report import Report as Report
    from obsrisk.reports.document.run import Run as Run
else:  # they would load NumPy, which --help does not need
    Report = Run = Any

_BAD_INPUT, _FAILED = 2, 1
_NO_MEMORY = "There is not enough memory. Close other programs, or use fewer rows or columns."
# How a library that cannot be loaded, or cannot start a thread, says that memory has run out.
_FOR_LACK_OF_MEMORY = re.compile("failed to map segment|allocate memory|start new thread|bad_alloc")


def run(
    make_report: Callable[[Run], Report], context: typer.Context, remarks: Sequence[str] = ()
) -> None:
    """Make the report, write it if there is a folder for it, and print its headline.

    The ``context`` has the command's --out, --csv, --label and --digits. ``remarks`` on the command
    line itself are given with the warnings.
    """
    out = Path(context.params["out"]) if context.params["out"] else None
    try:
        with mention.in_a_command(_flags(context)), warnings.catch_warnings(record=True) as caught:
            choices = _choices(context.params["label"], context.params["digits"])
            warnings.simplefilter("always", ObsriskWarning)
            report, finished = _work(make_report, out, choices, repeating_call(context))
        _show(report, finished, context.params["csv"])
    except ObsriskError as error:
        _fail(str(error), _BAD_INPUT)
    except MemoryError:
        _fail(_NO_MEMORY, _FAILED)
    except OSError as error:
        _fail(f"{error.strerror or error}: {error.filename or 'cannot go on'}.", _FAILED)
    except (ImportError, RuntimeError) as error:  # typer.Exit is a RuntimeError, and passes
        if not _FOR_LACK_OF_MEMORY.search(str(error)):
            raise
        _fail(_NO_MEMORY, _FAILED)
    from obsrisk.reports.document.terminal import warnings_of

    unused = [f"--label has no effect. {why}" for why in choices.unused_labels()]
    raised = [_message_of(warning.message) for warning in caught]
    cautions = warnings_of(report, raised, is_printed=not context.params["csv"])
    for message in [*cautions, *remarks, *unused]:
        _say_wrapped(f"Warning: {message}")
    if out:
        _say(f"Wrote {out / 'report.html'} and report.docx")


def _flags(context: Context) -> set[str]:
    parameters = context.command.params
    return {flag for one in parameters for flag in (*one.opts, *one.secondary_opts)}


def _message_of(warning: Warning | str) -> str:
    """Our own warnings hold their notes."""
    return warning.args[0] if isinstance(warning, ObsriskWarning) else str(warning)


def _choices(pairs: Sequence[str] | None, digits: int | None) -> Wording:
    labels = assignments(
        pairs, "Write --label as NAME=WORDS, as in --label 'sex=Sex of the child'."
    )
    return Wording().with_choices(labels, digits)


def _work(
    make_report: Callable[[Run], Report], out: Path | None, choices: Wording, call: str
) -> tuple[Report, Run]:
    from obsrisk.reports.document.workers import Workers

    with ExitStack() as stack:
        workers = None
        if out:
            check_writable(out.expanduser())
            workers = stack.enter_context(Workers())
        progress = stack.enter_context(shown_progress(_say))

        from obsrisk.reports.document.folder import write_report
        from obsrisk.reports.document.run import Run

        this_run = Run(choices, call, progress, workers)
        report = make_report(this_run)
        if out:
            write_report(report, out.expanduser(), this_run)
    return report, this_run


def _show(report: Report, finished: Run, csv: bool) -> None:
    from obsrisk.files.writing.tidy import to_csv
    from obsrisk.reports.document.terminal import report_text

    if csv:
        headline = report.headline
        if report.understood:
            _say_wrapped(report.understood)
        _write(to_csv(headline.table))
        for note in headline.notes:
            if note.kind != "caution":  # which follows, as a warning
                _say_wrapped(f"Note: {note}")
    else:
        _write(_printable(report_text(report, finished)) + "\n")


def _write(text: str) -> None:
    """Write to standard output, which may be a full disk or a closed pipe."""
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        # Python flushes again as it exits, and would then report the same fault at length.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):  # the reader has had enough, as `head` does
            raise typer.Exit(_FAILED) from None
        _fail(f"Cannot write the output: {error.strerror}.", _FAILED)


def _fail(message: str, status: int) -> NoReturn:
    _say(f"Error: {message}")
    raise typer.Exit(status) from None


def _printable(text: str) -> str:
    """The text without the control characters by which a label could drive the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def _say(text: str) -> None:
    with suppress(OSError):  # there is nowhere left to say that this failed
        print(_printable(text), file=sys.stderr, flush=True)


def _say_wrapped(text: str) -> None:
    from obsrisk.tables.fitting import wrapped
    from obsrisk.tables.text import WIDTH

    _say("\n  ".join(wrapped(text, WIDTH - 2)))


def repeating_call(context: Context) -> str:
    """The command line that repeats this run, with every option that is not at its default.

    It always names the default folder, so a report is the same wherever it was written.
    """
    words = ["obsrisk", *_commands(context)]
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        if parameter.name not in ("out", "csv") and value not in (None, (), [], parameter.default):
            words += _words(parameter, value)
    words += ["--out", str(DEFAULT_OUT)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _commands(context: Any) -> list[str]:
    return [] if context.parent is None else [*_commands(context.parent), context.info_name]


def _words(parameter: Any, value: Any) -> list[str]:
    values = [str(one) for one in (value if isinstance(value, list | tuple) else [value])]
    if parameter.param_type_name == "argument":
        return values
    if isinstance(value, bool):
        return parameter.opts[:1] if value else parameter.secondary_opts[:1]
    return [word for one in values for word in (parameter.opts[0], one)]


@contextmanager
def shown_progress(say: Callable[[str], None]) -> Iterator[Callable[[str, int, int], None]]:
    """Gives the function to call with a step's words, and how many of how many are done."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        said = set()

        def say_once(message: str, done: int, total: int) -> None:
            if message not in said:
                said.add(message)
                say(message)

        yield say_once
        return

    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=None)
        # A bar that is full stops its clock, so one step is always left.
        yield lambda words, done, total: bar.update(
            task, description=words, completed=done, total=total + 1
        )
