"""Jobs shared among the cores: this process, and a helper process for each of the others.

``multiprocessing`` would either fork, which is unsafe with threads and on macOS, or run the user's
script again in each process. A helper is a new Python that imports nothing of the user's. If one
cannot start, or dies, its jobs are done here.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any, Self

from obsrisk.cores import usable_cores

_JOBS_FOR_EACH_HELPER = 2  # starting one takes about as long as this many figures
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from obsrisk.reports.helper import serve; serve()"
)


@dataclass(eq=False)
class Task:
    job: Callable[[], Any] | None  # it must be fit to pickle; None once it is done
    outcome: Any = None


class Workers:
    """Use it in a ``with`` block, which leaves no process behind."""

    def __init__(self) -> None:
        has_python = bool(sys.executable) and not getattr(sys, "frozen", False)
        self._most_helpers = usable_cores() - 1 if has_python else 0
        self._helpers: list[tuple[subprocess.Popen[bytes], threading.Thread]] = []
        self._waiting: deque[Task] = deque()
        self._refused: deque[Task] = deque()  # which only this process will try again
        self._change = threading.Condition()
        self._is_open = True
        self.done_by_helpers = 0

    def __enter__(self) -> Self:
        self._add_helper()  # so that it loads matplotlib while the results are being computed
        return self

    def __exit__(self, *_: object) -> None:
        with self._change:
            self._is_open = False
            self._change.notify_all()
        for process, _feeder in self._helpers:
            process.kill()
        for process, feeder in self._helpers:
            feeder.join()
            with suppress(OSError), process:  # which closes its pipes, and waits for it
                pass

    def submit(self, job: Callable[[], Any]) -> Task:
        with self._change:
            self._waiting.append(task := Task(job))
            self._change.notify_all()
        if len(self._waiting) > _JOBS_FOR_EACH_HELPER * len(self._helpers):
            self._add_helper()
        return task

    def outcome(self, task: Task) -> Any:
        """What a task gave. Until it is done, this process takes jobs too."""
        while True:
            with self._change:
                self._change.wait_for(lambda: not task.job or self._refused or self._waiting)
                if not task.job:
                    return task.outcome
                other = (self._refused or self._waiting).popleft()
            assert other.job is not None
            other.outcome, other.job = other.job(), None

    def _add_helper(self) -> None:
        if len(self._helpers) >= self._most_helpers:
            return
        try:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START],  # -P: nothing is imported from this folder
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError:
            self._most_helpers = 0
            return
        feeder = threading.Thread(target=self._feed, args=(process.stdin, process.stdout))
        feeder.daemon = True
        feeder.start()
        self._helpers.append((process, feeder))

    def _feed(self, jobs: IO[bytes], outcomes: IO[bytes]) -> None:
        """Keep one helper busy. A job that fails there is done here, where its error shows."""

        def ask(question: Any) -> Any:
            pickle.dump(question, jobs, pickle.HIGHEST_PROTOCOL)
            jobs.flush()
            return pickle.load(outcomes)

        task = None
        with suppress(Exception):
            ask(sys.path)  # it answers once it is ready
            while task := self._next_waiting():
                outcome = ask(task.job)
                with self._change:
                    task.outcome, task.job = outcome, None
                    self.done_by_helpers += 1
                    self._change.notify_all()
        if task is not None and task.job is not None:
            with self._change:
                self._refused.append(task)
                self._change.notify_all()

    def _next_waiting(self) -> Task | None:
        with self._change:
            self._change.wait_for(lambda: self._waiting or not self._is_open)
            return self._waiting.popleft() if self._is_open else None
