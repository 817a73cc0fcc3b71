"""Every command's options, from the same definitions as its ``--help``."""

import re
from collections.abc import Iterator
from typing import Any

import typer.main

from obsrisk.cli import app


def option_tables() -> str:
    sections = []
    for name, command in _commands("obsrisk", typer.main.get_command(app)):
        sections += [f"## `{name}`", command.help]
        rows_by_panel: dict[str, list[str]] = {}
        for parameter in command.params:
            panel = parameter.rich_help_panel if isinstance(parameter.rich_help_panel, str) else ""
            rows_by_panel.setdefault(panel or "Option", []).append(_row(parameter))
        for panel, rows in rows_by_panel.items():
            sections.append("\n".join([f"| {panel} | Meaning |", "|---|---|", *rows]))
    return "\n" + "\n\n".join(sections) + "\n"


def _commands(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield name, command
        return
    for word, below in command.commands.items():
        yield from _commands(f"{name} {word}", below)


def _row(parameter: Any) -> str:
    is_argument = parameter.param_type_name == "argument"
    flags = [parameter.name.upper()] if is_argument else parameter.opts + parameter.secondary_opts
    meaning = re.sub(r"--[\w-]+", r"`\g<0>`", parameter.help)
    if parameter.required:
        meaning += " It must be given."
    elif parameter.default not in (None, False):
        meaning += f" The default is `{parameter.default}`."
    return f"| {', '.join(f'`{flag}`' for flag in flags)} | {meaning} |"
