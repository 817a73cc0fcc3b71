"""The life of a helper process: it does each job that it is sent, until its input closes."""

import gc
import os
import pickle
import sys

from obsrisk.plots.export import load_matplotlib


def serve() -> None:
    """Any error ends the process, and ``Workers`` then does the job itself."""
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as outcomes:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a stray print cannot spoil an outcome
        gc.set_threshold(100_000)  # as the command does
        load_matplotlib()
        outcome = "ready"
        while True:
            pickle.dump(outcome, outcomes, pickle.HIGHEST_PROTOCOL)
            outcomes.flush()
            outcome = pickle.load(sys.stdin.buffer)()
