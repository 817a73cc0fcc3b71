"""Replace our earlier output in a folder, so that a failed run loses nothing."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from obsrisk.errors import InputError, listed
from obsrisk.files.writing.staging import (
    clear_leftovers,
    naming_an_open_file,
    put_in_place,
    refuse_if_open,
    staging,
    write_file,
    writing_in,
)

MANIFEST, LOCK = ".obsrisk-files.json", ".obsrisk.lock"
LONGEST_WAIT = 60.0  # seconds; a run holds the lock only while it replaces its files
_IN_EVERY_REPORT = ("report.html", "report.docx")
_OUR_NAME = re.compile(r"((tables|figures)/)?[a-z0-9][a-z0-9_.-]*", re.IGNORECASE | re.ASCII)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, so a killed run blocks nobody."""
    with ExitStack() as held:
        try:
            held.enter_context(FileLock(folder / LOCK, timeout=LONGEST_WAIT))
        except Timeout:
            raise InputError(
                f"Another run is writing in {folder}. Wait for it, or choose another folder with "
                "--out."
            ) from None
        except OSError:  # a file system with no locks, on which we can only go ahead
            pass
        yield


def check_writable(folder: Path) -> None:
    """Find out, before any work and without making it, whether a report can go in a folder."""
    with writing_in(folder):
        for part in (folder, folder / "tables", folder / "figures"):
            nearest = next(path for path in (part, *part.parents) if os.path.lexists(path))
            with staging(nearest) as stage:
                (stage / "new").write_bytes(b"?")
    check_replaceable(folder, _IN_EVERY_REPORT)


def check_replaceable(folder: Path, names: Collection[str]) -> None:
    """Refuse any of these files that is open or is not ours, before their content is made."""
    with writing_in(folder):
        if not any(os.path.lexists(folder / name) for name in names):
            return
        with locked(folder):
            present = [name for name in names if os.path.lexists(folder / name)]
            for name in present:
                refuse_if_open(folder / name)
            # A report that was copied without its hidden manifest is told by its content alone.
            is_whole = all((folder / name).is_file() for name in _IN_EVERY_REPORT)
            if not is_whole or (folder / MANIFEST).exists():
                _refuse_foreign_files(folder, present, _recorded(folder))


def write_beside(path: Path, content: bytes) -> Path:
    """Write a file that the user will edit. Another of its name is kept, and this is numbered."""
    for number in count(2):
        if not os.path.lexists(path):
            write_file(path, content)
        if _digest_of(path) == _digest(content):
            break
        path = path.with_stem(f"{re.sub(r'-[0-9]+$', '', path.stem)}-{number}")
    return path


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Replace our earlier output in ``folder`` with ``files``, all or nothing.

    A file is ours only if the manifest lists it with its present checksum. No other file is
    removed or overwritten. Runs into one folder take turns, so the last one's report is whole.
    """
    with writing_in(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            for part in (folder, folder / "tables", folder / "figures"):
                clear_leftovers(part)
            _replace_ours(folder, files)


def _replace_ours(folder: Path, files: Mapping[str, bytes]) -> None:
    ours = _our_files(folder)
    digests = {name: _digest(content) for name, content in files.items()}
    present = [name for name in files if os.path.lexists(folder / name)]
    differing = [name for name in present if _digest_of(folder / name) != digests[name]]
    _refuse_foreign_files(folder, differing, ours.items())
    # Outdated files go first, since on Windows a new one may be the same file in other letters.
    changed = [*(name for name in ours if name not in files), *files]
    with staging(folder) as stage:
        for i, name in enumerate(changed):
            if name in files:
                (stage / f"new{i}").write_bytes(files[name])
            if (folder / name).is_file():
                shutil.copy2(folder / name, stage / f"old{i}")
        # Listing both versions first keeps them ours even if the process is killed midway.
        _record(folder, ours, digests)
        try:
            for i, name in enumerate(changed):
                if name in files:
                    (folder / name).parent.mkdir(exist_ok=True)
                    put_in_place(stage / f"new{i}", folder / name)
                else:
                    with naming_an_open_file(folder / name):
                        (folder / name).unlink(missing_ok=True)
        except BaseException:
            _restore(folder, changed, stage)
            _record(folder, ours)
            raise
        _record(folder, digests)


def _restore(folder: Path, changed: list[str], stage: Path) -> None:
    for i, name in enumerate(changed):
        with suppress(OSError):
            if (stage / f"old{i}").exists():
                os.replace(stage / f"old{i}", folder / name)
            else:
                (folder / name).unlink()


def _refuse_foreign_files(
    folder: Path, names: Collection[str], ours: Iterable[tuple[str, str]]
) -> None:
    """Windows and macOS take names that differ only in their letters' case for one file."""
    known = {(name.casefold(), digest) for name, digest in ours}
    foreign = [name for name in names if (name.casefold(), _digest_of(folder / name)) not in known]
    if foreign:
        raise InputError(
            f"{folder} holds files that obsrisk did not write, or that were edited since: "
            f"{listed(foreign)}. Move them, or choose another folder with --out."
        )


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digest_of(path: Path) -> str | None:
    with naming_an_open_file(path):
        return _digest(path.read_bytes()) if path.is_file() and not path.is_symlink() else None


def _record(folder: Path, *versions: Mapping[str, str]) -> None:
    pairs = sorted({pair for version in versions for pair in version.items()})
    with staging(folder) as stage:
        (stage / "new").write_bytes(json.dumps({"format": 1, "files": pairs}).encode())
        put_in_place(stage / "new", folder / MANIFEST)


def _our_files(folder: Path) -> dict[str, str]:
    return {
        name: digest for name, digest in _recorded(folder) if _digest_of(folder / name) == digest
    }


def _recorded(folder: Path) -> list[tuple[str, str]]:
    """The manifest's names and checksums, without any name that leads out of the folder."""
    try:
        pairs = json.loads((folder / MANIFEST).read_bytes())["files"]
        return [(name, str(digest)) for name, digest in pairs if _OUR_NAME.fullmatch(name)]
    except (OSError, ValueError, KeyError, TypeError):
        return []
