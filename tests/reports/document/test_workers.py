"""Jobs shared among processes give what one process would, whatever goes wrong."""

import os
import subprocess
import sys
from concurrent.futures import wait
from functools import partial
from multiprocessing import active_children
from pathlib import Path

import pytest

import obsrisk as ob
from obsrisk.core.sections import Exhibit, Section
from obsrisk.reports.document.folder import write_report
from obsrisk.reports.document.report import Report
from obsrisk.reports.document.run import Run
from obsrisk.reports.document.workers import Workers, can_have_helpers
from tests.helpers import refused

SCRIPT = """import os, signal, time
from concurrent.futures import wait
from obsrisk.reports.document.workers import Workers
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
print("started")  # with no guard on __name__, as in a notebook or a student's script
try:
    with Workers() as workers:
        workers.submit("who", os.getpid)
        wait(workers._sent.values())
        print(workers.outcome("who") != os.getpid(), flush=True)
        {then}
except KeyboardInterrupt:
    print("interrupted")"""


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch, unavailable):
    if not can_have_helpers():
        unavailable("this Python starts no helper processes")
    monkeypatch.setenv("OBSRISK_CORES", "2")


def wait_for_helpers(workers):
    """So that a helper does the work, and not this process. Gives how many jobs succeeded."""
    done, waiting = wait(workers._sent.values(), timeout=120)
    assert not waiting
    return sum(future.exception() is None for future in done)


def script(then="pass"):
    """Its output ends only when every process that shares the pipes has ended."""
    Path("script.py").write_text(SCRIPT.format(then=then))
    command = [sys.executable, "script.py"]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=120, start_new_session=True
    )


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
        assert wait_for_helpers(workers) == 2
        write_report(report, Path("shared"), run)
    monkeypatch.setenv("OBSRISK_CORES", "1")
    write_report(report, Path("alone"))
    assert len(files_in("alone")) > 9
    assert files_in("shared") == files_in("alone")


def test_the_job_of_a_helper_that_dies_is_done_here():
    dies_elsewhere = f"__import__('os').getpid() == {os.getpid()} or __import__('os')._exit(1)"
    with Workers() as workers:
        workers.submit("dies", partial(eval, dies_elsewhere, {}))
        assert wait_for_helpers(workers) == 0
        assert workers.outcome("dies") is True
        workers.submit("next", partial(abs, -2))
        assert workers.outcome("next") == 2


def test_the_error_of_a_job_is_raised_here_and_leaves_no_process():
    with pytest.raises(ValueError, match="'x'"), Workers() as workers:
        workers.submit("fails", partial(int, "x"))
        assert wait_for_helpers(workers) == 0
        assert len(active_children()) == 1
        workers.outcome("fails")
    assert active_children() == []


def test_with_no_python_to_start_the_jobs_are_done_here(monkeypatch, tmp_path):
    for name in ("sys.executable", "loky.backend.spawn._python_exe"):  # Windows takes the second
        monkeypatch.setattr(name, str(tmp_path / "absent"))
    with Workers() as workers:
        workers.submit("who", os.getpid)
        wait_for_helpers(workers)
        assert workers.outcome("who") == os.getpid()


def test_a_helper_does_not_run_the_users_script_again():
    done = script()
    assert (done.stdout.split(), done.stderr) == (["started", "True"], "")


def test_a_helper_imports_nothing_from_the_users_folder():
    Path("random.py").write_text("raise SystemExit")
    with Workers() as workers:
        workers.submit("who", os.getpid)
        assert wait_for_helpers(workers) == 1


def test_no_helper_outlives_a_run_that_is_killed():
    done = script(then="os._exit(9)")
    assert (done.returncode, done.stdout.split()) == (9, ["started", "True"])


def test_ctrl_c_stops_a_run_with_no_word_from_the_helpers():
    """A terminal sends the signal to the helpers too. Only Unix lets a test do the same."""
    ctrl_c = "os.killpg(0, 2)" if hasattr(os, "killpg") else "raise KeyboardInterrupt"
    done = script(then=f"{ctrl_c}; time.sleep(60)")
    assert (done.stdout.split(), done.stderr) == (["started", "True", "interrupted"], "")


@pytest.mark.parametrize("given", ["0", "two", "-1"])
def test_a_bad_number_of_cores_is_refused(monkeypatch, given):
    monkeypatch.setenv("OBSRISK_CORES", given)
    with refused("OBSRISK_CORES"):
        Workers()
