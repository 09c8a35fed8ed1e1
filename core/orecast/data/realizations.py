"""Realizations of one variable, wherever they are held, and the names of their columns in a file."""

import re
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

#: How the name of a kriged grade ends.
ESTIMATE = "_estimate"


class Realizations(Protocol):
    """A read-only float32 array with a row per realization and a column per target.

    A numpy array is one. So are realizations that stay in a run store or in a file's columns: these read only what
    `[rows]` or `[rows, columns]` asks for, and `numpy.asarray` reads them whole.
    """

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[np.ndarray]: ...

    def __getitem__(self, index: Any, /) -> np.ndarray: ...

    def __array__(self) -> np.ndarray: ...


def realization_name(variable: str, number: int) -> str:
    return f"{variable}_realization_{number}"


def realization_of(name: str) -> tuple[str, int] | None:
    """The variable and the number, if this is the name of a realization."""
    match = re.fullmatch(r"(.+)_realization_([1-9][0-9]{0,8})", name, re.DOTALL)
    return (match[1], int(match[2])) if match else None
