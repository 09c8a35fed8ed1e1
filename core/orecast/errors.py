"""The two exceptions that callers handle, and helpers for wording messages."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, SupportsIndex


class InputError(ValueError):
    """Bad input. The message is one sentence that names the cause and the cure.

    It is a `ValueError`, and its message is fit to show to a user as it is.

    Examples
    --------
    >>> import orecast
    >>> try:
    ...     orecast.Grid(origin=(0, 0), cell=0, shape=(10, 10))
    ... except InputError as error:
    ...     print(error)
    The grid's cell size is zero or negative; give sizes above zero.
    """


class Cancelled(Exception):
    """The caller's `cancel` function asked a run to stop."""


def quoted(text: object, limit: int = 60) -> str:
    """Users' text, cut short and kept on one line."""
    shown = str(text)
    return repr(shown if len(shown) <= limit else shown[: limit - 3] + "...")


def near_names(name: str, names: Iterable[str]) -> str:
    """The names most like `name`, or the first few if none is like it."""
    known = list(names)
    close = get_close_matches(name.casefold(), {other.casefold() for other in known}, n=4, cutoff=0.5)
    shown = [other for folded in close for other in known if other.casefold() == folded] or known
    return ", ".join(map(quoted, shown[:12])) + (", ..." if len(shown) > 12 else "")


def row_words(row: int, hole: object = None, lines: Any = None) -> str:
    """As in "hole 'DH7', line 12". Without the `lines` of a file, it is the row's number from 1."""
    place = f"data row {row + 1}" if lines is None else f"line {int(lines[row])}"
    name = f"{hole:.15g}" if isinstance(hole, float) else hole
    return place if name in (None, "", "nan") else f"hole {quoted(name)}, {place}"


def counted(count: SupportsIndex, noun: str) -> str:
    """'1 sample' or '2,400 samples'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
