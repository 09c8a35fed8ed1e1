"""Units of length and of grade, as the names of columns state them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orecast.compute.notes import Note
from orecast.errors import InputError, quoted

#: The metres in each unit of length. The US survey foot differs by 2 parts in a million, and counts as a foot.
METRES = {"m": 1.0, "ft": 0.3048}
#: The same for the units that a column may have, but not a model.
_OTHER_METRES = {"mm": 0.001, "cm": 0.01, "km": 1000.0}
IN_WORDS = {"m": "metres", "ft": "feet", "mm": "millimetres", "cm": "centimetres", "km": "kilometres"}
LENGTH_UNIT_HELP = (
    "That of the coordinates. auto takes it from their names, as in East (ft), or from the coordinate system. "
    "It goes with every result, so that densities can be given in t/m³."
)
#: The code of the caution that lengths with no stated unit look like feet.
MAY_BE_FEET = "lengths-may-be-feet"
#: The grade of pure metal in each unit.
PURE = {"%": 100.0, "g/t": 1e6, "ppb": 1e9, "oz/t": 32151.0, "fraction": 1.0}

_LENGTHS = {
    "ft": re.compile(r"(us|usf|intl?)?(ft|feet|foot|pies|pés|pes|pieds|fuss)(us|asl|a?msl)?"),
    "m": re.compile(r"m|mts?|mtrs?|met(re|er|ro)s?|mètres?|m(asl|amsl|snm|rl)|m[en]"),
}
# Names in one word, such as FROMFT and MFROM.
_JOINED = re.compile(
    r"(?:from|to|depth|length|elev|elevation|rl|east|north|(?:east|north)ing|^[xyz])(ft|feet)$"
    r"|(?:from|^to|depth|elev|elevation)(m)$|^(ft|m)(?:from|to|rl)$"
)
_FOOT_MARK = re.compile(r"[(\[]['\u2019\u2032][)\]]")
_GRADES = {
    "%": re.compile(r"%|(?<![a-z])(wt)?(pct|pc|per|perc|percent)(?![a-z])|pct$"),
    "ppb": re.compile(r"ppb(?![a-z])"),
    "g/t": re.compile(r"ppm(?![a-z])|gpt(?![a-z])|(?<![a-z])(g[/_ ]?t|mg[/_ ]kg)(?![a-z])"),
    "oz/t": re.compile(r"(?<![a-z])(opt|oz[/_ ]?s?t(on)?)(?![a-z])"),
}
_ELEMENTS = (
    "ag|al|as|au|b|ba|be|bi|c|ca|cd|ce|cl|co|cr|cs|cu|dy|f|fe|ga|ge|hg|k|la|li|mg|mn|mo|na|nb|nd|ni|p|pb|pd|pr|pt|rb"
    "|rh|s|sb|sc|se|si|sn|sr|ta|te|th|ti|u|v|w|zn|zr"
)
# With the marks for total, soluble and equivalent grades, as in TCu, ASCu and AuEq.
_ASSAYED = re.compile(rf"(?:t|as|cn)??({_ELEMENTS})(\d?o\d?)?(?:t|s|eq|tot|total)?(?:pct|ppm|ppb|gpt)?")
_LOGARITHMS = frozenset({"log", "log10", "ln", "alr", "clr", "ilr"})
_DERIVED = _LOGARITHMS | {"ns", "nscore", "score", "z", "zscore", "gauss", "res", "resid", "residual", "error", "diff"}
_GRADE_WORDS = frozenset({"grade", "assay", "ley", "teor", "teneur"})
_METALS = {
    "au": "gold oro ouro", "ag": "silver plata prata argent", "cu": "copper cobre cuivre", "ni": "nickel niquel níquel",
    "zn": "zinc zinco", "pb": "lead plomo chumbo plomb", "fe": "iron hierro ferro fer",
}  # fmt: skip
_COMMON_NAMES = {name: symbol for symbol, names in _METALS.items() for name in (symbol, *names.split())}
# Percentages that may well pass 100.
_OPEN_ENDED = frozenset({"total", "sum", "suma", "soma", "recovery", "recov", "rec", "tcr", "rqd"})
_DENSITIES = frozenset({"density", "dens", "sg", "densidad", "densidade", "densité"})


@dataclass(frozen=True)
class Units:
    """The unit of the coordinates (m, ft or empty), and those of columns whose names lack the unit that was stated."""

    length: str = ""
    columns: tuple[tuple[str, str], ...] = ()

    def __add__(self, other: "Units") -> "Units":
        columns = dict(other.columns) | dict(self.columns)
        return Units(self.length or other.length, tuple(sorted(columns.items())))

    def length_of(self, column: str) -> str:
        """The unit of a column of lengths, if one is stated."""
        own = _words(_FOOT_MARK.sub(" ft", column))
        words = own[::-1] if len(own) > 1 else []
        words += ["".join(found) for word in own for found in _JOINED.findall(word)]
        for word in (*words, *_words(dict(self.columns).get(column, ""))):
            if found := length_unit_named(word) or word * (word in _OTHER_METRES):
                return found
        return ""

    def grade_of(self, column: str) -> str:
        """The unit of a column of grades, if one is stated."""
        text = f"{dict(self.columns).get(column, '')} {column}".strip().casefold()
        return next((unit for unit, words in _GRADES.items() if words.search(text)), "")

    def highest_of(self, column: str) -> float:
        """The value that a column cannot pass in its stated unit."""
        if not substance(column) and not _OPEN_ENDED.isdisjoint(_words(column)):
            return np.inf
        return PURE.get(self.grade_of(column), np.inf)

    def is_grade(self, column: str) -> bool:
        """Whether the name is that of a grade, which cannot be negative as its logarithm or its residual can."""
        named = self.grade_of(column) or substance(column) or not _GRADE_WORDS.isdisjoint(_words(column))
        return bool(named or _COMMON_NAMES.keys() & _words(column)) and _DERIVED.isdisjoint(_words(column))


def is_logarithm(column: str) -> bool:
    return not _LOGARITHMS.isdisjoint(_words(column))


def is_density(column: str) -> bool:
    return not _DENSITIES.isdisjoint(_words(column))


def _words(name: str) -> list[str]:
    """'DepthFt' and 'Depth (ft)' both give depth and ft."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=^m)(?=[A-Z]{2})", " ", name[:200]).casefold())


