"""The parser and the evaluation, against a row-by-row reference on seeded random expressions."""

import math
import operator
import random
import re

import numpy as np
import pytest

from orecast import InputError
from orecast.expressions.evaluation import evaluate
from orecast.expressions.parser import DEEPEST, LARGEST, LONGEST, parse_filter, parse_formulas, quoted_column
from orecast.expressions.tree import BLANK, Call, Column, Number, Text, columns_in, is_linear
from orecast.expressions.values import Values
from orecast.validation.conditions import parse_conditions

NAMES = ["CU", "Não", "Cu (%)", "a]b", 'say "x"', "and", "1st; 2nd", "<script>alert(1)</script>"]
ROWS = [random.Random(row).choices([None, 0.0, 1.0, -2.0, 0.5, 3.25], k=len(NAMES)) for row in range(25)]
COLUMNS = {name: Values(np.array(each, float)) for name, each in zip(NAMES, zip(*ROWS, strict=True), strict=True)}
COLUMNS["ROCK"] = Values(np.resize([0, 1, np.nan], len(ROWS)), "text", ("LIM", "10"))
COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
COMPARE["!="] = operator.ne
BINARY = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "min": min, "max": max}
UNARY = {"-": operator.neg, "abs": abs, "sqrt": math.sqrt}
BINDING = {"or": 1, "and": 2, "not": 3, **dict.fromkeys(COMPARE, 4), "+": 5, "-": 5, "*": 6, "/": 6}


def number(rng, depth):
    if not depth or rng.random() < 0.2:
        return Column(rng.choice(NAMES)) if rng.random() < 0.7 else Number(rng.choice([0.0, 2.0, 0.25, 1e-7]))
    if (name := rng.choice([*BINARY, "abs", "sqrt", "if", "sign"])) == "if":
        return Call("if", (condition(rng, depth - 1), number(rng, depth - 1), rng.choice([BLANK, Number(7.0)])))
    if name == "sign":
        return Call("-", (Column(rng.choice(NAMES)),))
    if name in ("min", "max"):
        return Call(name, (Column(rng.choice(NAMES)), number(rng, depth - 1)))
    return Call(name, tuple(number(rng, depth - 1) for _ in range(2 if name in BINARY else 1)))


def condition(rng, depth):
    name = rng.choice([*COMPARE, "isblank", *["and", "or", "not"] * 2 * bool(depth)])
    made = condition if name in ("and", "or", "not") else number
    return Call(name, tuple(made(rng, max(depth - 1, 0)) for _ in range(1 if name in ("not", "isblank") else 2)))


def written(node, rng, least=0):
    """With only the brackets that the order of operations needs, and any spacing and quoting."""
    if isinstance(node, Number):
        return repr(node.value)
    if isinstance(node, Column):
        ways = [quoted_column(node.name), '"' + node.name.replace('"', '""') + '"']
        return rng.choice(ways + [node.name] * (node.name in NAMES[:2]))
    name, gap = rng.choice([node.name, node.name.upper()]), rng.choice(["", " ", "\t "])
    if node == BLANK:
        return name
    if node.name not in BINDING:
        return f"{name}({f',{gap}'.join(written(each, rng) for each in node.arguments)})"
    binding, (first, *second) = BINDING[node.name], node.arguments
    name = f" {name} " if name.isalpha() else gap + name + gap
    text = written(first, rng, binding)
    text = text + name + written(second[0], rng, binding + 1) if second else name + text
    return f"({text})" if binding < least else text


def reference(node, row):
    """For one row, with None for a blank."""
    if not isinstance(node, Call):
        return node.value if isinstance(node, Number) else row[NAMES.index(node.name)]
    given = [reference(each, row) for each in node.arguments]
    if node.name == "isblank":
        return given[0] is None
    if node.name == "if":
        return None if given[0] is None else given[1] if given[0] else given[2]
    if node.name in ("and", "or"):
        deciding = node.name == "or"
        return deciding if deciding in given else None if None in given else not deciding
    if None in given or node == BLANK:
        return None
    try:
        return (BINARY | COMPARE if given[1:] else UNARY | {"not": operator.not_})[node.name](*given)
    except (ZeroDivisionError, ValueError):
        return None


def value(text):
    return evaluate(parse_formulas(f"r = {text}")[0], COLUMNS).data


def is_one_sentence(refusal):
    """With a cause and a cure, apart from any text of the user's that it quotes."""
    own = re.sub(r"""(?<!\w)('(\\.|[^'\\])*'|"(\\.|[^"\\])*")""", "", str(refusal))
    return own.endswith(".") and ". " not in own and "; " in own and "\n" not in own


def test_random_expressions_are_read_back_and_agree_with_the_reference():
    for seed in range(300):
        rng = random.Random(seed)
        tree = rng.choice([number, condition])(rng, 4)
        (formula,) = parse_formulas(f"r = {written(tree, rng)}")
        assert formula.expression == tree, seed
        expected = np.array([reference(tree, row) for row in ROWS], float)
        np.testing.assert_array_equal(np.broadcast_to(evaluate(formula, COLUMNS).data, len(ROWS)), expected, str(seed))


