"""The command line that repeats a run, for the methods of its report."""

import os
import shlex
import subprocess
from typing import Any

from typer import Context

from obsrisk.cli.options import DEFAULT_OUT


def repeating_call(context: Context) -> str:
    """With every option that is not at its default.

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
