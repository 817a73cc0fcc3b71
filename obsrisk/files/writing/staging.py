"""A new file is written in a hidden folder beside its place, and then moved there in one step.

``tempfile`` does not serve. On Windows its folders are private to their owner, as is any file that
was made in one, and where writing is denied it goes on to try two billion names.
"""

import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from obsrisk.errors import InputError

_STAGE = re.compile(r"\.obsrisk-\w{8}")
_STAGED = re.compile(r"(new|old)\d*")


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror or error}.") from None


@contextmanager
def naming_an_open_file(file: Path) -> Iterator[None]:
    """Windows lets no program replace a file that another has open, and may not let it read one."""
    try:
        yield
    except PermissionError:
        raise InputError(
            f"Cannot replace {file}. If it is open in Word, Excel or another program, close it and "
            "try again. If it is read-only or another user's, write to another place."
        ) from None


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A hidden folder in ``folder``, for files named new or old, with any number."""
    stage = folder / f".obsrisk-{secrets.token_hex(4)}"
    with _claimed(stage):
        stage.mkdir()
        try:
            yield stage
        finally:
            shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def _claimed(stage: Path) -> Iterator[bool]:
    """Lock a stage, and say whether that could be done. A killed process holds no lock."""
    lock = stage.with_name(f"{stage.name}.lock")

    def remove_the_lock() -> None:
        with suppress(OSError):
            if not stage.exists():
                lock.unlink()

    with ExitStack() as held:
        held.callback(remove_the_lock)
        try:
            held.enter_context(FileLock(lock, timeout=0))
            is_ours = True
        except OSError:  # it is in use, or the file system has no locks
            is_ours = False
        yield is_ours


def clear_leftovers(folder: Path) -> None:
    """Remove the stages of runs that were killed. Nothing else in the folder is touched."""
    for stage in folder.glob(".obsrisk-*"):
        with suppress(OSError):
            if _is_a_stage(stage):
                with _claimed(stage) as is_abandoned:
                    if is_abandoned:
                        shutil.rmtree(stage)


def _is_a_stage(path: Path) -> bool:
    is_named_so = bool(_STAGE.fullmatch(path.name)) and path.is_dir() and not path.is_symlink()
    return is_named_so and all(_STAGED.fullmatch(file.name) for file in path.iterdir())


def refuse_if_open(file: Path) -> None:
    """Giving a file its own name changes nothing, but Windows refuses that too while it is open."""
    with naming_an_open_file(file):
        os.rename(file, file)


def put_in_place(staged: Path, place: Path) -> None:
    with naming_an_open_file(place):
        os.replace(staged, place)


def write_file(path: Path, content: bytes) -> None:
    """Write a file that the user named, or the one that it links to. It keeps its permissions."""
    with writing_in(path.parent):
        place = Path(os.path.realpath(path)) if path.is_symlink() else path
        if os.path.lexists(place) and not place.is_file():
            raise InputError(f"Cannot write {path}, since it is a folder or no ordinary file.")
        place.parent.mkdir(parents=True, exist_ok=True)
        clear_leftovers(place.parent)
        with staging(place.parent) as stage:
            with (new := stage / "new").open("wb") as file:
                _copy_permissions(place, new)  # first, since they may keep its content private
                file.write(content)
            if not _replaced_with_its_access_list(new, place):
                put_in_place(new, place)


def _copy_permissions(place: Path, staged: Path) -> None:
    if sys.platform != "win32" and place.exists():
        with suppress(OSError):  # a group that we are not in
            os.chown(staged, -1, place.stat().st_gid)
        with suppress(OSError):  # a file system with no permissions
            shutil.copymode(place, staged)


def _replaced_with_its_access_list(staged: Path, place: Path) -> bool:
    """Windows keeps a file's access list only through a call that Python does not wrap."""
    if sys.platform != "win32" or not place.exists():
        return False
    import ctypes

    refuse_if_open(place)
    files = map(str, (place, staged, staged.with_name("old")))
    return bool(ctypes.windll.kernel32.ReplaceFileW(*files, 0, None, None))
