"""Finding the length of core that each sample stands for."""

import re
from contextlib import suppress
from itertools import takewhile

import numpy as np

from orecast.data.headers import Header, plain_name
from orecast.data.missing import numbers
from orecast.data.samples import Samples
from orecast.data.units import factor
from orecast.errors import InputError, quoted

#: What follows a variable's name once TopCut has capped it.
CAPPED = "_capped"
_LENGTH = re.compile("(sample|samp|interval|int|comp|composite|core)?(length|len)(m|ft)?|comprimento|longitud")


def sample_lengths(samples: Samples, variable: str, column: str) -> tuple[np.ndarray, str] | None:
    """A length for each row, and words for where they are from. `column` is a column's name, auto or none.

    Auto takes the variable's own assayed length, as DrillHoles gives it; or else from and to; or else a length.
    """
    if column in samples or column.strip().casefold() not in ("", "auto", "none"):
        return _converted(samples, column), f"the column {quoted(column)}"
    if column.strip().casefold() == "none":
        return None
    numeric = [name for name, values in samples.arrays.items() if values.dtype != object]
    named = [name for name in numeric if _LENGTH.fullmatch(plain_name(name))]
    ends = interval_ends(numeric)
    if variable in (*named, *ends):
        return None
    if (own := f"{variable}_length") in numeric:
        return samples[own], f"the column {quoted(own)}"
    if ends:
        top, bottom = (_converted(samples, name, *ends) for name in ends)
        return bottom - top, f"the columns {quoted(ends[0])} and {quoted(ends[1])}"
    return (_converted(samples, named[0]), f"the column {quoted(named[0])}") if named else None


def _converted(samples: Samples, column: str, *alike: str) -> np.ndarray:
    """A column of lengths in the unit of the coordinates. If it states no unit, it has that of the columns `alike`."""
    units = samples.lineage.units
    unit = next(filter(None, map(units.length_of, (column, *alike))), "")
    return numbers(samples[column], column) * factor(unit, units.length)


def interval_ends(names: list[str]) -> tuple[str, ...]:
    """The columns from and to, if the names include one of each."""
    with suppress(InputError):
        top, bottom = (Header(names).column(role) for role in ("from", "to"))
        if top and bottom:
            return top, bottom
    return ()


def assayed_columns(samples: Samples) -> list[str]:
    """The grades that DrillHoles gave, each with its assayed length. Calculated ones come after the first length."""
    own = takewhile(lambda name: not name.endswith("_length"), samples.arrays)
    return [name for name in own if f"{name}_length" in samples]
