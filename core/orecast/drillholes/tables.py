"""Collars, and the tables that join to them by the name of the hole."""

import re
from collections.abc import Mapping, Sized
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from orecast.data.categories import Key, distinct_cells, name_key
from orecast.data.headers import Header, plain_name
from orecast.data.missing import BLANKS, CODES, numbers
from orecast.data.samples import Samples, as_column
from orecast.drillholes.desurvey import DEEPEST, TICKS, depth_of, hole_of, marks
from orecast.drillholes.faults import Faults, HoleRows
from orecast.errors import InputError, near_names, quoted

#: Depths closer than this differ by rounding alone.
SLIVER = TICKS // 1000
# Two records of a collar that are closer than this, in metres or feet, are of one place.
_SAME_PLACE = 0.5

_ROCK = "(lith|litho|lito|lithology|litologia|rock|facies|geology|geol)(code|type|name|1)?"
# Names that are taken for a role, in this order, if no column has a usual one.
_OTHER_NAMES = {"hole": ("id|name|dh|bh|siteid",), "depth": ("(depth)?from",), "rock": (_ROCK, "domain")}


class HoleTable:
    """A table's columns by their roles. `given` holds the user's names, which apply in each table that has them."""

    def __init__(self, label: str, columns: Any, given: Mapping[str, str]) -> None:
        self.label, self._given, self.roles = label, given, dict[str, str]()
        self._source = f"the table of {label.lower()}"
        lines = getattr(columns, "lines", None)
        self._lines = np.asarray(lines) if isinstance(columns, Mapping) and lines is not None else None
        self._notes = getattr(columns, "notes", ()) if self._lines is not None else ()
        if not hasattr(columns, "keys"):
            raise InputError(
                f"The {label.lower()} are a {type(columns).__name__}; give what read_table(...) makes, or a "
                "mapping of names to columns."
            )
        self._columns = {str(name): columns[name] for name in columns.keys()}  # noqa: SIM118
        self.names = list(self._columns)
        sizes = {
            len(column) if isinstance(column, Sized) and np.iterable(column) else -1
            for column in self._columns.values()
        }
        if len(sizes) != 1 or min(sizes) < 1:
            raise InputError(f"The columns of {self._source} are empty or unequal; give each a value for every row.")

    def __getitem__(self, name: str) -> np.ndarray:
        try:
            column = as_column(self._columns[name])
        except ValueError:
            column = np.empty(())
        if column.ndim != 1:
            raise InputError(f"The column {quoted(name)} of {self._source} is nested; give one value for each row.")
        return column

    def spelt(self, name: str) -> str | None:
        """The column that the user means, in any letter case."""
        alike = [other for other in self.names if other.casefold() == name.casefold()]
        return name if name in self.names else alike[0] if len(alike) == 1 else None

    def named(self, name: str) -> str:
        if found := self.spelt(name):
            return found
        raise InputError(
            f"There is no column {quoted(name)} in {self._source}; use one of {near_names(name, self.names)}."
        )

    def find(self, role: str) -> str | None:
        own = self.spelt(self._given[role]) if self._given.get(role) else None
        if found := self.roles.get(role) or own or self._usual(role):
            self.roles[role] = found
        return found

    def _usual(self, role: str) -> str | None:
        free, option = [name for name in self.names if name not in self.roles.values()], f"{role}_column"
        header = Header(free, self._source)
        found = (
            None
            if role == "rock"
            else header.hole(None, option)
            if role == "hole"
            else header.column(role, None, option)
        )
        for words in () if found else _OTHER_NAMES.get(role, ()):
            if names := [name for name in free if re.fullmatch(words, plain_name(name))]:
                return header._at_most_one(names, f"{role} column", option)[0]
        return found

    def drop_rock_types(self) -> None:
        self.names = [name for name in self.names if not re.fullmatch(f"{_ROCK}|domain", plain_name(name))]

    def require(self, role: str) -> str:
        if found := self.find(role):
            return found
        raise InputError(
            f"No column of {self._source} ({near_names('', self.names)}) is named like {role!r}; "
            f"name it with the parameter {role}_column."
        )

    def numbers(self, role: str) -> np.ndarray:
        name = self.require(role)
        try:
            return numbers(self[name], name, notes=self._notes)
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None

    def rows(self) -> HoleRows:
        return HoleRows(self.label, hole_names(self[self.require("hole")]), self._lines)


def hole_names(column: np.ndarray) -> np.ndarray:
    """The names as text, empty where there is none. The number 12.0 becomes '12'."""
    cells, place = distinct_cells(column)
    texts = (
        np.format_float_positional(cell, trim="-") if isinstance(cell, float) else str(cell).strip() for cell in cells
    )
    return np.array(["" if text.casefold() in BLANKS or text == "inf" else text for text in texts], object)[place]


