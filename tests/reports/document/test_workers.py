"""Jobs shared among processes give what one process would, whatever goes wrong."""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

import obsrisk as ob
from obsrisk.core.sections import Exhibit, Section
from obsrisk.reports.document.folder import write_report
from obsrisk.reports.document.report import Report
from obsrisk.reports.document.run import Run
from obsrisk.reports.document.workers import Workers
from tests.helpers import refused

SCRIPT = """import os
from obsrisk.reports.workers import Workers
print("started")  # with no guard on __name__, as in a notebook or a student's script
with Workers() as workers:
    task = workers.submit(os.getpid)
    while task.job:
        pass
print(task.outcome != os.getpid())"""


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setenv("OBSRISK_CORES", "2")


def wait_until(condition):
    """So that a helper does the work, and not this process."""
    for _ in range(12_000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("The helper did not answer.")


def files_in(folder):
    return {f.relative_to(folder): f.read_bytes() for f in Path(folder).rglob("*") if f.is_file()}


def test_a_helper_writes_the_same_bytes_as_this_process(records, monkeypatch):
    rows = ob.Cohort(records, time="time", event="died")
    exhibits = [
        Exhibit(ob.kaplan_meier(rows, by="g"), "curves", ["deaths"]),
        Exhibit(ob.cox(rows, ["x", "g"]), "cox", ["forest"]),
    ]
    report = Report("Test", [], [Section("Results", (), exhibits)])
    with Workers() as workers:
        (run := Run(workers=workers)).ready(exhibits)
        wait_until(lambda: workers.done_by_helpers == 2)
        write_report(report, Path("shared"), run)
    monkeypatch.setenv("OBSRISK_CORES", "1")
    write_report(report, Path("alone"))
    assert len(files_in("alone")) > 9
    assert files_in("shared") == files_in("alone")


def test_the_job_of_a_helper_that_dies_is_done_here():
    dies_elsewhere = f"__import__('os').getpid() == {os.getpid()} or __import__('os')._exit(1)"
    with Workers() as workers:
        task = workers.submit(partial(eval, dies_elsewhere, {}))
        wait_until(lambda: workers._refused)
        assert workers.outcome(task) is True
        assert workers.outcome(workers.submit(partial(abs, -2))) == 2


def test_the_error_of_a_job_is_raised_here_and_leaves_no_process():
    with pytest.raises(ValueError, match="'x'"), Workers() as workers:
        task = workers.submit(partial(int, "x"))
        wait_until(lambda: workers._refused)
        workers.outcome(task)
    assert [process.poll() is None for process, _ in workers._helpers] == [False]


def test_with_no_python_to_start_the_jobs_are_done_here(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    with Workers() as workers:
        assert workers.outcome(workers.submit(os.getpid)) == os.getpid()


def test_a_helper_does_not_run_the_users_script_again():
    Path("script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py"], capture_output=True, text=True, timeout=120
    )
    assert (done.stdout.split(), done.stderr) == (["started", "True"], "")


@pytest.mark.parametrize("given", ["0", "two", "-1"])
def test_a_bad_number_of_cores_is_refused(monkeypatch, given):
    monkeypatch.setenv("OBSRISK_CORES", given)
    with refused("OBSRISK_CORES"):
        Workers()
