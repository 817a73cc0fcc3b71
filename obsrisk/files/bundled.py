"""The tables that ship with the package."""

from pathlib import Path

import pandas as pd

_PACKAGE = Path(__file__).parents[1]


def bundled(name: str, *, as_text: bool = False) -> pd.DataFrame:
    """A table from ``data/``: inside a wheel, or beside the package in a checkout."""
    folder = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent / "data"
    return pd.read_csv(folder / f"{name}.csv", dtype=str if as_text else None, encoding="utf-8")
