"""The name, size and SHA-256 of input files."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event

from orecast.compute.memory import available_bytes
from orecast.data.lineage import InputFile
from orecast.errors import InputError
from orecast.io.atomic import shown_path

_BLOCK_BYTES = 1 << 22


def input_file(file: Path, stop: Event | None = None) -> InputFile:
    """It is named without its folder, because outputs are passed on to other people."""
    total, size = hashlib.sha256(), 0
    with file.open("rb") as stream:
        while not (stop and stop.is_set()) and (block := stream.read(_BLOCK_BYTES)):
            total.update(block)
            size += len(block)
    return InputFile(file.name, size, total.hexdigest())


@contextmanager
def hashing(files: Sequence[Path]) -> Iterator[Callable[[], tuple[InputFile, ...]]]:
    """Yield a function to call once the files have been read. Large files are hashed meanwhile, on another thread."""
    stop, before = Event(), _stamps(files)

    def hashes() -> tuple[InputFile, ...]:
        return tuple(input_file(file, stop) for file in files)

    def finish() -> tuple[InputFile, ...]:
        found = started.result() if started else hashes()
        if _stamps(files) != before:
            raise InputError(
                f"{shown_path(files[0])} changed while it was read; wait until it is saved, and try again."
            )
        return found

    with ThreadPoolExecutor(1, thread_name_prefix="orecast") as pool:
        threaded = sum(size for size, _ in before) > _BLOCK_BYTES and available_bytes() > 2e9
        started = pool.submit(hashes) if threaded else None
        try:
            yield finish
        finally:
            # A file that is refused need not be hashed to its end.
            stop.set()


def _stamps(files: Sequence[Path]) -> list[tuple[int, int]]:
    return [(each.st_size, each.st_mtime_ns) for each in map(Path.stat, files)]
