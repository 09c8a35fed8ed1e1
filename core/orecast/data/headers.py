"""Finding the columns of coordinates, holes, intervals and surveys under their usual names."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from orecast.errors import InputError, near_names, quoted

# The words for x, y and z. Those of one row go together.
_UP = "elev|elevation|rl|mrl|altitude|cota|elevaci[oó]n|eleva[cç][aã]o|élévation|höhe|hoehe"
_WORDS = (
    ("x", "y", "z"),
    ("east", "north", _UP),
    ("easting", "northing", _UP),
    ("eastings", "northings", _UP),
    ("e", "n", _UP),
    ("este|leste", "norte", _UP),
    ("est|ost", "nord", _UP),
    ("rechtswert", "hochwert", _UP),
)
_DATUM = (
    r"(?:utm|mga|amg|gda|agd|wgs|nad|sad|psad|sirgas|etrs|itrf|ed(?=\d)|epsg|nztm|nzgd|osgb|bng|itm|lambert|l(?=93)"
    r"|lv(?=95|03)|lo(?=\d\d)|rgf|sweref|posgar|gk|stateplane|ahd|ngf|navd|ngvd|egm|odn|zone)"
)
_DATUMS = rf"(?:{_DATUM}(?:\d{{1,6}}(?:z\d\d?)?[ns]??)?){{1,3}}"
_BEFORE = "|mid|loc|location|pos|position|coord|coordinate|centroid|centre|center|point|collar|local|mine|grid"
_BEFORE += f"|nat|orig|world|{_DATUMS}"
_AFTER = f"{_BEFORE}|c|pt|cent|cen"
_UNIT = "(?:(?:in)?(?:m|mts?|(?:us)?ft|ftus|feet|metres?|meters?|metros|msnm|(?:m|ft)?(?:asl|a?msl)|deg|degrees?))?"
_AXIS = f"({_BEFORE})({'|'.join(sorted({word for words in _WORDS for word in words}))})({_AFTER}){_UNIT}"
_HOLE = re.compile(
    "(bh|dh|ddh|hole|drillhole|borehole|well)(id|no|num|nr|number|name|code)"
    "|(id)?(dh|drillhole|borehole|hole|ddh|well|furo|sondaje|sondage|taladro)"
)
_DEGREES = re.compile("lon|long|longitude|lat|latitude")
# For each role, the names that are sure, then those that are taken only if there is no sure one.
_ROLES = {
    "from": ("(depth|samp|sample|geol|interval|m|ft)?from(depth)?", "(depth)?(top|start)(depth)?|de|desde|von"),
    "to": (
        "(depth|samp|sample|geol|interval|m|ft)?to(depth)?",
        "(depth)?(bottom|base|end)(depth)?|ate|até|hasta|bis|à",
    ),
    "depth": ("at|(survey|measured|downhole)?depth|md", "distance|dist|prof|profundidad|profundidade"),
    "length": ("(max|total|final|hole|end)(depth|length)|eoh(depth)?|td", "depth|length"),
    "azimuth": ("az|azi|azm|azim|azimuth?|brg|bearing", "(az|azi|azm|azim|azimuth)[a-z0-9]+|[a-z0-9]+azimuth"),
    "dip": ("dip", "incl?|inclination|plunge|mergulho|(collar|survey|hole)dip"),
}


def plain_name(name: str) -> str:
    """A name without case, punctuation or brackets: 'Easting (m)' becomes 'easting'."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", name[:100].casefold())


def _styles(name: str, axis: int) -> set[tuple[str, int, str]]:
    """The naming styles in which `name` means this axis. MID_X and MID_Y share one, as do Easting and Northing."""
    # East_X and X_East name their axis twice.
    letter, spelt = "xyz"[axis], "|".join(words[axis] for words in _WORDS[1:] if len(words[axis]) > 1)
    once = re.sub(f"^({spelt}){letter}(?={_UNIT}$)|^{letter}({spelt})(?={_UNIT}$)", r"\1\2", plain_name(name))
    match = re.fullmatch(_AXIS, once)
    rows = (row for row, words in enumerate(_WORDS) if match and match[2] in words[axis].split("|"))
    return {(match[1], row, match[3]) for row in rows} if match else set()


