"""A parsed expression."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Text:
    value: str


@dataclass(frozen=True)
class Column:
    name: str


@dataclass(frozen=True)
class Call:
    """An operator or a function. A minus with one argument is a sign."""

    name: str
    arguments: tuple["Node", ...] = ()

    @cached_property
    def depth(self) -> int:
        return 1 + max((each.depth for each in self.arguments if isinstance(each, Call)), default=0)


Node = Number | Text | Column | Call
BLANK = Call("blank")


@dataclass(frozen=True)
class Formula:
    """`name` is what it makes, and is empty for a filter. `text` is the whole formula as it was written."""

    name: str
    expression: Node
    text: str


def parts(node: Node) -> list[Node]:
    """The node and all that it is made of."""
    found = [node]
    for each in found:
        found += each.arguments if isinstance(each, Call) else ()
    return found


def columns_in(node: Node) -> list[str]:
    return list(dict.fromkeys(each.name for each in parts(node) if isinstance(each, Column)))


def is_linear(node: Node, names: Collection[str]) -> bool:
    """Whether it is a weighted sum of these columns, so that the result for a mean is the mean of the results."""
    if not isinstance(node, Call):
        return True
    uses = [any(name in names for name in columns_in(each)) for each in node.arguments]
    allowed = {
        "+": True,
        "-": True,
        "*": sum(uses) <= 1,
        "/": not any(uses[1:]),
        "if": not any(uses[:-1:2]),
    }
    return not any(uses) or (allowed.get(node.name, False) and all(is_linear(each, names) for each in node.arguments))
