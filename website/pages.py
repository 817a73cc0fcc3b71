"""The repository's Markdown and notebooks, as sources for Sphinx.

The pages stay plain Markdown. What only a site needs is added to copies of them here.
"""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from website import commands, reference

ROOT = Path(__file__).parents[1]
_COPIED = ["docs/*.*", "data/README.md", "notebooks/**/README.md", "notebooks/*.ipynb"]
_COPIED += ["notebooks/solutions/*.ipynb"]

# With this opening, a page is run as a notebook. Like a script, it shows only what it prints or
# draws, and its warnings do not name the temporary file that it is run from.
_RUNNABLE = """\
---
file_format: mystnb
kernelspec: {name: python3}
mystnb: {execution_mode: force}
---
"""
_SETUP = """
```{code-cell} python
:tags: [remove-cell]
%config InteractiveShell.ast_node_interactivity = "none"
%config InlineBackend.figure_formats = ["svg"]
import warnings
warnings.formatwarning = lambda message, *_: f"Warning: {message}\\n"
```
"""


def write_sources(folder: Path) -> None:
    for pattern in _COPIED:
        for file in ROOT.glob(pattern):
            copy = folder / file.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, copy)
    shutil.copy(ROOT / "README.md", folder / "index.md")

    _append(folder / "index.md", _sidebar(_read(folder / "index.md")))
    for index in folder.glob("notebooks/**/README.md"):
        _append(index, contents(_pages_below(_read(index))))
    _append(folder / "docs/commands.md", commands.option_tables())
    _append(folder / "docs/reference.md", contents(reference.write_pages(folder / "docs")))
    for page in [folder / "index.md", *folder.glob("docs/*.md")]:
        page.write_text(_with_outputs(_read(page)), encoding="utf-8")


def contents(pages: Iterable[str], caption: str = "") -> str:
    """Entries of the sidebar, which show nothing on the page itself."""
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def _sidebar(readme: str) -> str:
    """A part for each of the README's tables of pages, named by its first column's heading."""
    parts = []
    for table in re.findall(r"(?:^\|.*\n)+", readme, re.M):
        if pages := re.findall(r"^\| \[.*?\]\((.*?)\)", table, re.M):
            parts.append(contents(pages, caption=table.split("|")[1].strip()))
    return "".join(parts)


def _pages_below(index: str) -> list[str]:
    """The notebooks beside an index, and the indexes below it, in the order of its links."""
    return list(dict.fromkeys(re.findall(r"\]\(([\w-]+\.ipynb|\w+/README\.md)\)", index)))


def _with_outputs(page: str) -> str:
    """A page whose Python examples will each be followed by what they print and draw."""
    if "```python\n" not in page:
        return page
    title, body = page.replace("```python\n", "```{code-cell} python\n").split("\n", 1)
    return f"{_RUNNABLE}{title}\n{_SETUP}{body}"


def _read(page: Path) -> str:
    return page.read_text(encoding="utf-8")


def _append(page: Path, text: str) -> None:
    page.write_text(_read(page) + text, encoding="utf-8")
