"""The inputs that a tool may take besides samples, targets and soft data."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Input:
    """A keyword of `run`, and a file or layer in the other interfaces.

    A `table` is a mapping of names to columns, such as `read_table` gives. A `surface` is a `Surface`.
    """

    name: str
    kind: Literal["table", "surface"]
    label: str
    help: str
    required: bool = False
