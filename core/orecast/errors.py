"""The two exceptions that callers handle, and helpers for wording messages."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import SupportsIndex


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


def counted(count: SupportsIndex, noun: str) -> str:
    """'1 sample' or '2,400 samples'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
