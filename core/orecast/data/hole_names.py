"""Names of holes: those that are one name spelt in two ways, and those that a spreadsheet has spoilt."""

import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np

from orecast.compute.job import Job
from orecast.data.categories import distinct_cells
from orecast.data.headers import is_hole_name
from orecast.errors import counted, quoted

# Spreadsheets do not write months in capitals, so MAR-01 is a real name.
_MONTH = "(?:[Jj]an|[Ff]e[bv]|[Mm]a[riy]|[Aa][bp]r|[Jj]u[ln]|Aug|ago|[Ss]e[pt]|[Oo][cu]t|[Nn]ov|Dec|dez|dic|ene)"
_SPOILT = re.compile(
    rf"\d\d?[-/ ]{_MONTH}([-/ ]\d\d(\d\d)?)?|{_MONTH}[-/]\d\d|(19|20)\d\d-[01]\d-[0-3]\d([ T][0-9:]+)?"
    r"|[0-3]?\d[/.][0-3]?\d[/.](19|20)\d\d( [0-9:]+)?|\d[.,]\d+E\+\d\d"
)


def loose_key(name: str) -> tuple[str, ...]:
    """A key that is equal for KD01, kd-001 and KD_1, but not for KD1-1 and KD11."""
    parts = re.findall(r"[0-9]+|[^\W\d_]+", unicodedata.normalize("NFKC", name).casefold())
    return tuple(part.lstrip("0") or "0" for part in parts) or (name,)


def first_of_like_holes(columns: Iterable[str], cells_of: Callable[[str], np.ndarray]) -> str | None:
    """Of several columns of holes, such as a name and a number, the first, if all group the rows alike."""
    names = list(filter(is_hole_name, columns))
    groups = [distinct_cells(cells_of(name))[1] for name in names] if len(names) > 1 else []
    return names[0] if groups and all(np.array_equal(groups[0], each) for each in groups) else None


def note_spoilt_names(names: Iterable[object], job: Job, known: Iterable[str] = ()) -> None:
    """Warn of names such as 1-Mar and 1.20E+05 among the distinct `names`, unless all holes are named so."""
    texts, others = [name for name in names if isinstance(name, str) and name], list(known)
    spoilt = [name for name in texts if _SPOILT.fullmatch(name)]
    by_design = len(spoilt) == len(texts) and all(map(_SPOILT.fullmatch, others))
    if spoilt and not by_design and not job.has("hole-names-spoilt"):
        job.warn(
            f"A spreadsheet seems to have turned the names of {counted(len(spoilt), 'hole')} into dates or numbers "
            f"({', '.join(map(quoted, spoilt[:5]))}), so holes may be lost or joined; export them again as text.",
            "hole-names-spoilt",
        )
