"""Write files so that a failed run loses nothing."""

import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from obsrisk.errors import InputError, listed

MANIFEST, LOCK = ".obsrisk-files.json", ".obsrisk.lock"
LONGEST_WAIT = 60.0  # seconds; a run holds the lock only while it replaces its files
_OUR_NAME = re.compile(r"((tables|figures)/)?[a-z0-9][a-z0-9_.-]*")


@contextmanager
def _writing_in(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror or error}.") from None


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    with _writing_in(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".obsrisk-", dir=folder) as name:
            yield Path(name)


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
    with _writing_in(folder):
        for part in (folder / "tables", folder / "figures", folder):
            nearest = next(path for path in (part, *part.parents) if os.path.lexists(path))
            with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
                probe.write(b"?")


def write_file(path: Path, content: bytes) -> None:
    """Replace a file in one step."""
    with _staging(path.parent) as staging:
        (staging / "new").write_bytes(content)
        os.replace(staging / "new", path)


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
    with _writing_in(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            _replace_ours(folder, files)


def _replace_ours(folder: Path, files: Mapping[str, bytes]) -> None:
    ours = _our_files(folder)
    digests = {name: _digest(content) for name, content in files.items()}
    foreign = [
        name
        for name in files
        if name not in ours
        and os.path.lexists(folder / name)
        and _digest_of(folder / name) != digests[name]
    ]
    if foreign:
        raise InputError(
            f"{folder} holds files that obsrisk did not write, or that were edited since: "
            f"{listed(foreign)}. Move them, or choose another folder with --out."
        )
    changed = [*files, *(name for name in ours if name not in files)]
    with _staging(folder) as staging:
        for i, name in enumerate(changed):
            if name in files:
                (staging / f"new{i}").write_bytes(files[name])
            if (folder / name).is_file():
                shutil.copy2(folder / name, staging / f"old{i}")
        # Listing both versions first keeps them ours even if the process is killed midway.
        _record(folder, ours, digests)
        try:
            for i, name in enumerate(changed):
                if name in files:
                    (folder / name).parent.mkdir(exist_ok=True)
                    os.replace(staging / f"new{i}", folder / name)
                else:
                    (folder / name).unlink()
        except BaseException:
            for i, name in enumerate(changed):
                with suppress(OSError):
                    if (staging / f"old{i}").exists():
                        os.replace(staging / f"old{i}", folder / name)
                    else:
                        (folder / name).unlink()
            _record(folder, ours)
            raise
        _record(folder, digests)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digest_of(path: Path) -> str | None:
    return _digest(path.read_bytes()) if path.is_file() and not path.is_symlink() else None


def _record(folder: Path, *versions: Mapping[str, str]) -> None:
    pairs = sorted({pair for version in versions for pair in version.items()})
    write_file(folder / MANIFEST, json.dumps({"format": 1, "files": pairs}).encode())


def _our_files(folder: Path) -> dict[str, str]:
    try:
        pairs = json.loads((folder / MANIFEST).read_bytes())["files"]
        return {
            name: digest
            for name, digest in pairs
            if _OUR_NAME.fullmatch(name) and _digest_of(folder / name) == digest
        }
    except (OSError, ValueError, KeyError, TypeError):
        return {}
