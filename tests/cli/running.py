"""Running a command in this process, and reading the tables that it saved."""

import shlex

import pandas as pd
from typer.testing import CliRunner

from obsrisk.cli import app


def run(line, *more, status=0):
    result = CliRunner().invoke(app, [*shlex.split(line), *map(str, more)], catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result


def saved(name):
    return pd.read_csv(f"out/tables/{name}.csv")
