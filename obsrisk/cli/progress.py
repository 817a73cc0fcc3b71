"""A run's progress on standard error: a bar in a terminal, and a line for each step elsewhere."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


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
