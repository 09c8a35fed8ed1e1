"""Several cut-offs at once, such as 'Fe > 60, SiO2 < 4'."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from orecast.errors import InputError, near_names, quoted
from orecast.expressions.evaluation import compare
from orecast.expressions.parser import NUMBER, parse_filter, quoted_column
from orecast.expressions.tree import Call, Column, Number

# Here a name needs no quotes, though it may hold commas and signs. So a condition is found by how it ends.
_END = re.compile(rf"([<>]=? *[-+]?{NUMBER}) *(?:[,;&]|\band\b|$)", re.IGNORECASE)


class Condition(NamedTuple):
    variable: str
    sign: str
    limit: float

    def __str__(self) -> str:
        return f"{self.variable} {self.sign} {self.limit:.10g}"

    def met(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return compare(np.asarray(values, np.float32), self.sign, np.array(self.limit))


def parse_conditions(text: str, names: Collection[str]) -> list[Condition]:
    """Comparisons of a variable with a number. A name may be quoted as in a formula."""
    text, found, start = text.strip(), [], 0
    unreadable = InputError(f"Cannot read conditions={quoted(text)}; write them as in 'Fe > 60.5, SiO2 < 4'.")
    for end in _END.finditer(text):
        name = text[start : end.start()].strip()
        as_written = None if name in names else _parsed(name + end[1])
        if (condition := as_written or _parsed(quoted_column(name) + end[1])) is None:
            raise unreadable
        found.append(condition)
        start = end.end()
    if text[start:].strip():
        raise unreadable
    for each in found:
        if each.variable not in names:
            raise InputError(
                f"The conditions name {quoted(each.variable)}, which is not simulated; use one of "
                f"{near_names(each.variable, names)}."
            )
    return found


def _parsed(text: str) -> Condition | None:
    with suppress(InputError):
        match (formula := parse_filter(text)) and formula.expression:
            case Call(sign, (Column(name), Number(limit))):
                return Condition(name, sign, limit)
    return None


def all_met(conditions: Sequence[Condition], values: Mapping[str, Any], index: Any = slice(None)) -> np.ndarray:
    """Where `values[variable][index]` meet every condition."""
    return np.logical_and.reduce([each.met(values[each.variable][index]) for each in conditions])
