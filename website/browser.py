"""Chromium with no window, for the README's picture and for the tests of pages."""

import os
import shutil
from pathlib import Path

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def chromium_command(profile: Path) -> list[str] | None:
    """The start of a command, or None if Chromium is not installed."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        return None
    command = [browser, *_FLAGS.split(), f"--user-data-dir={profile}"]
    if os.geteuid() == 0:  # it does not start as root without this
        command.append("--no-sandbox")
    return command
