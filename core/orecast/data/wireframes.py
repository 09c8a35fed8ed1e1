"""Several wireframes, each with a name."""

from collections.abc import Iterable, Mapping
from pathlib import PurePath

from orecast.compute.notes import Note, prefixed
from orecast.data.categories import name_key
from orecast.data.lineage import Lineage
from orecast.data.surface import Surface
from orecast.errors import InputError, quoted


class Wireframes(dict[str, Surface]):
    """Solids and surfaces by name, in the order given. One without a name takes that of its file."""

    def __init__(self, named: Iterable[tuple[object, object]]) -> None:
        super().__init__()
        pairs = list(named)
        for number, (given, surface) in enumerate(pairs, 1):
            if not isinstance(surface, Surface):
                raise InputError(f"A wireframe is a {type(surface).__name__}; give what read_surface(...) makes.")
            files = surface.lineage.files
            name = " ".join(str(given).split()) or (PurePath(files[-1].name).stem if files else "")
            name = name or ("wireframe" if len(pairs) == 1 else f"wireframe{number}")
            if name_key(name) in map(name_key, self):
                raise InputError(f"Two wireframes are called {quoted(name)}; give each a name of its own.")
            self[name] = surface
        if not self:
            raise InputError("The list of wireframes is empty; give at least one solid or surface.")

    @classmethod
    def of(cls, given: object) -> "Wireframes":
        """From a mapping of names to surfaces, a list of surfaces, or one surface."""
        if isinstance(given, Mapping):
            return cls(given.items())
        return cls(("", each) for each in (given if isinstance(given, list | tuple) else [given]))

    def __reduce__(self) -> tuple[type, tuple[list[tuple[str, Surface]]]]:
        return type(self), (list(self.items()),)

    @property
    def notes(self) -> list[Note]:
        return [note for name, each in self.items() for note in prefixed(name, each.notes)]

    @property
    def crs(self) -> str:
        return next((each.crs for each in self.values() if each.crs), "")

    @property
    def lineage(self) -> Lineage:
        return sum((each.lineage for each in self.values()), Lineage())
