"""A run's notes as every interface shows them: warnings first, then cautions and any verdict. The rest is folded."""

from collections.abc import Iterable

from orecast.compute.notes import Note, by_level

#: The code of a note that is a tool's answer, so that it is shown whatever its level.
VERDICT = "verdict"


def shown_and_folded(notes: Iterable[str]) -> tuple[list[Note], list[Note]]:
    """The notes that the user must see, the most serious first, and those that may be folded away."""
    levels = by_level(notes)
    # A note without a code may be anything: tools that were written before there were levels warn with those.
    kept = [note for note in levels["info"] if note.code in (VERDICT, "note")]
    return levels["warning"] + levels["caution"] + kept, [note for note in levels["info"] if note not in kept]


def labelled(note: Note) -> str:
    """The note after a word for its level, as in 'WARNING: ...'."""
    labels = {"warning": "WARNING", "caution": "Caution", "info": "Verdict" if note.code == VERDICT else "Note"}
    return f"{labels[note.level]}: {note}"
