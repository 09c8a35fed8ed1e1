"""What a Dask worker does with a batch."""

import pickle
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from orecast.compute.job import Job
from orecast.runs.messages import using

# Seconds between a worker's reports of progress, and looks at whether the run goes on.
_PERIOD = 0.2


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
    with using(loaded.store.path):
        loaded.draw(numbers, Job(threads, progress, lambda: stopped))
