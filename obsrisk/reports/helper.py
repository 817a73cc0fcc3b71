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
        load_matplotlib()
        gc.freeze()  # the modules need not be searched for garbage again and again
        outcome = "ready"
        while True:
            pickle.dump(outcome, outcomes, pickle.HIGHEST_PROTOCOL)
            outcomes.flush()
            outcome = pickle.load(sys.stdin.buffer)()
