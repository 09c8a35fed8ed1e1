"""A hash of any inputs. Two hashes are equal only if the inputs have the same contents."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from numbers import Number
from typing import Any

import numpy as np

# These say where an input came from, not what it is.
_REMARKS = ("notes", "choices", "lines", "tool", "lineage", "input_files", "_read_from", "_recorded", "_source_record")


def digest(*inputs: Any) -> str:
    """A hash of text, numbers and arrays, and of containers and plain objects that hold them."""
    total = hashlib.sha256()
    for piece in _pieces(inputs):
        total.update(piece.encode() if isinstance(piece, str) else piece)
    return total.hexdigest()[:32]


def _pieces(value: Any) -> Iterator[Any]:
    if value is None or isinstance(value, str | Number | np.generic):
        yield ascii(value.item() if isinstance(value, np.generic) else value) + ";"
    elif getattr(value, "ndim", 0) == 2 and value.dtype == np.float32:
        # Realizations, row by row, whether they are in memory or not.
        yield from _pieces(iter(value))
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype.kind}{value.shape}"
        if value.dtype.kind in "biuf":
            yield np.ascontiguousarray(value)
        else:
            yield json.dumps(value.tolist(), default=str)
    elif isinstance(value, Mapping):
        yield from _pieces([(key, value[key]) for key in sorted(value, key=str)])
    elif isinstance(value, set | frozenset):
        yield from _pieces(sorted(value, key=str))
    elif isinstance(value, list | tuple | Iterator):
        yield "["
        for each in value:
            yield from _pieces(each)
        yield "]"
    else:
        names = [each.name for each in fields(value)] if is_dataclass(value) else vars(value)
        yield from _pieces({name: getattr(value, name) for name in names if name not in _REMARKS})
