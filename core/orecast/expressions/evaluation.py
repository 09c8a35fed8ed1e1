"""Working out a parsed expression on whole columns. A blank gives a blank, unless the answer does not depend on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from orecast.data.categories import name_key
from orecast.errors import InputError, quoted
from orecast.expressions.parser import COMPARISONS
from orecast.expressions.tree import BLANK, Call, Column, Formula, Node, Number, Text, columns_in, parts
from orecast.expressions.values import Values, on_common_labels

_COMPARE = dict(
    zip(COMPARISONS, (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal), strict=True)
)


def _round(values: np.ndarray, digits: Any = 0.0) -> np.ndarray:
    """Halves go away from zero, as in a spreadsheet."""
    scale = 10.0 ** np.floor(digits)
    return np.sign(values) * np.floor(np.round(np.abs(values) * scale, 9) + 0.5) / scale


_ARITHMETIC: dict[str, Callable[..., np.ndarray]] = {
    "+": lambda *each: reduce(np.add, each),
    "-": lambda first, *second: first - second[0] if second else -first,
    "*": np.multiply,
    "/": np.divide,
    # To numpy, a blank to the power of 0 is 1.
    "^": lambda base, power: np.where(np.isnan(base + power), np.nan, base**power),
    "min": lambda *each: reduce(np.minimum, each),
    "max": lambda *each: reduce(np.maximum, each),
    "round": _round,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "ln": np.log,
    "log10": np.log10,
    "exp": np.exp,
    "floor": np.floor,
}


def evaluate(formula: Formula, columns: Mapping[str, Values]) -> Values:
    """The formula's values. A filter gives a condition. What has no value, such as 1 / 0, is blank."""
    evaluation = _Evaluation(formula.text, columns)
    with np.errstate(all="ignore"):
        if formula.name:
            return evaluation.values(formula.expression)
        return Values(evaluation.condition(formula.expression), "condition")


def compare(first: np.ndarray, sign: str, second: np.ndarray) -> np.ndarray:
    """In single precision if either side is, so that a realization exactly at a limit is not beyond it."""
    precision = np.float32 if np.float32 in (first.dtype, second.dtype) else np.float64
    with np.errstate(over="ignore"):
        return _COMPARE[sign](first.astype(precision, copy=False), second.astype(precision, copy=False))


def count_undefined(formula: Formula, columns: Mapping[str, Values], found: np.ndarray) -> int:
    """How many of the values `found` are blank for another reason than a blank column or the word blank."""
    if BLANK in parts(formula.expression):
        return 0
    undefined = np.isnan(found)
    for name in columns_in(formula.expression):
        undefined = undefined & ~np.isnan(columns[name].data)
    return int(np.count_nonzero(undefined))


def absent_labels(formula: Formula, columns: Mapping[str, Values]) -> list[tuple[str, str]]:
    """Each column of text and name that the formula looks for in it in vain. That is often a spelling mistake."""
    absent = []
    for call in parts(formula.expression):
        if isinstance(call, Call) and call.name in ("=", "!=", "in"):
            named = [each.name for each in call.arguments if isinstance(each, Column)]
            if len(named) == 1 and columns[named[0]].kind == "text":
                known = set(map(name_key, columns[named[0]].labels))
                sought = (each.value for each in call.arguments if isinstance(each, Text | Number))
                missed = (each for each in sought if name_key(each) not in known)
                absent += [(named[0], each if isinstance(each, str) else f"{each:.15g}") for each in missed]
    return list(dict.fromkeys(absent))


