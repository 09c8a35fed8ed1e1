"""The report sections of a simulation of rock types."""

from typing import Any


def rock_sections(workings: Any, result: Any) -> list:
    return []
