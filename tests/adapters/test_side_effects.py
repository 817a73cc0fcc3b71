"""No library leaves its warnings or its settings behind."""

import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import obsrisk as ob
from obsrisk.errors import silenced

FIRST_USE = """
import warnings, numpy as np, obsrisk as ob
from obsrisk.mmr import fit, sex_ratio
from obsrisk import aft, cox, fit_distribution, kaplan_meier
rows = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died", completed=True)
panel = ob.simulate.panel(seed=1)
warnings.simplefilter("error")
np.seterr(divide="raise", invalid="raise")
before = list(warnings.filters), np.geterr()
results = [kaplan_meier(rows), cox(rows, "sex"), aft(rows, "sex"), fit_distribution(rows)]
results.append(fit(panel, predictors="cpr", cluster="country"))
assert all(result.backend is not None for result in results)
assert (warnings.filters, np.geterr()) == before
"""


def test_importing_and_fitting_change_no_filter_and_no_numpy_setting():
    done = subprocess.run([sys.executable, "-c", FIRST_USE], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_fits_in_threads_agree_and_leave_warnings_on(records):
    rows = ob.Cohort(records, time="time", event="died")
    wanted = ob.cox(rows, "x").table
    with ThreadPoolExecutor(4) as pool:
        tables = list(pool.map(lambda _: ob.cox(rows, "x").table, range(16)))
    assert all(table.equals(wanted) for table in tables)
    with pytest.raises(UserWarning):  # the tests turn every warning into an error
        warnings.warn("still heard", stacklevel=1)


def test_silence_is_only_for_the_thread_that_asked():
    with silenced(), ThreadPoolExecutor(1) as pool:
        warnings.warn("hidden", stacklevel=1)
        elsewhere = pool.submit(warnings.warn, "heard").exception()
    assert isinstance(elsewhere, UserWarning)


def test_threads_take_turns_with_the_filters():
    entered = threading.Event()

    def enter():
        with silenced():
            entered.set()

    other = threading.Thread(target=enter)
    with silenced():
        other.start()
        overlapped = entered.wait(0.2)
    other.join()
    assert entered.is_set()
    assert not overlapped


def test_numpy_settings_survive_a_late_backend(records):
    result = ob.kaplan_meier(ob.Cohort(records, time="time", event="died"), by="psu")
    with np.errstate(divide="raise", invalid="raise"):
        assert len(result.backend) == 40
        assert (np.geterr()["divide"], np.geterr()["invalid"]) == ("raise", "raise")
