"""One chunk of realizations: the CRC-32 of its values and then the values, as Zarr's crc32 codec writes them.

Zarr itself would read a missing chunk as blanks, and a misplaced one as data. So the checksums are also kept apart.
"""

import zlib
from pathlib import Path

import numpy as np


def write_chunk(file: Path, values: np.ndarray, scratch: Path) -> int:
    """Put a whole chunk in place by way of the file `scratch`, and return its checksum."""
    checksum = zlib.crc32(values.data)
    with scratch.open("wb") as stream:
        stream.write(checksum.to_bytes(4, "little"))
        stream.write(values.data)
    scratch.replace(file)
    return checksum


def read_chunk(file: Path, checksum: int, values: np.ndarray) -> bool:
    """Fill `values`, and say whether they are what was written."""
    try:
        with file.open("rb") as stream:
            whole = stream.read(4) == checksum.to_bytes(4, "little") and stream.readinto(values.data) == values.nbytes
            return whole and not stream.read(1) and zlib.crc32(values.data) == checksum
    except (FileNotFoundError, IsADirectoryError):
        return False
