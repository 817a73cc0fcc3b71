"""Run the course's notebooks, and store their outputs.

Usage: python -m website.course [NOTEBOOK ...]
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


def all_notebooks() -> list[Path]:
    return sorted([*NOTEBOOKS.glob("*.ipynb"), *NOTEBOOKS.glob("solutions/*.ipynb")])


def run_afresh(file: Path) -> nbformat.NotebookNode:
    """In an empty folder, since a student may be given the notebook alone."""
    notebook = nbformat.read(file, as_version=4)
    with TemporaryDirectory() as folder:
        client = NotebookClient(notebook, record_timing=False, coalesce_streams=True)
        return client.execute(cwd=folder)


if __name__ == "__main__":
    for file in map(Path, sys.argv[1:] or all_notebooks()):
        nbformat.write(run_afresh(file), file)
        print(f"Stored the outputs of {file}")
