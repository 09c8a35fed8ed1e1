"""A rule as text: field1(soil, field2(ore, "waste, fresh")), or layers(soil, ore, waste)."""

import re
from collections.abc import Iterator, Sequence

from orecast.compute.job import Job
from orecast.data.categories import name_key
from orecast.errors import InputError, near_names, quoted
from orecast.rocks.rule import LAYERS, MOST_FIELDS, MOST_TYPES, Cut, Part, fields_in, split, types_in, walk

_PLAIN = re.compile(r'[^(),"]+')
_TOKEN = re.compile(
    r'\s*(?:(field\s*[0-9]{1,4}|layers)\s*\(|"([^"]*(?:""[^"]*)*)"|([^(),"\s][^(),"]*)|([,)]))', re.IGNORECASE
)
_CURE = "write it as in 'field1(soil, field2(ore, waste))', with double quotes round names that hold commas or brackets"


def rule_text(part: Part, names: Sequence[str]) -> str:
    if isinstance(part, Cut):
        word = "layers" if part.field == LAYERS else f"field{part.field + 1}"
        return f"{word}({', '.join(rule_text(each, names) for each in part.parts)})"
    return names[part] if _PLAIN.fullmatch(names[part]) else '"' + names[part].replace('"', '""') + '"'


def parse_rule(text: str, names: Sequence[str], job: Job) -> Part:
    """Read a rule that holds each of `names` once. Other names are dropped, so one rule serves a whole deposit."""
    places = {name_key(name): place for place, name in enumerate(names)}
    seen, absent = set(), []
    # A stack instead of recursion, which a long text could exhaust.
    opened: list[tuple[int, list[Part]]] = [(0, [])]
    for kind, word in _tokens(text):
        if kind == "layers":
            opened.append((LAYERS, []))
        elif kind == "field":
            if not 1 <= int(word) <= MOST_FIELDS:
                raise InputError(f"The rule has a field{word}; number the fields from 1 to {MOST_FIELDS} at most.")
            opened.append((int(word) - 1, []))
        elif kind == ")":
            field, parts = opened.pop()
            opened[-1][1].extend([split(field, *parts)] if parts else [])
        elif (key := name_key(word)) in seen:
            raise InputError(f"The rule names {quoted(word)} twice; give each rock type one place.")
        else:
            seen.add(key)
            opened[-1][1].extend([places[key]] if key in places else [])
            absent += [] if key in places else [word]
    placed = [place for part in opened[0][1] for place in types_in(part)]
    if lacking := [name for place, name in enumerate(names) if place not in placed]:
        hint = f", and no sample is {quoted(absent[0])}" if absent else ""
        raise InputError(f"The rule has no place for {near_names('', lacking)}{hint}; name every rock type once.")
    if absent:
        job.caution(f"Left out of the rule, as no sample has that type: {near_names('', absent)}.", "rule-types-absent")
    root = opened[0][1][0]
    stacks = [each for each in walk(root) if isinstance(each, Cut) and each.field == LAYERS]
    if len(stacks) > 1 or any(isinstance(each, Cut) for stack in stacks for each in stack.parts):
        raise InputError("A rule can hold one list of layers, and that only names; write it as in 'layers(a, b, c)'.")
    if gaps := set(range(max(fields_in(root), default=0))) - set(fields_in(root)):
        among = " among the samples' types" if absent else ""
        raise InputError(f"The rule does not cut field{min(gaps) + 1}{among}; number its fields from 1, with no gaps.")
    return root


def _tokens(text: str) -> Iterator[tuple[str, str]]:
    """Each field's number, list of layers, name and closing bracket, if they are well formed."""
    text, position, depth, part_due = text.strip(), 0, 0, True
    while part_due or depth or position < len(text):
        found = _TOKEN.match(text, position)
        if found is None or part_due == bool(found[4]) or not (part_due or depth) or depth > MOST_TYPES:
            where = f"at {quoted(text[position:].strip())}" if position < len(text) else "at its end"
            raise InputError(f"Cannot read the rule {where}; {_CURE}.")
        position, part_due = found.end(), bool(found[1]) or found[4] == ","
        depth += bool(found[1]) - (found[4] == ")")
        if found[1]:
            yield ("layers", "") if found[1].lower() == "layers" else ("field", found[1][5:].strip())
        elif found[4] == ")":
            yield ")", ""
        elif not found[4]:
            yield "name", found[3].strip() if found[3] else found[2].replace('""', '"')
