"""A disk cache of kriging weights, reused by the later batches and the other workers of a run."""

import json
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

Work = Callable[[int, int], Sequence[np.ndarray]]

# While another worker computes a chunk, up to this many later chunks are computed here instead of waiting.
_AHEAD = 16


@dataclass(frozen=True)
class WeightCache:
    """A folder that lasts for one run. Nothing is added once the disk has less than `reserve` bytes free."""

    folder: Path
    reserve: float
    #: True for the last batch, which deletes each chunk as it reads it, often before it has reached the disk.
    last: bool = False

    def fetch(self, key: str, work: Work, total: int, start: int, stop: int) -> Sequence[np.ndarray]:
        """Read `work(start, stop)` from the cache, or compute it. `key` must identify all that it depends on."""
        size = stop - start
        own = self.folder / f"{key}-{start}-{stop}"
        if self.last:
            taken = _read(own)
            with suppress(OSError):
                own.unlink()
            return taken or work(start, stop)
        for first in range(start, min(total, start + _AHEAD * size), size):
            if found := _read(own):
                return found
            last = min(first + size, total)
            file = self.folder / f"{key}-{first}-{last}"
            if self._claim(file):
                made = work(first, last)
                _write(file, made)
                if file == own:
                    return made
        return _read(own) or work(start, stop)

    def _claim(self, file: Path) -> bool:
        with suppress(OSError):
            if not file.exists() and shutil.disk_usage(self.folder).free > self.reserve:
                file.with_suffix(".part").touch(exist_ok=False)
                return True
        return False


def _write(file: Path, arrays: Sequence[np.ndarray]) -> None:
    # Not as .npy, whose header takes longer to parse than a chunk takes to read.
    with suppress(OSError):
        with file.with_suffix(".part").open("wb") as stream:
            stream.write(json.dumps([(each.shape, each.dtype.str) for each in arrays]).encode() + b"\n")
            stream.writelines(np.ascontiguousarray(each).data for each in arrays)
        file.with_suffix(".part").replace(file)


def _read(file: Path) -> list[np.ndarray]:
    with suppress(OSError, ValueError), file.open("rb") as stream:
        arrays = [np.empty(shape, dtype) for shape, dtype in json.loads(stream.readline())]
        if all(stream.readinto(each.data) == each.nbytes for each in arrays):
            return arrays
    return []
