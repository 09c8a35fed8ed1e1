"""What can be wrong with drill-hole tables, the rule for each fault, and the list of those found."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import Level, Note
from orecast.data.missing import MUCH_LOST
from orecast.errors import counted, quoted, row_words

#: Each fault: what is wrong, and what is done about it.
RULES = {
    "no hole name": ("no hole name", "the row is left out"),
    "no coordinates": ("a blank coordinate or a missing-value code for one", "the row is left out"),
    "repeated collar": ("the name and place of an earlier collar", "the first is used"),
    "conflicting collars": ("one hole's name at different places", "the hole is left out"),
    "far collar": ("a place far from all the other collars", "it is kept, so check its coordinates"),
    "shared collar": ("the place of another hole's collar, as a wedge has", "both holes are kept"),
    "no composites": ("too few assays for a composite, or no intervals", "the hole gives no samples"),
    "no assays": ("no assay in its hole", "the hole gives no grades"),
    "orphan hole": ("no collar", "the row is left out"),
    "respelt hole": (
        "a name that differs from its collar's in case, spaces, dashes or zeros",
        "it is joined to that collar",
    ),
    "bad depths": ("a blank or negative depth, or no length", "the row is left out"),
    "reversed interval": ("a from below its to", "the row is left out"),
    "past the end": ("a to beyond the depth of the hole on its collar", "it is kept, so check the depths and units"),
    "gap": ("a gap above the interval", "the gap has no value"),
    "overlap": ("an overlap with an interval above", "assays are averaged there, and the lower rock type holds"),
    "bad survey": ("a blank or impossible depth or angle", "the station is left out"),
    "repeated survey": ("the depth of an earlier station", "the first is used"),
    "no usable survey": ("only bad survey stations", "the hole is left out"),
    "no survey": ("no survey", "the hole is taken as vertical and downwards"),
    "upward hole": ("an upward start, unlike most holes", "it is kept, so check the sign of its dip"),
    "sharp bend": ("a turn of over 20 degrees from the station above", "it is kept, so check its angles"),
    "doubling back": ("a turn of over 90 degrees from the station above", "the hole is left out"),
}
_HARMLESS = ("repeated collar", "shared collar", "gap")
# A sound database may have these in most of its rows.
_NEVER_GRAVE = ("no composites", "no assays", "respelt hole", "repeated survey", "no survey", "upward hole")


@dataclass(frozen=True)
class HoleRows:
    """The rows of one table: the hole that each names, and its line in the file if that is known."""

    label: str
    names: np.ndarray
    lines: np.ndarray | None = None

    def where(self, row: int) -> str:
        return row_words(row, self.names[row], self.lines)


@dataclass
class Faults:
    """Each fault found gets a note that counts it, and a row in the table."""

    job: Job
    _parts: list[dict[str, np.ndarray]] = field(default_factory=list)

    def add(
        self, fault: str, table: HoleRows, rows: np.ndarray, top: Any = np.nan, bottom: Any = np.nan, hint: str = ""
    ) -> None:
        """`rows` are numbers from 0 or a mask. `top` and `bottom` are depths, one for each row that is meant."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        if not len(rows):
            return
        names, (cause, rule) = table.names[rows], RULES[fault]
        holes = [name for name in dict.fromkeys(names.tolist()) if name]
        shown = ", ".join(map(quoted, holes[:5])) + (", ..." if len(holes) > 5 else "")
        where = f" in {counted(len(holes), 'hole')} ({shown})" if holes else ""
        first = "" if table.lines is None else f" See line {int(table.lines[rows[0]])}."
        text = f"{table.label}: {counted(len(rows), 'row')}{where} with {cause}; {rule}.{first}{hint}"
        share = len(rows) / len(table.names)
        # Misspelt holes lose their surveys or their logs. What the assays lose is told by length and metal.
        level: Level = "warning" if hint and share > MUCH_LOST and table.label != "Intervals" else _level(fault, share)
        self.job.add([Note(text, f"drill-{fault.replace(' ', '-')}", level, table.label)])
        self.list_only(fault, table, rows, top, bottom)

    def list_only(self, fault: str, table: HoleRows, rows: np.ndarray, top: Any = np.nan, bottom: Any = np.nan) -> None:
        """Put rows in the table that have a note of their own."""
        self._parts.append(_columns(fault, table, rows, top, bottom))

    def table(self) -> dict[str, np.ndarray]:
        parts = self._parts or [_columns("gap", HoleRows("", np.empty(0, object)), np.empty(0, int), 0.0, 0.0)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _level(fault: str, share: float) -> Level:
    """How serious a fault is when it is found in this share of a table's rows."""
    if fault in _HARMLESS:
        return "info"
    return "warning" if share >= 0.25 and fault not in _NEVER_GRAVE else "caution"


def _columns(fault: str, table: HoleRows, rows: np.ndarray, top: Any, bottom: Any) -> dict[str, np.ndarray]:
    def repeated(text: str) -> np.ndarray:
        return np.array([text], object).repeat(len(rows))

    return {
        "fault": repeated(fault),
        "table": repeated(table.label.lower()),
        "hole": table.names[rows],
        "row": rows + 1,
        "line": np.full(len(rows), np.nan) if table.lines is None else table.lines[rows].astype(float),
        "from": np.full(len(rows), top, float),
        "to": np.full(len(rows), bottom, float),
        "action": repeated(RULES[fault][1]),
    }
