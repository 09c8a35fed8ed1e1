"""The columns of a table that hold the sizes and indices of blocks, found by their names."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

_SIZE = "(?:inc|size|siz|dim|length|len)"
# With the axis in place of {}. A style counts only if both x and y have it.
_SIZES = ("{}" + _SIZE, "(?:block|cell)?" + _SIZE + "{}", "(?:block|cell){}" + _SIZE, "d{}")
_MICROMINE = (("_east", "_north", "_rl"), ("_x", "_y", "_z"), ("_easting", "_northing", "_elevation"))
_INDICES = (("ix", "iy", "iz"), ("i", "j", "k"), ("xindex", "yindex", "zindex"), ("indexi", "indexj", "indexk"))


def _plain(name: str) -> str:
    """'size(X)' and 'dX (m)' are 'sizex' and 'dx'."""
    return re.sub(r"[(\[](m|ft)[)\]]|[\W_]", "", name.casefold())


def _matching(names: Sequence[str], styles: Sequence[Sequence[str]], plain: Any = _plain) -> list[str]:
    """The columns for x, y and any z in the first style that has them."""
    for style in styles:
        found = [next((name for name in names if re.fullmatch(each, plain(name))), "") for each in style]
        if all(found[:2]):
            return list(filter(None, found))
    return []


def size_columns(names: Sequence[str]) -> list[str]:
    # Micromine's sizes are named after its coordinates.
    marked = _matching(names, _MICROMINE, str.casefold)
    if marked and {name[1:].casefold() for name in marked} <= {name.casefold() for name in names}:
        return marked
    return _matching(names, [[style.format(axis) for axis in "xyz"] for style in _SIZES])


def coordinate_candidates(names: Sequence[str], record: Mapping[str, Any]) -> list[str]:
    """The columns among which to look for the coordinates. `record` is the table's sidecar, or empty."""
    # Where the writer put the coordinates first, the targets' own columns may look like coordinates too.
    if record and list(names[:2]) == ["X", "Y"]:
        return list(names[: 3 if list(names[2:3]) == ["Z"] else 2])
    sizes = size_columns(names)
    return [name for name in names if name not in sizes]


def index_columns(names: Sequence[str]) -> list[str]:
    return _matching(names, _INDICES)
