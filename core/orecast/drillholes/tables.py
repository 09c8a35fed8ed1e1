"""Collars, and the tables that join to them by the name of the hole."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sized
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from orecast.compute.notes import Note
from orecast.data.categories import distinct_cells, name_key
from orecast.data.headers import Header, plain_name
from orecast.data.hole_names import first_of_like_holes, loose_key, note_spoilt_names
from orecast.data.lineage import lineage_of
from orecast.data.missing import BLANKS, CODES, numbers
from orecast.data.places import coded_coordinates, far_elevations, far_points, note_axis_order, note_places
from orecast.data.samples import Samples, as_column
from orecast.data.units import Units, conversion_note, factor
from orecast.drillholes.desurvey import DEEPEST, TICKS, depth_of, hole_of, marks
from orecast.drillholes.faults import Faults, HoleRows
from orecast.errors import InputError, near_names, quoted

#: Depths closer than this differ by rounding alone.
SLIVER = TICKS // 1000
# Two records of a collar that are closer than this, in metres or feet, are of one place.
_SAME_PLACE = 0.5

_DEPTHS = ("from", "to", "depth", "length")
_ROCK = "(lith|litho|lito|lithology|litologia|rock|facies|geology|geol)(code|type|name|1)?"
# Names that are taken for a role, in this order, if no column has a usual one.
_OTHER_NAMES = {"hole": ("id|name|dh|bh|siteid",), "depth": ("(depth)?from",), "rock": (_ROCK, "domain")}


class HoleTable:
    """A table's columns by their roles. `given` holds the user's names, which apply in each table that has them."""

    def __init__(self, label: str, columns: Any, given: Mapping[str, str], units: Units) -> None:
        self.label, self.given, self.roles, self.units = label, given, dict[str, str](), units
        #: The unit of the depths whose names state none, and the unit in which all depths are given.
        self.depth_unit = self.length_unit = ""
        #: What to tell the user, once any depths have been converted.
        self.conversion: Note | None = None
        self._source = f"the table of {label.lower()}"
        lines = getattr(columns, "lines", None)
        self.lines = np.asarray(lines) if isinstance(columns, Mapping) and lines is not None else None
        self.notes = [*(getattr(columns, "notes", ()) if self.lines is not None else ()), *lineage_of(columns).cautions]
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
        own = self.spelt(self.given[role]) if self.given.get(role) else None
        if found := self.roles.get(role) or own or self._usual(role):
            self.roles[role] = found
        return found

    def _usual(self, role: str) -> str | None:
        free, option = [name for name in self.names if name not in self.roles.values()], f"{role}_column"
        header = Header(free, self._source)
        found = (
            None
            if role == "rock"
            else header.hole(first_of_like_holes(free, self.__getitem__), option)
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
            values = numbers(self[name], name, notes=self.notes)
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None
        unit = self.units.length_of(name) or self.stated_depth_unit() or self.depth_unit
        if role not in _DEPTHS or factor(unit, self.length_unit) == 1:
            return values
        self.conversion = conversion_note(f"the depths of the {self.label.lower()}", unit, self.length_unit)
        return values * factor(unit, self.length_unit)

    def stated_depth_unit(self) -> str:
        """The unit in the names of the depths that are used. A spare column, such as Length_ft, does not count."""
        for roles in (("from", "to"), ("depth", "length")):
            names = []
            for role in roles:
                with suppress(InputError):
                    names.append(Header(self.names).column(role, self.spelt(self.given.get(role, ""))))
            if any(names):
                return next(filter(None, map(self.units.length_of, filter(None, names))), "")
        return ""

    def rows(self) -> HoleRows:
        return HoleRows(self.label, hole_names(self[self.require("hole")]), self.lines)


def hole_names(column: np.ndarray) -> np.ndarray:
    """The names as text, empty where there is none. The number 12.0 becomes '12'."""
    cells, place = distinct_cells(column)
    texts = (
        np.format_float_positional(cell, trim="-") if isinstance(cell, float) else str(cell).strip() for cell in cells
    )
    return np.array(["" if text.casefold() in BLANKS or text == "inf" else text for text in texts], object)[place]


def collar_table(samples: Samples, given: Mapping[str, str]) -> HoleTable:
    if samples.dims != 3:
        raise InputError("The collars have no elevation; give them x, y and z.")
    if not len(samples):
        raise InputError("There are no collars; give a row for each hole.")
    table = HoleTable("Collars", samples.arrays or {"": samples.coords[:, 0]}, given, samples.lineage.units)
    table.lines, table.notes = samples.lines, list(samples.notes)
    return table


class Collars:
    """The holes, numbered in the order of their collars. `usable` is cleared for each that is left out."""

    def __init__(self, samples: Samples, table: HoleTable, faults: Faults) -> None:
        self.table = table
        if samples.holes is None or table.spelt(table.given.get("hole", "")) not in (None, ""):
            self.rows = table.rows()
        else:
            self.rows = HoleRows("Collars", hole_names(samples.holes), samples.lines)
        self._faults, names, coords = faults, self.rows.names, samples.coords
        # -9 and -99 are likely places on a mine's own grid, unless they are far from the rest.
        located = samples.located & ~np.isin(coords, [code for code in CODES if code < -100]).any(axis=1)
        located[located] = ~(coded_coordinates(coords[located]) & (coords[located] < -50)).any(axis=1)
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
        self._exact = {name: number for number, name in enumerate(self.names)}
        self._unplaced = set(names[~located].tolist()) - self._exact.keys() - {""}
        self._spelt_alike, self._loosely_alike = (_only_ones(self.names, key) for key in (name_key, loose_key))
        note_spoilt_names(self.names, faults.job)
        #: True for the collars that are far from all the others.
        self.far = self._far()
        if not samples.crs and table.length_unit != "ft":
            note_axis_order(self.coords[~self.far], faults.job)

    def _far(self) -> np.ndarray:
        far = far_points(self.coords * (1, 1, 0))
        far[~far] = far_elevations(self.coords[~far])
        job = self._faults.job
        note_places(self.coords, far, self.names, lambda hole: self.rows.where(self.first[hole]), "collar", job)
        self._faults.list_only("far collar", self.rows, self.first[far])
        return far

    def join(self, rows: HoleRows) -> np.ndarray:
        """The hole of each row, or -1. A name joins its own collar, or else the only one that is spelt like it."""
        cells, place = distinct_cells(rows.names)
        names = list(map(str, cells))
        note_spoilt_names(names, self._faults.job, self.names)
        exact = np.array([self._exact.get(name, -1) for name in names])
        unplaced = np.array([name in self._unplaced for name in names])
        found = np.where(exact < 0, [self._spelt_alike.get(name_key(name), -1) for name in names], exact)
        # Where a table has both KD01 and KD001, they are two holes.
        alone = _only_ones(names, loose_key)
        loose = [self._loosely_alike.get(key, -1) if key in alone else -1 for key in map(loose_key, names)]
        found = np.where(unplaced, -1, np.where(found < 0, loose, found))
        hole, blank = found[place], rows.names == ""
        if (hole < 0).all():
            raise InputError(
                f"No hole of the {rows.label.lower()} (such as {quoted(names[0])}) has a collar (such as "
                f"{quoted(self.names[0])}); use the same names in both, or set the parameter hole_column."
            )
        self._faults.add("no hole name", rows, blank)
        self._faults.list_only("no coordinates", rows, np.flatnonzero(unplaced[place]))
        orphans = [name for name, lost in zip(names, (found < 0) & ~unplaced, strict=True) if lost and name]
        free = np.delete(self.names, found[found >= 0]).tolist()
        self._faults.add("orphan hole", rows, (hole < 0) & ~blank & ~unplaced[place], hint=_near_matches(orphans, free))
        respelt = np.flatnonzero((found != exact)[place])
        self._faults.add("respelt hole", rows, np.sort(respelt[np.unique(place[respelt], return_index=True)[1]]))
        return hole


def _only_ones(names: Iterable[str], key_of: Callable[[str], Hashable]) -> dict[Hashable, int]:
    """The place of each name by its key, without the keys that several names have."""
    places: dict[Hashable, int] = {}
    for place, key in enumerate(map(key_of, names)):
        places[key] = -1 if key in places else place
    return {key: place for key, place in places.items() if place >= 0}


def _near_matches(orphans: list[str], free: list[str]) -> str:
    """A sentence on the collars without rows whose names are like those of the first orphans."""
    folded = {name.casefold(): name for name in free}
    close = {name: get_close_matches(name.casefold(), folded, 1, 0.6) for name in orphans[:5]}
    pairs = [f"{quoted(name)} may be {quoted(folded[found[0]])}" for name, found in close.items() if found]
    return f" Of the collars that have no rows here, {', '.join(pairs)}." if pairs else ""


@dataclass(frozen=True)
class Intervals:
    """The usable rows of a table, in order down the holes, with the marks of their ends."""

    rows: np.ndarray
    tops: np.ndarray
    bottoms: np.ndarray

    @property
    def hole_depths(self) -> np.ndarray:
        """The greatest depth of each hole that has intervals."""
        return depth_of(np.maximum.reduceat(self.bottoms, np.flatnonzero(np.diff(hole_of(self.tops), prepend=-1))))

    @property
    def drilled(self) -> float:
        return float(self.hole_depths.sum())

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
