"""Soft boundaries as text, as in '2, Oxide and Fresh=5, Ore into Waste=0'."""

import re
from collections.abc import Mapping, Sequence

from orecast.data.categories import name_key
from orecast.errors import InputError, near_names, quoted

#: For each rock type that lends its samples and each that they inform, by their codes, the distance.
Distances = dict[tuple[int, int], float]

_NUMBER = r"\s*((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)[ \t\r]*(?:[,;\n][,;\s]*|$)"
# A name may hold a comma or an equals sign, so an entry ends only after its distance.
_FOR_ALL, _FOR_PAIR = re.compile(_NUMBER), re.compile(r"([^\n]+?)=" + _NUMBER)
_JOINT = re.compile(r"(?<=\s)(and|into)(?=\s)", re.IGNORECASE)
_FORM = "give any distance for all pairs first, and then pairs, as in '2, Oxide and Fresh=5, Ore into Waste=0'"


def parse(text: str, names: Mapping[int, str]) -> Distances:
    """The distances that the text gives to the types with these `names`. A later entry overrides an earlier one."""
    text, distances = text.strip(), dict[tuple[int, int], float]()
    if found := _FOR_ALL.match(text):
        distances = {(one, other): float(found[1]) for one in names for other in names if one != other}
        text = text[found.end() :]
    while text:
        if not (found := _FOR_PAIR.match(text)):
            raise InputError(f"The soft_boundaries cannot be read from {quoted(text)} on; {_FORM}.")
        distances |= dict.fromkeys(_pairs(found[1], names), float(found[2]))
        text = text[found.end() :]
    return distances


def _pairs(text: str, names: Mapping[int, str]) -> list[tuple[int, int]]:
    codes, unknown = {name_key(name): code for code, name in names.items()}, list[str]()
    for joint in _JOINT.finditer(text):
        sides = text[: joint.start()].strip(), text[joint.end() :].strip()
        if missing := [side for side in sides if name_key(side) not in codes]:
            unknown += missing
            continue
        one, other = (codes[name_key(side)] for side in sides)
        if one == other:
            raise InputError(f"The soft_boundaries pair {quoted(sides[0])} with itself; name two different domains.")
        return [(one, other), (other, one)] if joint[1].lower() == "and" else [(one, other)]
    if unknown:
        raise InputError(
            f"The soft_boundaries name {quoted(unknown[0])}, which is no domain of the samples; use one of "
            f"{near_names(unknown[0], names.values())}."
        )
    raise InputError(f"The soft_boundaries have {quoted(text.strip())}, which is no pair of domains; {_FORM}.")


def pair_text(first: str, second: str, distances: Sequence[float]) -> str:
    """The entries of one pair. The `distances` are those of the first into the second, and back."""
    forth, back = distances
    if forth == back:
        return f"{first} and {second}={forth:.10g}"
    return f"{first} into {second}={forth:.10g}, {second} into {first}={back:.10g}"


def among(text: str, names: Mapping[int, str], present: Sequence[str]) -> str:
    """The same distances, for those of the types that are `present`."""
    keys = set(map(name_key, present))
    kept = {code for code, name in names.items() if name_key(name) in keys}
    return ", ".join(
        f"{names[lender]} into {names[informed]}={distance!r}"
        for (lender, informed), distance in parse(text, names).items()
        if {lender, informed} <= kept
    )
