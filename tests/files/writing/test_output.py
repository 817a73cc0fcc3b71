import errno
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from obsrisk.files.writing.replace import LOCK, MANIFEST, locked, write_folder
from tests.helpers import refused

OUT = Path("out")
FIRST = {"report.html": b"one", "tables/a.csv": b"a", "tables/old.csv": b"old"}
SECOND = {"tables/a.csv": b"b", "figures/new.svg": b"new", "report.html": b"two"}


def contents():
    files = (
        path for path in OUT.rglob("*") if path.is_file() and path.name not in (MANIFEST, LOCK)
    )
    return {path.relative_to(OUT).as_posix(): path.read_bytes() for path in files}


def test_only_our_own_files_are_replaced_or_removed():
    write_folder(OUT, FIRST)
    (OUT / "tables/mine.csv").write_bytes(b"mine")
    write_folder(OUT, SECOND)
    assert contents() == SECOND | {"tables/mine.csv": b"mine"}


def test_an_edited_file_is_not_overwritten():
    write_folder(OUT, FIRST)
    (OUT / "report.html").write_bytes(b"edited")
    with refused("edited since: 'report.html'"):
        write_folder(OUT, SECOND)
    assert contents() == FIRST | {"report.html": b"edited"}


@pytest.mark.parametrize("step", range(4))
def test_an_interrupted_run_leaves_the_earlier_report_whole(monkeypatch, step):
    write_folder(OUT, FIRST)
    calls, replace = iter(range(99)), os.replace

    def interrupted(source, target):
        if next(calls) == step:
            raise KeyboardInterrupt
        replace(source, target)

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_folder(OUT, SECOND)
    assert contents() == FIRST
    write_folder(OUT, SECOND)
    assert contents() == SECOND


def test_runs_into_one_folder_do_not_mix_their_files(monkeypatch):
    replace = os.replace

    def slowly(source, target):
        time.sleep(0.01)  # so that without a lock the runs would overlap
        replace(source, target)

    monkeypatch.setattr(os, "replace", slowly)
    runs = [{"report.html": b"%d" % i, f"tables/{i}.csv": b"x"} for i in range(4)]
    with ThreadPoolExecutor(len(runs)) as pool:
        list(pool.map(write_folder, [OUT] * len(runs), runs))
    assert contents() in runs


def test_a_run_does_not_wait_for_ever(monkeypatch):
    monkeypatch.setattr("obsrisk.files.writing.replace.LONGEST_WAIT", 0)
    write_folder(OUT, FIRST)
    with locked(OUT), refused("Another run is writing"):
        write_folder(OUT, SECOND)
    assert contents() == FIRST


def test_a_killed_run_blocks_nobody(monkeypatch):
    monkeypatch.setattr("obsrisk.files.writing.replace.LONGEST_WAIT", 5)
    write_folder(OUT, FIRST)
    dies = """import os, pathlib
from obsrisk.files.writing.replace import locked
with locked(pathlib.Path("out")):
    os._exit(9)"""
    assert subprocess.run([sys.executable, "-c", dies]).returncode == 9
    write_folder(OUT, SECOND)
    assert contents() == SECOND


def test_a_file_system_with_no_locks_still_takes_a_report(monkeypatch):
    def no_locks(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("filelock.FileLock.acquire", no_locks)
    write_folder(OUT, FIRST)
    assert contents() == FIRST


def test_format_1_of_the_manifest_opens_and_cannot_reach_outside():
    digest = "ca978112ca1bbdcafac231b39a23dc4da786eff8147c4e72b9807785afee48bb"  # of b"a"
    OUT.mkdir()
    for path in (OUT / "old.csv", Path("outside.csv")):
        path.write_bytes(b"a")
    listed = f'[["old.csv", "{digest}"], ["../outside.csv", "{digest}"]]'
    (OUT / MANIFEST).write_text(f'{{"format": 1, "files": {listed}}}')
    write_folder(OUT, SECOND)
    assert contents() == SECOND
    assert Path("outside.csv").exists()