def length_unit_named(word: str) -> str:
    """m, ft or nothing, for a word such as 'feet' or 'masl'."""
    return next((unit for unit, words in _LENGTHS.items() if words.fullmatch(word.casefold())), "")


def substance(column: str) -> str:
    """The element or oxide that a column's name starts with, in lower case: cu for 'TCu_pct'. Otherwise nothing."""
    first = next(iter(_words(column)), "")
    found = _ASSAYED.fullmatch(_COMMON_NAMES.get(first, first))
    # V, S and the like are as often the names of other things.
    return "" if not found or (len(found[1]) == 1 and not found[2]) else found[1] + (found[2] or "")


def factor(unit: str, wanted: str) -> float:
    """What turns lengths in one unit into another. It is 1 if either is unknown."""
    return (METRES | _OTHER_METRES)[unit] / METRES[wanted] if unit and wanted else 1.0


def conversion_note(what: str, unit: str, wanted: str) -> Note:
    text = f"Converted {what} from {IN_WORDS[unit]} to {IN_WORDS[wanted]}, the unit of the coordinates."
    return Note(text, "lengths-converted", "caution", what)


def in_one_unit(coords: np.ndarray, names: Sequence[str], units: Units) -> tuple[np.ndarray, Units, list[Note]]:
    """The coordinates in the unit of x and y, the units with that one, and notes on any that were converted.

    `names` are those of the columns, empty for an axis that came from none.
    """
    own = [units.length_of(name) for name in names]
    length = own[0] or own[1] or units.length
    # Outputs have columns of these names in the new unit.
    others = tuple(each for each in units.columns if each[0] not in names)
    if length in _OTHER_METRES or (not length and own[-1] in _OTHER_METRES):
        return coords, Units("", others), [_other_unit_note(names, own)]
    if not length and "ft" in own:
        text = (
            f"{quoted(names[2])} is in feet, and x and y state no unit, so they are taken as feet too; if they are "
            "metres, set length_unit to m."
        )
        return coords, Units("ft", others), [Note(text, "length-unit-assumed", "warning", names[2])]
    length = length or own[-1]
    notes = [
        conversion_note(quoted(name), unit, length)
        for name, unit in zip(names, own, strict=True)
        if unit not in ("", length)
    ]
    scaled = coords * [factor(unit, length) for unit in own] if notes else coords
    return scaled, Units(length, others), notes


def _other_unit_note(names: Sequence[str], own: Sequence[str]) -> Note:
    """For coordinates in a unit such as kilometres. It is harmless, short of tonnes, if every axis has that unit."""
    name, unit = next(each for each in zip(names, own, strict=True) if each[1] in _OTHER_METRES)
    mixed = len(set(own)) > 1
    return Note(
        f"{quoted(name)} is in {IN_WORDS[unit]}{', unlike another coordinate,' * mixed} and was not converted, so "
        f"{'distances and ' * mixed}tonnes would be wrong; give all coordinates in metres, or all in feet.",
        "length-units-differ",
        "warning" if mixed else "caution",
        name,
    )


def with_length(units: Units, given: str, source: str) -> Units:
    """The units with the unit of length that the user gave, unless that is auto."""
    if given == "auto":
        return units
    if given not in METRES:
        raise InputError(f"The length_unit cannot be {quoted(given)}; give m, ft or auto.")
    if units.length not in ("", given):
        raise InputError(
            f"The coordinates of {source} are stated to be in {IN_WORDS[units.length]}, but length_unit is {given}; "
            "correct the one that is wrong."
        )
    return Units(given, units.columns)


def units_differ(known: Units, other: Units, role: str) -> list[Note]:
    """A warning if a further input's coordinates are in another unit. They may be in another system too."""
    if factor(known.length, other.length) == 1:
        return []
    text = (
        f"The coordinates of the {role} are in {IN_WORDS[other.length]} and the others in {IN_WORDS[known.length]}, "
        "and were used as they are; give all in one system and unit."
    )
    return [Note(text, "length-units-differ", "warning", role)]
