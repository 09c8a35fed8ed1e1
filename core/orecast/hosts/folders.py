"""Where Orecast keeps a user's files, and replacing a folder whole or not at all."""

import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from orecast.io.atomic import writing

_SCRATCH = ".orecast-"
_ABANDONED_AFTER = 24 * 3600


def user_data(windows_variable: str = "LOCALAPPDATA") -> Path:
    """The system's folder for a user's program data."""
    if sys.platform == "win32":
        return Path(os.environ.get(windows_variable) or Path.home())
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Application Support"
    return _xdg_data() or Path.home() / ".local" / "share"


def data_folder() -> Path:
    """Orecast's own folder. XDG_DATA_HOME moves it on every system."""
    return (_xdg_data() or user_data()) / "orecast"


def _xdg_data() -> Path | None:
    folder = os.environ.get("XDG_DATA_HOME")
    return Path(folder).absolute() if folder else None


@contextmanager
def replacing_folder(target: Path) -> Iterator[Path]:
    """Yield an empty folder, which takes the place of `target` if the block succeeds."""
    with writing(target), _scratch_beside(target) as scratch:
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        yield new
        try:
            if os.path.lexists(target):
                target.rename(old)
            new.rename(target)
        finally:
            if os.path.lexists(old) and not os.path.lexists(target):
                old.rename(target)


def remove_folder(target: Path) -> None:
    """Remove `target` whole or not at all. A link is removed, not followed."""
    with writing(target), _scratch_beside(target) as scratch:
        target.rename(scratch / "old")


@contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
    for left in target.parent.glob(_SCRATCH + "*"):
        # Left by a process that was killed. A younger one may be in use.
        with suppress(OSError):
            if time.time() - left.stat().st_mtime > _ABANDONED_AFTER:
                shutil.rmtree(left)
    scratch = target.with_name(_SCRATCH + secrets.token_hex(3))
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
