"""The data that ship with the package."""

from pathlib import Path

import pandas as pd

_PACKAGE = Path(__file__).parents[1]


def bundled_file(name: str) -> Path:
    """A file of ``data/``: inside a wheel, or beside the package in a checkout."""
    folder = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent / "data"
    return folder / name


def bundled(name: str, *, as_text: bool = False) -> pd.DataFrame:
    types = str if as_text else {"table": str}  # Table 4.10 is not Table 4.1
    return pd.read_csv(bundled_file(f"{name}.csv"), dtype=types, encoding="utf-8")
