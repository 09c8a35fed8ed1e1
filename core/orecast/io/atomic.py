"""Writing so that a failure never leaves half a file, and an old file stays whole."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from orecast.errors import InputError, quoted

FilePath = str | os.PathLike[str]

_NO_ROOM = "the disk is full; free some space or choose another folder"
_NO_FOLDER = "its folder does not exist; make the folder or choose another"
_NO_RIGHT = "it is read-only or open in another program; close it or choose another name or folder"
_CAUSES = {
    errno.ENOSPC: _NO_ROOM,
    errno.EDQUOT: _NO_ROOM,
    errno.EFBIG: "the disk takes no file so large; free some space or choose another folder",
    errno.ENOENT: _NO_FOLDER,
    errno.ENOTDIR: _NO_FOLDER,
    errno.EACCES: _NO_RIGHT,
    errno.EPERM: _NO_RIGHT,
    errno.EROFS: _NO_RIGHT,
}


def shown_path(path: FilePath) -> str:
    """A path for a message: on one line, with Windows' backslashes as typed."""
    return quoted(os.fspath(path), limit=300).replace("\\\\", "\\")


def companion(path: Path, suffix: str) -> Path:
    """The file with another suffix that belongs with `path`, in the same letter case."""
    return path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)


@contextmanager
def writing(path: FilePath) -> Iterator[None]:
    """Turn the system's refusal to write `path` into InputError."""
    try:
        yield
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0, f"the system says {quoted(error.strerror or error)}; choose another name")
        raise InputError(f"{shown_path(path)} cannot be written: {cause}.") from None


def check_writable(path: FilePath) -> None:
    """Refuse now, before a long run, a path that `replacing` would refuse after it."""
    with writing(path):
        _new_file_beside(_target(path)).unlink()


def check_report_name(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{shown_path(path)} cannot hold a report; end the name with .html.")


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield an empty file beside `path`, with its suffix, which replaces `path` if the block succeeds.

    OSError becomes InputError. A writer that fails without raising, as VTK's do, must be checked by the caller.
    """
    with writing(path):
        target = _target(path)
        temporary = _new_file_beside(target)
        try:
            yield temporary
            # Some disks report that they are full only when the data are flushed.
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            with suppress(OSError):
                temporary.unlink()


def _target(path: FilePath) -> Path:
    # Write through a link, as opening the file would.
    target = Path(os.path.realpath(path))
    if target.exists():
        if not target.is_file():
            kind = "a folder" if target.is_dir() else "not an ordinary file"
            raise InputError(f"{shown_path(path)} cannot be written: it is {kind}; give the name of a file.")
        if not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "read-only")
    return target


def _new_file_beside(target: Path) -> Path:
    # Not `tempfile`, whose files only their owner may read.
    temporary = target.with_name(f".orecast-{secrets.token_hex(6)}{target.suffix}")
    temporary.touch(exist_ok=False)
    return temporary
