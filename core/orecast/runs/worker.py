"""What a Dask worker does with a batch."""

import ctypes
import os
import pickle
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from orecast.compute.job import Job
from orecast.runs.messages import using

# Seconds between a worker's reports of progress, and looks at whether the run goes on.
_PERIOD = 0.2
# The options of glibc's mallopt for the free memory that it keeps, and for the least block that it maps afresh.
_TRIM, _MAP = -1, -3


def progress_file(token: Path, numbers: np.ndarray) -> Path:
    return token.with_name(f"{token.name}-{numbers[0]}")


def draw_batch(drawing: bytes, numbers: np.ndarray, threads: int, token: Path) -> None:
    """Draw for as long as the file `token` is there. `drawing` is a pickled Drawing."""
    last, stopped = 0.0, False

    def progress(fraction: float, _: str) -> None:
        nonlocal last, stopped
        if time.monotonic() > last + _PERIOD:
            last, stopped = time.monotonic(), not token.exists()
            with suppress(OSError):
                progress_file(token, numbers).write_text(f"{fraction:.3f}")

    loaded = pickle.loads(drawing)  # nosec: sent by the client, like the task itself
    with using(loaded.store.path), reusing_memory():
        loaded.draw(numbers, Job(threads, progress, lambda: stopped))


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Let glibc keep freed blocks, as it usually does.

    Dask starts its workers with that turned off, and fresh pages for every chunk add a third to a batch's time.
    """
    trim, mapped = os.environ.get("MALLOC_TRIM_THRESHOLD_", ""), os.environ.get("MALLOC_MMAP_THRESHOLD_")
    library = ctypes.CDLL(None) if sys.platform == "linux" and trim.isdecimal() and mapped is None else None
    if library is None or not hasattr(library, "malloc_trim"):
        yield
        return
    library.mallopt(_MAP, 32 << 20)
    library.mallopt(_TRIM, 64 << 20)
    try:
        yield
    finally:
        library.mallopt(_MAP, 128 << 10)
        library.mallopt(_TRIM, int(trim))
        library.malloc_trim(0)
