"""Jobs shared among the cores: this process, and some helper processes, which loky runs.

``multiprocessing`` would either fork, which is unsafe with threads and on macOS, or run the user's
script again in each process. loky starts a new Python that imports nothing of the user's.
"""

import gc
import os
import signal
import sys
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from multiprocessing import Pipe
from threading import Thread
from typing import Any

from loky import ProcessPoolExecutor

from obsrisk.errors import InputError
from obsrisk.plots.export import load_matplotlib

_MOST_HELPERS = 4  # a report has too few figures to repay the start of more
_ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_ENVIRONMENT["PYTHONSAFEPATH"] = "1"  # nothing is imported from the user's folder


def usable_cores() -> int:
    """The cores that this process may run on, unless OBSRISK_CORES gives another number."""
    if given := os.environ.get("OBSRISK_CORES", "").strip():
        if not (given.isascii() and given.isdigit() and int(given)):
            raise InputError(f"OBSRISK_CORES must be a whole number from 1, and not {given!r}.")
        return int(given)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def can_have_helpers() -> bool:
    """Python loses messages on its pipes if Windows claims to be older than 8, as Wine does."""
    if sys.platform == "win32" and sys.getwindowsversion()[:2] < (6, 2):
        return False
    return not getattr(sys, "frozen", False)


class Workers(ExitStack):
    """Use it in a ``with`` block. If a helper cannot start, or dies, its jobs are done here."""

    def __init__(self) -> None:
        super().__init__()
        self._jobs: dict[Hashable, Callable[[], Any]] = {}
        self._sent: dict[Hashable, Future[Any]] = {}
        self._done_here: dict[Hashable, Any] = {}
        self._senders: ThreadPoolExecutor | None = None
        count = min(usable_cores() - 1, _MOST_HELPERS)
        if count and can_have_helpers():
            with suppress(OSError, NotImplementedError):
                self._start_helpers(count)

    def submit(self, name: Hashable, job: Callable[[], Any]) -> None:
        self._jobs[name] = job
        if self._senders:
            self._sent[name] = self._senders.submit(lambda: self._helpers.submit(job).result())

    def outcome(self, name: Hashable) -> Any:
        """What a job gave. While a helper is busy with it, this process takes back other jobs."""
        for other, future in list(self._sent.items()):
            if name not in self._sent or self._sent[name].done():
                break
            if future.cancel():
                del self._sent[other]
                self.outcome(other)
        if name in self._sent and self._sent[name].exception() is None:
            return self._sent[name].result()
        if name not in self._done_here:  # if it failed in a helper, its error shows here
            self._done_here[name] = self._jobs[name]()
        return self._done_here[name]

    def _start_helpers(self, count: int) -> None:
        """A thread sends each helper one job at a time, so that the rest can be taken back."""
        lifeline, _ = map(self.enter_context, Pipe(duplex=False))
        self._helpers = self.enter_context(
            ProcessPoolExecutor(count, initializer=_prepare, initargs=[lifeline], env=_ENVIRONMENT)
        )
        self._helpers.submit(int)  # so that they start while the results are being computed
        self._senders = ThreadPoolExecutor(count)
        self.callback(self._senders.shutdown, cancel_futures=True)


def _prepare(lifeline: Any) -> None:
    """A helper leaves Ctrl-C to the main process, and ends at once if that process is killed."""

    def end_with_the_main_process() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=end_with_the_main_process, daemon=True).start()
    gc.set_threshold(100_000)  # as the command does
    load_matplotlib()
