"""Notes: what a run dropped, chose or doubts, each with a stable code and a level."""

from collections.abc import Iterable
from typing import Literal

Level = Literal["info", "caution", "warning"]
#: The most serious first.
LEVELS: tuple[Level, ...] = ("warning", "caution", "info")


class Note(str):
    """A sentence for the user. Programs should read `code` and `level`, as the wording may change.

    Attributes
    ----------
    code : str
        The kind of note, such as "twin-samples". The codes of notes about the targets start with "targets-".
    level : {"info", "caution", "warning"}
        A warning means that a number may be badly wrong. A caution is an assumption that is worth a look.
    subject : str
        The column or parameter that the note is about, where one kind of note can be about several.
    step : str
        For a warning that came down a chain of tools, the tool that first gave it.

    Examples
    --------
    >>> note = Note("No sample is near the targets.", "targets-elsewhere", "warning")
    >>> note.level, note.startswith("No sample")
    ('warning', True)
    """

    code: str
    level: Level
    subject: str
    step: str

    def __new__(cls, text: str, code: str = "note", level: Level = "info", subject: str = "", step: str = "") -> "Note":
        note = super().__new__(cls, text)
        note.code, note.level, note.subject, note.step = code, level, subject, step
        return note

    @property
    def kind(self) -> tuple[str, str]:
        """Equal for notes that say the same thing, perhaps with other figures."""
        # Without a code of its own, a note is like no other.
        return self.code, str(self) if self.code == "note" else self.subject

    def reworded(self, text: str) -> "Note":
        """The same kind of note, in other words."""
        return Note(text, self.code, self.level, self.subject, self.step)


def as_note(text: str) -> Note:
    """A plain string becomes a note of the level info."""
    return text if isinstance(text, Note) else Note(text)


def prefixed(lead: str, notes: Iterable[str]) -> list[Note]:
    """The notes, each starting with what it is about, as in 'Soft data: ...'."""
    return [as_note(note).reworded(f"{lead}: {note}") for note in notes]


def seriousness(note: Note) -> int:
    """A key that sorts warnings first."""
    return LEVELS.index(note.level)


def by_level(notes: Iterable[str]) -> dict[Level, list[Note]]:
    """The warnings, the cautions and the rest, in that order. A note that is repeated is given once."""
    distinct = list(dict.fromkeys(map(as_note, notes)))
    return {level: [note for note in distinct if note.level == level] for level in LEVELS}
