"""The names of columns: the usual ones for coordinates and holes, and ours for realizations."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from orecast.errors import InputError, near_names, quoted

# The words for x, y and z. Those of one row go together.
_WORDS = (
    ("x", "y", "z"),
    ("east", "north", "elev|elevation|rl"),
    ("easting", "northing", "elev|elevation|rl"),
    ("e", "n", "elev|elevation|rl"),
)
_BEFORE = "|mid|utm|coord|centroid|point|collar|local"
_AFTER = "|c|mid|utm|coord|coordinate|loc|location|centre|center|world|pt|collar|local"
_UNIT = "|m|ft"
_HOLE = re.compile("(bh|dh|ddh|hole|drillhole|borehole|well)(id|no|number|name)|drillhole|borehole|hole|ddh|well")
_DEGREES = re.compile("lon|long|longitude|lat|latitude")


def _plain(name: str) -> str:
    """'Easting (m)' is 'easting'."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", name.casefold())


def _styles(name: str, axis: int) -> set[tuple[str, int, str]]:
    """The ways in which `name` can mean this axis. MID_X and MID_Y share one, as do Easting and Northing."""
    patterns = (f"({_BEFORE})(?:{words[axis]})({_AFTER})(?:{_UNIT})" for words in _WORDS)
    matches = (re.fullmatch(pattern, _plain(name)) for pattern in patterns)
    return {(match[1], row, match[2]) for row, match in enumerate(matches) if match}


def realization_name(variable: str, number: int) -> str:
    return f"{variable}_realization_{number}"


def realization_of(name: str) -> tuple[str, int] | None:
    """The variable and the number, if this is the name of a realization."""
    match = re.fullmatch(r"(.+)_realization_([1-9][0-9]{0,8})", name, re.DOTALL)
    return (match[1], int(match[2])) if match else None


def is_hole_name(name: str) -> bool:
    return bool(_HOLE.fullmatch(_plain(name)))


@dataclass(frozen=True)
class Header:
    """A file's column names. `source` and `flag_prefix` word the messages."""

    names: Sequence[str]
    source: str = "the table"
    flag_prefix: str = "--"

    def coordinates(self, x: str | None = None, y: str | None = None, z: str | None = None) -> list[str]:
        """The names of x, y and any z. None means: find it. An empty `z` means 2D."""
        given = [self.named(name) if name else None for name in (x, y, z)]
        xs, ys, zs = (
            [name] if name else [other for other in self.names if other not in given and _styles(other, axis)]
            for axis, name in enumerate(given)
        )
        east, north = self._pair(xs, ys, any(given[:2]))
        if z == "":
            zs = []
        elif len(zs) > 1:
            zs = [name for name in zs if _styles(name, 2) & _styles(east, 0)] or zs
        found = [east, north, *self._at_most_one(zs, "elevation", "z")]
        if len(set(found)) < len(found):
            raise InputError("One column is named for two coordinates; name another for each of x, y and z.")
        return found

    def hole(self, hole: str | None = None) -> str | None:
        """The name of the column of holes, if any. None means: find it. An empty name means none."""
        if hole is not None:
            return self.named(hole) if hole else None
        return next(iter(self._at_most_one(list(filter(is_hole_name, self.names)), "hole", "hole")), None)

    def named(self, name: str) -> str:
        """The column that the user means, in any letter case."""
        if name in self.names:
            return name
        alike = [other for other in self.names if other.casefold() == str(name).casefold()]
        if len(alike) != 1:
            raise InputError(
                f"There is no column {quoted(name)} in {self.source}; use one of {near_names(str(name), self.names)}."
            )
        return alike[0]

    def _pair(self, xs: list[str], ys: list[str], one_is_given: bool) -> tuple[str, str]:
        pairs = [(x, y) for x in xs for y in ys]
        matched = [(x, y) for x, y in pairs if _styles(x, 0) & _styles(y, 1)]
        if len(matched) == 1:
            return matched[0]
        # Beside Easting, a lone Y or N may be yttrium or nitrogen.
        if len(pairs) == 1 and (one_is_given or len(_plain(ys[0])) > 1):
            return pairs[0]
        cure = f"name them with x and y ({self.flag_prefix}x and {self.flag_prefix}y in a command)"
        if pairs:
            names = ", ".join(map(quoted, xs + ys))
            raise InputError(f"It is unclear which of {names} in {self.source} are the coordinates; {cure}.")
        if any(_DEGREES.fullmatch(_plain(name)) for name in self.names):
            raise InputError(
                f"The positions in {self.source} are longitudes and latitudes; "
                "project them to metres or feet, in columns X and Y."
            )
        raise InputError(
            f"The first line of {self.source} ({near_names('', self.names)}) names no coordinates such as X and Y; "
            f"put the header first, or {cure}."
        )

    def _at_most_one(self, names: list[str], what: str, option: str) -> list[str]:
        if len(names) > 1:
            raise InputError(
                f"It is unclear which of {', '.join(map(quoted, names))} in {self.source} is the {what}; "
                f"name it with {option} ({self.flag_prefix}{option} in a command)."
            )
        return names
