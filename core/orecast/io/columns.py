"""The names of the columns that hold realizations."""

import re

from orecast.spatial.headers import Header as Header


def realization_name(variable: str, number: int) -> str:
    return f"{variable}_realization_{number}"


def realization_of(name: str) -> tuple[str, int] | None:
    """The variable and the number, if this is the name of a realization."""
    match = re.fullmatch(r"(.+)_realization_([1-9][0-9]{0,8})", name, re.DOTALL)
    return (match[1], int(match[2])) if match else None
