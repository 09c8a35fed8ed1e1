"""Several cut-offs at once, such as 'Fe > 60, SiO2 < 4'."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from orecast.errors import InputError, near_names, quoted

_COMPARISONS = {">": np.greater, ">=": np.greater_equal, "<": np.less, "<=": np.less_equal}
# A name may hold commas and signs, so a condition is found by how it ends.
_END = re.compile(r"([<>]=?) *([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *(?:[,;&]|\band\b|$)", re.IGNORECASE)


class Condition(NamedTuple):
    variable: str
    sign: str
    limit: float

    def __str__(self) -> str:
        return f"{self.variable} {self.sign} {self.limit:.10g}"

    def met(self, values: np.ndarray) -> np.ndarray:
        # In single precision like realizations, so that a sample exactly at a limit is not beyond it.
        with np.errstate(over="ignore"):
            return _COMPARISONS[self.sign](np.asarray(values, np.float32), np.float32(self.limit))


def parse_conditions(text: str, names: Collection[str]) -> list[Condition]:
    text, found, start = text.strip(), [], 0
    for end in _END.finditer(text):
        found.append(Condition(text[start : end.start()].strip(), end[1], float(end[2])))
        start = end.end()
    if text[start:].strip() or not all(math.isfinite(each.limit) for each in found):
        raise InputError(f"Cannot read conditions={quoted(text)}; write them as in 'Fe > 60.5, SiO2 < 4'.")
    for each in found:
        if each.variable not in names:
            raise InputError(
                f"The conditions name {quoted(each.variable)}, which is not simulated; use one of "
                f"{near_names(each.variable, names)}."
            )
    return found


def all_met(conditions: Sequence[Condition], values: Mapping[str, Any], index: Any = slice(None)) -> np.ndarray:
    """Where `values[variable][index]` meet every condition."""
    return np.logical_and.reduce([each.met(values[each.variable][index]) for each in conditions])