class Collars:
    """The holes, numbered in the order of their collars. `usable` is cleared for each that is left out."""

    def __init__(self, samples: Samples, given: Mapping[str, str], faults: Faults) -> None:
        if samples.dims != 3:
            raise InputError("The collars have no elevation; give them x, y and z.")
        if not len(samples):
            raise InputError("There are no collars; give a row for each hole.")
        self.table = HoleTable("Collars", samples.arrays or {"": samples.coords[:, 0]}, given)
        if samples.holes is None or self.table.spelt(given.get("hole", "")) not in (None, ""):
            self.rows = self.table.rows()
        else:
            self.rows = HoleRows("Collars", hole_names(samples.holes))
        self._faults, names, coords = faults, self.rows.names, samples.coords
        # -9 and -99 are likely places on a mine's own grid.
        located = samples.located & ~np.isin(coords, [code for code in CODES if code < -100]).any(axis=1)
        faults.add("no hole name", self.rows, names == "")
        faults.add("no coordinates", self.rows, (names != "") & ~located)
        good = np.flatnonzero((names != "") & located)
        if not len(good):
            raise InputError("No collar has both a name and coordinates; give each hole a name, x, y and z.")
        listed, hole = distinct_cells(names[good])
        #: The row of each hole's collar.
        self.first = good[np.unique(hole, return_index=True)[1]]
        self.names, self.coords = np.array(listed, object), coords[self.first]
        self.usable = np.ones(len(listed), bool)
        self.usable[hole[np.linalg.norm(coords[good] - self.coords[hole], axis=1) > _SAME_PLACE]] = False
        faults.add("conflicting collars", self.rows, good[~self.usable[hole]])
        faults.add("repeated collar", self.rows, good[self.usable[hole] & (good != self.first[hole])])
        _, place, count = np.unique(self.coords, axis=0, return_inverse=True, return_counts=True)
        faults.add("shared collar", self.rows, self.first[count[place.ravel()] > 1])
        #: The depth of each hole, if its collar gives one.
        self.depths = np.full(len(listed), np.inf)
        with suppress(InputError):
            depths = self.table.numbers("length")[self.first]
            self.depths[depths > 0] = depths[depths > 0]
        self._exact = {name: number for number, name in enumerate(listed)}
        self._loose: dict[Key, int] = {}
        for name, number in self._exact.items():
            key = name_key(name)
            self._loose[key] = -1 if key in self._loose else number

    def join(self, rows: HoleRows) -> np.ndarray:
        """The hole of each row, or -1. A name joins its own collar, or else the only one that is spelt like it."""
        names, place = distinct_cells(rows.names)
        exact = np.array([self._exact.get(name, -1) for name in names])[place]
        loose = np.array([self._loose.get(name_key(name), -1) for name in names])[place]
        hole, blank = np.where(exact < 0, loose, exact), rows.names == ""
        if (hole < 0).all():
            raise InputError(
                f"No hole of the {rows.label.lower()} (such as {quoted(names[0])}) has a collar (such as "
                f"{quoted(self.names[0])}); use the same names in both, or set the parameter hole_column."
            )
        self._faults.add("no hole name", rows, blank)
        self._faults.add("orphan hole", rows, (hole < 0) & ~blank)
        respelt = np.flatnonzero(hole != exact)
        self._faults.add("respelt hole", rows, np.sort(respelt[np.unique(place[respelt], return_index=True)[1]]))
        return hole


@dataclass(frozen=True)
class Intervals:
    """The usable rows of a table, in order down the holes, with the marks of their ends."""

    rows: np.ndarray
    tops: np.ndarray
    bottoms: np.ndarray

    @property
    def drilled(self) -> float:
        """The sum of the holes' greatest depths."""
        first = np.flatnonzero(np.diff(hole_of(self.tops), prepend=-1))
        return float(depth_of(np.maximum.reduceat(self.bottoms, first)).sum())

    def with_whole_holes(self) -> "Intervals":
        """Add an interval before those of each hole, from its collar to its greatest depth."""
        holes, first = np.unique(hole_of(self.tops), return_index=True)
        return Intervals(
            np.insert(self.rows, first, self.rows[first]),
            np.insert(self.tops, first, marks(holes, np.zeros(len(holes)))),
            np.insert(self.bottoms, first, np.maximum.reduceat(self.bottoms, first)),
        )


def sound_intervals(table: HoleTable, collars: Collars, faults: Faults) -> Intervals:
    named = table.rows()
    hole, top, bottom = collars.join(named), table.numbers("from"), table.numbers("to")
    real = (top >= 0) & (top <= DEEPEST) & (bottom >= 0) & (bottom <= DEEPEST)
    tops, bottoms = (marks(hole, np.where(real, depth, 0.0)) for depth in (top, bottom))
    for fault, found in (("bad depths", tops == bottoms), ("reversed interval", tops > bottoms)):
        faults.add(fault, named, found := found & (hole >= 0), top[found], bottom[found])
    rows = np.flatnonzero((hole >= 0) & collars.usable[hole] & (tops < bottoms))
    if not len(rows):
        raise InputError(
            f"No row of the {table.label.lower()} has both sound depths and a hole that can be placed; "
            "check its from and to, the collars and the surveys."
        )
    past = rows[bottom[rows] > collars.depths[hole[rows]] + _SAME_PLACE]
    faults.add("past the end", named, past, top[past], bottom[past])
    # Of intervals with one top the shortest comes last, as the last rock type holds.
    rows = rows[np.lexsort((-bottoms[rows], tops[rows]))]
    tops, bottoms = tops[rows], bottoms[rows]
    reached, later = np.maximum.accumulate(bottoms)[:-1], tops[1:]
    for fault, upper, lower in (("gap", reached, later), ("overlap", later, np.minimum(reached, bottoms[1:]))):
        found = (hole_of(reached) == hole_of(later)) & (lower - upper > SLIVER)
        faults.add(fault, named, rows[1:][found], depth_of(upper[found]), depth_of(lower[found]))
    return Intervals(rows, tops, bottoms)
