import errno
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import pytest

from obsrisk.files.writing import staging
from obsrisk.files.writing.replace import LOCK, MANIFEST, check_writable, locked, write_folder
from obsrisk.files.writing.staging import write_file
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


# Windows's rules, and other programs


def hidden(folder=OUT):
    return sorted({path.name for path in folder.glob(".obsrisk*")} - {MANIFEST, LOCK})


def held_open(monkeypatch, name):
    """As Windows refuses to rename or replace a file that Word has open."""

    def unless_open(move):
        def checked(source, target):
            if Path(target).name == name:
                raise PermissionError(errno.EACCES, "Access is denied")
            move(source, target)

        return checked

    monkeypatch.setattr(os, "rename", unless_open(os.rename))
    monkeypatch.setattr(os, "replace", unless_open(os.replace))
    monkeypatch.setattr(staging, "_replaced_with_its_access_list", lambda *_: False)


def test_a_folder_that_denies_writing_is_refused_at_the_first_try(monkeypatch):
    tried = []

    def denied(path, *_):
        tried.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    OUT.mkdir()
    monkeypatch.setattr(os, "mkdir", denied)
    with refused("Cannot write in out: Access is denied"):
        check_writable(OUT)
    assert len([path for path in tried if Path(path).name != OUT.name]) == 1
    assert hidden() == []


def test_no_file_is_made_in_a_folder_that_windows_would_keep_private(monkeypatch):
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode: (modes.append(mode), mkdir(path, mode)))
    write_folder(OUT, FIRST)
    write_file(OUT / "table.docx", b"table")
    assert set(modes) == {0o777}


def test_an_open_file_is_named_before_the_work_and_after_it(monkeypatch):
    write_folder(OUT, FIRST)
    held_open(monkeypatch, "report.html")
    for step in (
        lambda: check_writable(OUT),
        lambda: write_folder(OUT, SECOND),
        lambda: write_file(OUT / "report.html", b"new"),
    ):
        with refused(r"Cannot replace out.report\.html\. If it is open in Word"):
            step()
        assert contents() == FIRST


@pytest.mark.parametrize(
    ("write", "written"),
    [
        (lambda: check_writable(OUT), FIRST),
        (lambda: write_folder(OUT, SECOND), SECOND),
        (lambda: write_file(OUT / "report.html", b"new"), FIRST | {"report.html": b"new"}),
    ],
)
def test_a_file_that_this_process_has_open_is_refused_only_by_windows(write, written):
    write_folder(OUT, FIRST)
    outcome = refused("open in Word") if os.name == "nt" else nullcontext()
    with (OUT / "report.html").open("rb"), outcome:
        write()
    assert contents() == (FIRST if os.name == "nt" else written)
    write()
    assert contents() == written


def test_a_report_that_was_copied_without_its_manifest_is_known_by_its_content():
    report = FIRST | {"report.docx": b"word"}
    write_folder(OUT, report)
    (OUT / MANIFEST).unlink()
    check_writable(OUT)
    write_folder(OUT, report)
    write_folder(OUT, SECOND)
    assert contents() == SECOND


def test_somebody_elses_report_is_found_before_the_work():
    OUT.mkdir()
    (OUT / "report.docx").write_bytes(b"thesis")
    with refused("did not write.*'report.docx'"):
        check_writable(OUT)


def test_our_files_are_known_in_any_case_of_their_letters():
    write_folder(OUT, {"tables/MMR.csv": b"1", "figures/By-Sex.svg": b"1"})
    write_folder(OUT, {"tables/MMR.csv": b"2", "figures/by-sex.svg": b"2"})
    assert contents() == {"tables/MMR.csv": b"2", "figures/by-sex.svg": b"2"}


def test_saving_keeps_the_permissions_of_a_file():
    (file := Path("table.csv")).write_bytes(b"old")
    file.chmod(0o640)
    before = file.stat().st_mode
    write_file(file, b"new")
    assert (file.read_bytes(), file.stat().st_mode) == (b"new", before)


@pytest.mark.skipif(os.name == "nt", reason="Windows lets only some users make links")
def test_saving_follows_a_link_and_the_manifest_does_not():
    OUT.mkdir()
    for link in ("table.csv", MANIFEST):
        Path(f"shared-{link}").write_bytes(b"old")
        (OUT / link).symlink_to(Path("..", f"shared-{link}"))
    write_file(OUT / "table.csv", b"new")
    write_folder(OUT, FIRST)
    assert (OUT / "table.csv").is_symlink()
    assert Path("shared-table.csv").read_bytes() == b"new"
    assert Path(f"shared-{MANIFEST}").read_bytes() == b"old"


def test_saving_over_a_folder_is_refused():
    Path("table.csv").mkdir()
    with refused("it is a folder"):
        write_file(Path("table.csv"), b"new")


@pytest.mark.parametrize(
    "job", ["write_folder(out, {'report.html': b'x'})", "write_file(out / 'a.csv', b'x')"]
)
def test_a_later_run_clears_what_a_killed_one_left(job):
    write_folder(OUT, FIRST)
    killed = f"""import os, pathlib
from obsrisk.files.writing.replace import write_file, write_folder
os.replace, out = lambda *_: os._exit(9), pathlib.Path("out")
{job}"""
    assert subprocess.run([sys.executable, "-c", killed]).returncode == 9
    assert hidden()
    write_folder(OUT, SECOND)
    assert (hidden(), contents()) == ([], SECOND)


def test_only_an_abandoned_stage_is_cleared():
    for name, file in ((".obsrisk-k3_xy9zq", "old0"), (".obsrisk-settings", "mine.txt")):
        (OUT / name).mkdir(parents=True)
        (OUT / name / file).write_bytes(b"x")
    with staging.staging(OUT) as in_use:
        write_file(OUT / "table.csv", b"new")
        assert in_use.is_dir()
    assert hidden() == [".obsrisk-settings"]