@dataclass(frozen=True)
class _Evaluation:
    text: str
    columns: Mapping[str, Values]

    def values(self, node: Node) -> Values:
        if isinstance(node, Number):
            return Values(np.array(node.value))
        if isinstance(node, Text):
            return Values(np.array(0.0), "text", (node.value,))
        if isinstance(node, Column):
            return self.columns[node.name]
        name, arguments = node.name, node.arguments
        if node == BLANK:
            return Values(np.array(np.nan))
        if name == "if":
            return self._choose(arguments)
        if name in _ARITHMETIC:
            found = _ARITHMETIC[name](*(self._numbers(self.values(each)).astype(np.float64) for each in arguments))
            return Values(np.where(np.isfinite(found), found, np.nan))
        return Values(np.asarray(self._test(name, arguments), np.float64), "condition")

    def condition(self, node: Node) -> np.ndarray:
        found = self.values(node)
        if found.kind != "condition":
            what = "text" if found.kind == "text" else "a number"
            cure = "compare it, as in CU > 0.3 or ROCK = 'ore', with a point for decimals"
            raise self._refusal(f"{what} stands where a condition is needed", cure)
        return found.data

    def _test(self, name: str, arguments: tuple[Node, ...]) -> np.ndarray:
        if name == "isblank":
            return np.isnan(self.values(arguments[0]).data)
        if name == "not":
            return 1 - self.condition(arguments[0])
        if name == "and":
            return 1 - reduce(_either, (1 - self.condition(each) for each in arguments))
        if name == "or":
            return reduce(_either, map(self.condition, arguments))
        first = self.values(arguments[0])
        sign = "=" if name == "in" else name
        return reduce(_either, (self._compared(first, sign, self.values(each)) for each in arguments[1:]))

    def _compared(self, first: Values, sign: str, second: Values) -> np.ndarray:
        if sign in ("=", "!=") and first.kind == second.kind == "text":
            left, right = on_common_labels([first, second])[0]
        elif sign in ("=", "!="):
            left, right = self._codes(first), self._codes(second)
        else:
            left, right = self._numbers(first), self._numbers(second)
        return np.where(np.isnan(left) | np.isnan(right), np.nan, compare(left, sign, right))

    def _codes(self, values: Values) -> np.ndarray:
        """To compare with numbers. A column may hold names among its codes, and these equal no number."""
        if values.kind != "text" or not values.data.ndim:
            return self._numbers(values)
        return values.looked_up([key if isinstance(key, float) else np.inf for key in map(name_key, values.labels)])

    def _numbers(self, values: Values) -> np.ndarray:
        if values.kind != "text":
            return values.data
        if values.as_numbers:
            return values.looked_up(values.as_numbers())
        keys = list(map(name_key, values.labels))
        if words := [label for label, key in zip(values.labels, keys, strict=True) if isinstance(key, str)]:
            cure = "use numbers or text throughout, and put the name of a column in square brackets, not single quotes"
            raise self._refusal(f"the text {quoted(words[0])} stands where a number is needed", cure)
        return values.looked_up(np.array(keys))

    def _choose(self, arguments: tuple[Node, ...]) -> Values:
        """The value after the first condition that holds, or else the last."""
        nodes = [*arguments[1::2], arguments[-1]]
        given = [self.values(each) for each in nodes if each != BLANK]
        kinds, labels = {each.kind for each in given}, tuple[str, ...]()
        if kinds == {"text"}:
            choices, labels = on_common_labels(given)
        else:
            choices = [self._numbers(each).astype(np.float64) for each in given]
        chosen = np.array(np.nan) if nodes[-1] == BLANK else choices.pop()
        for test, node in reversed(list(zip(arguments[:-1:2], nodes, strict=False))):
            holds, value = self.condition(test), np.nan if node == BLANK else choices.pop()
            chosen = np.where(np.isnan(holds), np.nan, np.where(holds == 1, value, chosen))
        return Values(chosen, kinds.pop() if len(kinds) == 1 else "number", labels)

    def _refusal(self, cause: str, cure: str) -> InputError:
        return InputError(f"Cannot work out {quoted(self.text)}, as {cause}; {cure}.")


def _either(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.where((first == 1) | (second == 1), 1.0, first + second)
