"""Error messages for a run store, its disk and its libraries."""

import errno
import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from orecast.errors import InputError, quoted


def shown(store: Path) -> str:
    return quoted(store.name or store)


def damaged(store: Path, part: str) -> InputError:
    return InputError(
        f"The store {shown(store)} is damaged at {quoted(part)}; run the simulation that made it again, which mends it."
    )


@contextmanager
def using(store: Path, verb: str = "written") -> Iterator[None]:
    """Turn the system's refusals into InputError."""
    try:
        yield
    except OSError as error:
        cure = "check the folder and its permissions"
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            cure = "free some disk space and run again, which goes on from the finished batches"
        raise InputError(f"The store {shown(store)} cannot be {verb} ({error.strerror or error}); {cure}.") from None


def extra(module: str, purpose: str) -> Any:
    """Import a module of the optional cluster extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        host = ", or in ParaView or QGIS run Orecast's set-up step" if module == "zarr" else ""
        if error.name != module:
            # As when Zarr 2 meets a numcodecs that came after it.
            raise InputError(
                f"{purpose} needs {module}, which fails to load ({error}); run: pip install --upgrade {module}{host}."
            ) from None
        raise InputError(
            f'{purpose} needs {module}, which is missing; run: pip install "orecast[cluster]"{host}.'
        ) from None
