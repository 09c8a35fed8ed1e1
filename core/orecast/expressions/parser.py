"""The one parser of formulas, filters and conditions."""

import math
import re
from itertools import pairwise
from typing import NamedTuple

from orecast.errors import InputError, near_names, quoted
from orecast.expressions.tree import BLANK, Call, Column, Formula, Node, Number, Text

#: The most characters, the most words and signs, and the most operations inside one another.
LONGEST, LARGEST, DEEPEST = 10_000, 2_000, 100
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
COMPARISONS = ("<", "<=", ">", ">=", "=", "!=")
#: The fewest and the most arguments of each function, and an example.
FUNCTIONS = {
    "if": (3, LARGEST, "if(CU > 0.3, 1, 0)"),
    "min": (2, LARGEST, "min(CU, 2.5)"),
    "max": (2, LARGEST, "max(CU, 0.5)"),
    "round": (1, 2, "round(CU, 2)"),
    **{name: (1, 1, f"{name}(CU)") for name in ("abs", "sqrt", "ln", "log10", "exp", "floor", "isblank")},
}

_TOKEN = re.compile(
    rf"""(?P<space>[^\S\n]+) | (?P<number>{NUMBER}) | (?P<word>[^\W\d]\w*)
    | (?P<column>"(?:[^"]|"")*" | \[(?:[^\]]|\]\])*\]) | (?P<text>'(?:[^']|'')*')
    | (?P<sign>\*\* | <> | [<>=!]= | [-+*/^<>=(),;&\n])""",
    re.VERBOSE,
)
_SPELLINGS = {"**": "^", "==": "=", "<>": "!=", "&": "and", "\n": ";"}
_WORDS = ("and", "or", "not", "in", "blank")
# How tightly each operator holds its operands.
_NOT, _COMPARING, _SIGN = 3, 4, 7
_BINDING = {"or": 1, "and": 2, **dict.fromkeys((*COMPARISONS, "in", "not"), _COMPARING)}
_BINDING |= {"+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_QUOTING = "put a name with spaces or signs in square brackets, as in [Cu %]"


class _Token(NamedTuple):
    kind: str
    value: str
    start: int
    stop: int


def parse_formulas(text: str) -> list[Formula]:
    """Formulas such as 'CuEq = CU + 2.2 * NI', with semicolons or line breaks between them."""
    parser, formulas = _Parser(text), []
    while parser.next_statement():
        first = parser.take()
        if first.kind not in ("word", "column") or not first.value.strip() or not parser.skip("="):
            raise parser.refusal("it does not start with a name and =", "write it as in CuEq = CU + 2.2 * NI")
        formulas.append(Formula(first.value.strip(), parser.expression(), parser.end_statement()))
    return formulas


def parse_filter(text: str) -> Formula | None:
    """Conditions that must all hold. As in the parameter conditions, a comma or a semicolon between them means and."""
    parser, found = _Parser(text), []
    while parser.next_statement():
        found.append(parser.expression())
        while parser.skip(","):
            found.append(parser.expression())
        parser.end_statement()
    return Formula("", found[0] if len(found) == 1 else Call("and", tuple(found)), text.strip()) if found else None


def quoted_column(name: str) -> str:
    """Any name as a formula spells it."""
    return "[" + name.replace("]", "]]") + "]"


def _tokens(text: str) -> list[_Token]:
    if len(text) > LONGEST:
        raise InputError(f"The formulas have {len(text):,} characters; give at most {LONGEST:,} in one run.")
    tokens, place, opened = [], 0, 0
    while place < len(text):
        if (match := _TOKEN.match(text, place)) is None:
            cause, cure = f"{quoted(text[place])} has no meaning there", f"{_QUOTING}, and text in plain single quotes"
            if text[place] in "\"'[":
                cause, cure = "a quote or a bracket is not closed", "close it"
            raise InputError(f"Cannot read {quoted(text[place:])}, as {cause}; {cure}.")
        kind, value, place = match.lastgroup or "", match[0], match.end()
        opened += (value == "(") - (value == ")")
        # Inside brackets, a long formula may go on in the next line.
        if kind == "space" or (value == "\n" and opened > 0):
            continue
        if kind in ("column", "text"):
            value = value[1:-1].replace(2 * value[-1], value[-1])
        elif kind == "sign" or value.lower() in _WORDS:
            kind, value = "sign", _SPELLINGS.get(value, value.lower())
        tokens.append(_Token(kind, value, *match.span()))
    if len(tokens) > LARGEST:
        raise InputError(f"The formulas have {len(tokens):,} words and signs; give at most {LARGEST:,} in one run.")
    return [*tokens, _Token("end", "", len(text), len(text))]


class _Parser:
    """Reads operators in the order of their binding."""

    def __init__(self, text: str) -> None:
        self._text, self._tokens = text, _tokens(text)
        self._place = self._first = self._depth = 0

    def take(self) -> _Token:
        token = self._tokens[self._place]
        self._place += token.kind != "end"
        return token

    def skip(self, sign: str) -> bool:
        found = self._sign == sign
        self._place += found
        return found

    def next_statement(self) -> bool:
        while self.skip(";"):
            pass
        self._first = self._place
        return self._tokens[self._place].kind != "end"

    def end_statement(self) -> str:
        token = self.take()
        if token.kind != "end" and token[:2] != ("sign", ";"):
            raise self._unexpected(token)
        return self._statement

    def refusal(self, cause: str, cure: str) -> InputError:
        return InputError(f"Cannot read {quoted(self._statement)}, as {cause}; {cure}.")

    def expression(self, binding: int = 0) -> Node:
        """As much as holds together more tightly than `binding`."""
        self._depth += 1
        self._check_depth(self._depth)
        left, compared = self._operand(), False
        while (strength := _BINDING.get(self._sign, 0)) > binding:
            sign = self.take().value
            if compared and strength == _COMPARING:
                raise self.refusal("it has two comparisons in a row", "join them with and, as in CU > 1 and CU < 2")
            compared = strength == _COMPARING
            if sign in ("in", "not"):
                left = self._membership(left, sign == "not")
            else:
                # Powers are taken from the right.
                left = self._call(sign, left, self.expression(_SIGN if sign == "^" else strength))
        self._depth -= 1
        return left

    @property
    def _sign(self) -> str:
        token = self._tokens[self._place]
        return token.value if token.kind == "sign" else ""

    @property
    def _statement(self) -> str:
        rest = self._tokens[self._first :]
        last = next(each for each in rest if each.kind == "end" or each[:2] == ("sign", ";"))
        return self._text[rest[0].start : last.start].strip()

    def _operand(self) -> Node:
        token = self.take()
        if token.kind == "number":
            if not math.isfinite(float(token.value)):
                raise self.refusal(f"{quoted(token.value)} is too large", "give a smaller number")
            return Number(float(token.value))
        if token.kind == "text":
            if not token.value.strip():
                raise self.refusal("it has empty text", "write blank for no value, and test for it with isblank(...)")
            return Text(token.value)
        if token.kind == "word" and self.skip("("):
            return self._function(token.value)
        if token.kind in ("word", "column"):
            return Column(token.value)
        if token.value == "blank":
            return BLANK
        if token.value == "not":
            return self._call("not", self.expression(_NOT))
        if token.value in ("+", "-"):
            inner = self.expression(_SIGN)
            if isinstance(inner, Number):
                return inner if token.value == "+" else Number(-inner.value)
            return self._call(token.value, inner)
        if token.value == "(":
            inner = self.expression()
            self._close()
            return inner
        where = "at its end" if token.value in ("", ";") else f"before {quoted(self._text[token.start :], 20)}"
        raise self.refusal(f"a value is missing {where}", "give a column, a number or text there")

    def _function(self, written: str) -> Node:
        name = written.lower()
        if name not in FUNCTIONS:
            known = "'ln', 'log10'" if name == "log" else near_names(name, FUNCTIONS)
            raise self.refusal(f"there is no function {quoted(written)}", f"use one of {known}, or {_QUOTING}")
        arguments, (fewest, most, example) = self._listed(), FUNCTIONS[name]
        if not fewest <= len(arguments) <= most or (name == "if" and len(arguments) % 2 == 0):
            raise self.refusal(f"{name} has too few or too many values", f"write it as in {example}")
        # Otherwise min(CU, 2,5) would cap at 2.
        if name in ("min", "max") and any(
            isinstance(a, Number) and isinstance(b, Number) for a, b in pairwise(arguments)
        ):
            raise self.refusal(f"{name} has two numbers in a row", f"write decimals with a point, as in {example}")
        return self._call(name, *arguments)

    def _membership(self, left: Node, negated: bool) -> Node:
        if (negated and not self.skip("in")) or not self.skip("("):
            raise self.refusal("a list is missing", "write it as in ROCK in ('A', 'B') or ROCK not in (1, 2)")
        found = self._call("in", left, *self._listed())
        return self._call("not", found) if negated else found

    def _listed(self) -> list[Node]:
        found = [self.expression()]
        while self.skip(","):
            found.append(self.expression())
        self._close()
        return found

    def _close(self) -> None:
        if not self.skip(")"):
            token = self.take()
            if token.kind == "end" or token[:2] == ("sign", ";"):
                raise self.refusal("a bracket is not closed", "add the ), and put commas between the values in it")
            raise self._unexpected(token)

    def _call(self, name: str, *arguments: Node) -> Call:
        call = Call(name, arguments)
        if BLANK in arguments and name in (*COMPARISONS, "in"):
            raise self.refusal("nothing can be compared with blank", "test for it with isblank(...)")
        self._check_depth(call.depth)
        return call

    def _check_depth(self, depth: int) -> None:
        if depth > DEEPEST:
            raise self.refusal(f"it has over {DEEPEST} operations inside one another", "split it into several formulas")

    def _unexpected(self, token: _Token) -> InputError:
        shown = quoted(self._text[token.start :], 20)
        if token[:2] == ("sign", ","):
            cure = "write decimals with a point, and put a semicolon between formulas"
            return self.refusal(f"the comma in {shown} is out of place", cure)
        if token[:2] == ("sign", ")"):
            return self.refusal("a bracket is closed that was not opened", "remove it, or add the (")
        return self.refusal(f"an operator is missing before {shown}", f"add one such as * or and, or {_QUOTING}")
