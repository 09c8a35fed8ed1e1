"""Compiling kernels with numba, and caching them safely."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable


@cache
def _source_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].glob("*/*.py")))
    compiled = (text for text in sources if b"orecast.compute.jit" in text or b"llvmlite.ir" in text)
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:10]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL, so that a thread pool can run it."""
    # numba's cache watches only the function's own file. The digest makes it watch the kernels it calls too.
    function.__qualname__ += "_" + _source_digest()
    try:
        return numba.njit(nogil=True, error_model="numpy", cache=True)(function)
    except RuntimeError:  # no folder can be written to
        return numba.njit(nogil=True, error_model="numpy")(function)


def device(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call, and that allocates nothing.

    Without reference counts, the arrays that threads share are not written to on every call.
    """
    options = {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True}
    return register_jitable(error_model="numpy", **options)(function)
