"""A lock on a run store. The operating system releases it when the process ends, even after a crash."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from orecast.errors import InputError
from orecast.runs.layout import OWN
from orecast.runs.messages import shown

if sys.platform == "win32":
    import msvcrt

    def _lock(file: int, held: bool) -> None:
        msvcrt.locking(file, msvcrt.LK_NBLCK if held else msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _lock(file: int, held: bool) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)


@contextmanager
def locked(store: Path) -> Iterator[None]:
    with (store / OWN / "lock").open("ab") as file:
        try:
            _lock(file.fileno(), True)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                cause = f"Another run is writing the store {shown(store)}; wait for it to end"
            else:
                cause = f"The disk of the store {shown(store)} cannot lock files ({error.strerror}); turn its locks on"
            raise InputError(f"{cause}, or choose another folder.") from None
        try:
            yield
        finally:
            with suppress(OSError):
                _lock(file.fileno(), False)