def is_hole_name(name: str) -> bool:
    return bool(_HOLE.fullmatch(plain_name(name)))


def has_coordinates(names: Sequence[str]) -> bool:
    return all(any(_styles(name, axis) for name in names) for axis in (0, 1))


def may_be_elevation(name: str) -> bool:
    """Whether a name that is too doubtful to be taken for z is worth pointing out."""
    return bool(re.search(r"(?<![a-z])(z|rl|elev[a-z]*|height|level|depth|tvd(ss)?|bench)(?![a-z])", name.casefold()))


def may_be_degrees(name: str) -> bool:
    """Whether a coordinate's name has a datum or the word degrees."""
    return bool(re.search(rf"{_DATUM}|deg|°", name.casefold()))


def is_depth_name(name: str) -> bool:
    """Whether this is a name for a depth down a hole."""
    words = (each for role in ("from", "to", "depth", "length") for each in _ROLES[role])
    return any(re.fullmatch(f"(?:{each}){_UNIT}", plain_name(name)) for each in words)


def is_usual_name(name: str) -> bool:
    """Whether this is a name for a coordinate, a hole, or a depth or angle in one."""
    roles = (re.fullmatch(sure + _UNIT, plain_name(name)) for sure in (f"(?:{each[0]})" for each in _ROLES.values()))
    return is_hole_name(name) or any(_styles(name, axis) for axis in range(3)) or any(roles)


@dataclass(frozen=True)
class Header:
    """A file's column names. `source` and `flag_prefix` word the messages."""

    names: Sequence[str]
    source: str = "the table"
    flag_prefix: str = "--"
    #: Names that look like coordinates but are known to be something else.
    not_coordinates: Collection[str] = ()

    def coordinates(self, x: str | None = None, y: str | None = None, z: str | None = None) -> list[str]:
        """The names of x, y and any z. None means: find it. An empty `z` means 2D."""
        given = [self.named(name) if name else None for name in (x, y, z)]
        free = [name for name in self.names if name not in given and name not in self.not_coordinates]
        xs, ys, zs = (
            [name] if name else [other for other in free if _styles(other, axis)] for axis, name in enumerate(given)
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

    def hole(self, hole: str | None = None, option: str = "hole") -> str | None:
        """The name of the column of holes, if any. None means: find it. An empty name means none."""
        if hole is not None:
            return self.named(hole) if hole else None
        return next(iter(self._at_most_one(list(filter(is_hole_name, self.names)), "hole", option)), None)

    def column(self, role: str, given: str | None = None, option: str = "") -> str | None:
        """The column for from, to, depth (of a survey), length (of a hole), azimuth or dip, if there is one.

        `given` is the user's name for it, if any, and `option` the parameter that takes that name.
        """
        if given:
            return self.named(given)
        for words in _ROLES[role]:
            if names := [name for name in self.names if re.fullmatch(f"(?:{words}){_UNIT}", plain_name(name))]:
                return self._at_most_one(names, f"{quoted(role)} column", option or role)[0]
        return None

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
        if len(pairs) == 1 and (one_is_given or len(plain_name(ys[0])) > 1):
            return pairs[0]
        cure = f"name them with x and y ({self.flag_prefix}x and {self.flag_prefix}y in a command)"
        if pairs:
            names = ", ".join(map(quoted, xs + ys))
            raise InputError(f"It is unclear which of {names} in {self.source} are the coordinates; {cure}.")
        if any(_DEGREES.fullmatch(plain_name(name)) for name in self.names):
            raise InputError(
                f"The positions in {self.source} are longitudes and latitudes; "
                "project them to metres or feet, in columns X and Y."
            )
        raise InputError(
            f"The header of {self.source} ({near_names('', self.names)}) names no coordinates such as X and Y; "
            f"put the header first, or {cure}."
        )

    def _at_most_one(self, names: list[str], what: str, option: str) -> list[str]:
        if len(names) > 1:
            raise InputError(
                f"It is unclear which of {', '.join(map(quoted, names))} in {self.source} is the {what}; "
                f"name it with {option} ({self.flag_prefix}{option.replace('_', '-')} in a command)."
            )
        return names
