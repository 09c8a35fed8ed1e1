"""What an input brings from the steps before it: the files that it rests on, and their warnings."""

from dataclasses import dataclass, replace

from orecast.compute.notes import Note


@dataclass(frozen=True)
class InputFile:
    """A file as it was when it was read. The first run to use it fills in `tool` and `role`, such as "samples"."""

    name: str
    size: int
    sha256: str
    tool: str = ""
    role: str = ""


@dataclass(frozen=True)
class Lineage:
    """Samples, grids, surfaces, tables and results all have one, as their attribute `lineage`."""

    files: tuple[InputFile, ...] = ()
    warnings: tuple[Note, ...] = ()

    def files_for(self, tool: str, role: str) -> list[InputFile]:
        """The files, with this tool and role on those that no earlier run has used."""
        return [each if each.tool else replace(each, tool=tool, role=role) for each in self.files]

    def __add__(self, other: "Lineage") -> "Lineage":
        return Lineage(
            tuple(dict.fromkeys(self.files + other.files)), tuple(dict.fromkeys(self.warnings + other.warnings))
        )


def lineage_of(data: object) -> Lineage:
    """An empty one for data that have none, such as a plain dict of columns."""
    found = getattr(data, "lineage", None)
    return found if isinstance(found, Lineage) else Lineage()


def passed_on(notes: list[Note], tool: str) -> tuple[Note, ...]:
    """The warnings among a run's notes, as later runs repeat them."""
    return tuple(
        note if note.step else Note(f"From {tool}: {note}", note.code, note.level, note.subject, tool)
        for note in notes
        if note.level == "warning"
    )
