"""Refusing, before it starts, a run that cannot fit in memory."""

import ctypes
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from orecast.errors import InputError

#: The start of the progress label in which a run states the memory and disk space that it needs.
NEEDS = "Needs about "


def available_bytes() -> float:
    """Free memory, within the limits of the container and the process. No psutil: hosts lack it."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, whose first field is its size
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return float(status[2])
    import resource

    limits = [float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))]
    for path, pattern, unit in (
        ("/proc/meminfo", r"MemAvailable:\s*(\d+)", 1024),
        ("/sys/fs/cgroup/memory.max", r"(\d+)", 1),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", r"(\d+)", 1),
    ):
        with suppress(OSError):
            limits += [float(found) * unit for found in re.findall(pattern, Path(path).read_text())]
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space)
    return min(limits)


def size_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):,.0f} MB"


def require_memory(needed: float, what: str, cure: str) -> None:
    """Raise InputError if `needed` bytes are not free."""
    free = available_bytes()
    if needed > free:
        raise InputError(f"{what} need about {size_text(needed)} of memory but {size_text(free)} is free; {cure}.")