def test_damaged_expressions_are_read_or_refused_in_one_sentence():
    pieces = [*"()[]'\",;=<>+-*/^.& \n\0\\#%é9", " in ", " not ", "if(", "blank", "'LIM'", "ROCK", "1e999", "round("]
    refused = 0
    for seed in range(1500):
        rng = random.Random(seed)
        text = written(rng.choice([number, condition])(rng, 2), rng)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice([*pieces, ""]) + text[at + rng.randint(0, 3) :]
        try:
            for each in parse_formulas(f"r = {text}") if seed % 2 else filter(None, [parse_filter(text)]):
                found = evaluate(each, dict.fromkeys(columns_in(each.expression), COLUMNS["CU"]) | COLUMNS)
                assert not np.isinf(found.data).any()
        except InputError as refusal:
            assert is_one_sentence(refusal), (seed, str(refusal))
            refused += 1
    assert 500 < refused < 1450


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 + 3 * 4 ^ 2", 50),
        ("-2 ^ 2", -4),
        ("2 ** 3 ^ 2", 512),
        ("2 ^ -1 * 4", 2),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("round(2.5) + round(-0.5) + round(1.005, 2) + floor(1.9)", 4.01),
        ("ln(exp(2)) + log10(1000)", 5),
        ("if(1 > 2, 1,\n 2 <> 2, 2, 3 == 3, 3, 4)", 3),
        ("10 * (3 not in (1, 2)) + ('lim ' in ('SAP', 'LIM'))", 11),
        ("blank ^ 0", np.nan),
        ("1 / (1 / 0)", np.nan),
    ],
)
def test_values_worked_out_on_paper(text, expected):
    np.testing.assert_allclose(value(text), expected)


def test_text_matches_codes_and_is_blank_where_its_column_is():
    for text in ("ROCK = 10", "ROCK = '010'", "ROCK != 'lim'", "ROCK not in ('LIM', 3)"):
        np.testing.assert_array_equal(value(text)[:3], [0, 1, np.nan])
    assert parse_formulas("r = 'it''s; ok'")[0].expression == Text("it's; ok")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("CU + 2,2 * CU", "decimals with a point"),
        ("min(CU, 2,5)", "decimals with a point"),
        ("2 CU", "operator is missing before 'CU'"),
        ("Cu %", "square brackets"),
        ("(CU + 1", "not closed"),
        ("CU + 1)", "not opened"),
        ("[Cu (%)", "not closed"),
        ("CU *", "missing at its end"),
        ("log(CU)", "'ln', 'log10'"),
        ("if(CU > 1, 2)", "too few or too many"),
        ("if(CU, 1, 2)", "compare it"),
        ("if(CU > 1, 'ore', CU)", "numbers or text throughout"),
        ("CU = 'high'", "where a number is needed"),
        ("1 < CU < 2", "join them with and"),
        ("CU = blank", "isblank"),
        ("ROCK = ''", "isblank"),
        ("1; CU + 1", "does not start with a name"),
        ("__import__('os')", "no function"),
        ("CU.real", "no meaning"),
        ("(" * 900 + "1" + ")" * 900, f"over {DEEPEST} operations"),
        ("-" * 900 + "CU", f"over {DEEPEST} operations"),
        ("CU" + " + CU" * (DEEPEST + 1), f"over {DEEPEST} operations"),
        ("CU in (" + "1," * LARGEST + "1)", "words and signs; give at most"),
        ("1" + " " * LONGEST, "characters; give at most"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_and_limits_get_their_cause_and_cure(text, words):
    with pytest.raises(InputError, match=words) as refusal:
        value(text)
    assert is_one_sentence(refusal.value)


def test_the_largest_expressions_that_are_allowed_are_worked_out():
    assert value("abs(" * (DEEPEST - 1) + "2" + ")" * (DEEPEST - 1)) == 2
    assert value("1" + " + 1" * DEEPEST) == DEEPEST + 1
    assert value("900 in (" + ",".join(map(str, range(990))) + ")") == 1


@pytest.mark.parametrize(
    ("text", "linear"),
    [("(a + 2 * b) / c", True), ("if(c > 1, a, -b) * sqrt(c)", True), ("a * b", False), ("c / a", False)]
    + [("if(a > 1, a, 0)", False), ("min(a, 1)", False)],
)
def test_weighted_sums_are_told_from_other_formulas(text, linear):
    assert is_linear(parse_formulas(f"r = {text}")[0].expression, {"a", "b"}) == linear


def test_conditions_take_any_name_without_quotes_as_they_always_did():
    names = ["Fe", "Cu (%)", "a-b", "Ni, total", "x and y", "2", "[Fe]", "'q'", "in", "a>b", "Fe;"]
    for seed in range(200):
        rng = random.Random(seed)
        limits = {"60.5": 60.5, "-3": -3, "+.5": 0.5, "1E-3": 0.001, "4.": 4}
        wanted = [(rng.choice(names), rng.choice(["<", "<=", ">", ">="]), rng.choice(list(limits))) for _ in range(3)]
        text = rng.choice([", ", ";", " & ", " AND "]).join(rng.choice(["", " "]).join(each) for each in wanted)
        assert parse_conditions(text, names) == [(name, sign, limits[limit]) for name, sign, limit in wanted], text
    assert parse_conditions('[Cu (%)] > 1, "a-b" < 2', names) == [("Cu (%)", ">", 1), ("a-b", "<", 2)]
