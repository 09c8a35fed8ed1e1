"""The assay columns of an interval table: which they are, their caps, and the account of their metal."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.data.categories import distinct_cells
from orecast.data.headers import is_depth_name, is_hole_name, plain_name
from orecast.data.missing import BLANKS, LOW_WORDS, numbers, without_codes
from orecast.drillholes.tables import HoleTable
from orecast.errors import InputError, near_names, quoted

# Numbers that it makes no sense to average.
_BOOKKEEPING = re.compile(
    "(n[oº]?|num|id)?(sample|samp|amostra|muestra|[eé]chantillon|lab|batch|job|row|serial|dispatch|certificate)"
    "(id|n[oºr]?|num|number|tag)?|(assay|record|object|f)?id|index|unnamed0|year|date"
    "|(sample|samp|interval|int|core)?(length|len|width|thickness|interval)(m|ft)?|(mid)?depth"
    "|(mid)?(east|easting|north|northing|elev|elevation|rl|x|z)|midy"
)
_NUMBER = re.compile(r"\s*[<>≤≥]?=?\s*[-+]?[.,]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?\s*")


def listed(text: str) -> list[str]:
    """The items between semicolons, or if there is none, between commas."""
    return [item.strip() for item in text.split(";" if ";" in text else ",") if item.strip()]


def read_grades(table: HoleTable, wanted: Sequence[str], missing: str, job: Job) -> dict[str, np.ndarray]:
    """The columns wanted, or else all that hold assays, with NaN where a row has none."""
    names = list(dict.fromkeys(map(table.named, wanted)))
    if taken := [name for name in names if name in table.roles.values()]:
        raise InputError(f"The column {quoted(taken[0])} holds holes, depths or rock types; leave it out of variables.")
    grades, holes, refusals = {}, table.rows().names, {}
    for name in names or assay_columns(table, job):
        try:
            values = numbers(table[name], name, job, table.notes)
        except InputError as error:
            refusals[name] = error
        else:
            grades[name] = without_codes(values, name, missing, job, table.units, holes)
    for name, refusal in refusals.items():
        if wanted or not grades:
            raise refusal
        tell = job.warn if table.units.is_grade(name) else job.caution
        tell(f"The column {quoted(name)} is left out. {refusal}", "column-unreadable", name)
    if empty := [name for name in grades if wanted and np.isnan(grades[name]).all()]:
        raise InputError(f"The column {quoted(empty[0])} has no valid value; choose a column that holds assays.")
    for name in () if wanted else grades:
        given = grades[name][~np.isnan(grades[name])]
        if len(given) > 50 and not (given % 1).any() and len(np.unique(given)) <= 12:
            job.caution(
                f"{name} holds only a few whole numbers, which were averaged; if they are codes, give that column as "
                "rock_column, or name the others in variables.",
                "codes-averaged",
                name,
            )
    return grades


def assay_columns(table: HoleTable, job: Job) -> list[str]:
    """The columns that seem to hold assays, with a note on the others."""
    free = [name for name in table.names if name not in table.roles.values()]
    # A lone Y is yttrium.
    places = {"y"} if "x" in map(plain_name, free) else set()
    names = [name for name in free if not _BOOKKEEPING.fullmatch(plain_name(name)) and plain_name(name) not in places]
    names = [name for name in names if not (is_hole_name(name) or is_depth_name(name)) and _holds_numbers(table[name])]
    if others := [name for name in free if name not in names]:
        job.note(
            f"{table.label}: the columns {', '.join(map(quoted, others))} are left out, as they are text, empty "
            "or not assays; to take one, name it in the parameter variables.",
            "columns-left-out",
            table.label,
        )
    return names


def sampled_rows(table: HoleTable, used: Iterable[str]) -> np.ndarray:
    """True for the rows that have any assay: in a column named like a grade, or if there is none, in one `used`."""
    free = [name for name in table.names if name not in table.roles.values()]
    names = [name for name in free if table.units.is_grade(name) and _holds_numbers(table[name])] or list(used)
    sampled, unheard = np.zeros(len(table[table.names[0]]), bool), Job()
    for name in names:
        with suppress(InputError):
            sampled |= ~np.isnan(without_codes(numbers(table[name], name, unheard), name, "auto", unheard, table.units))
    return sampled


def _holds_numbers(column: np.ndarray) -> bool:
    """Whether at least half of a column's distinct cells are numbers."""
    if column.dtype != object:
        return bool(np.isfinite(column).any())
    cells = [str(cell) for cell in distinct_cells(column)[0] if str(cell).strip().casefold() not in BLANKS]
    cells = [cell for cell in cells if cell.strip().casefold() not in LOW_WORDS]
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= max(len(cells), 1)


def read_caps(
    text: str, names: Sequence[str], what: str = "variable", example: str = "CU=3, NI=0.5"
) -> dict[str, float]:
    """Read caps such as the `example`. The keys are spelt as in `names`."""
    caps: dict[str, float] = {}
    for item in listed(text):
        name, _, value = (part.strip() for part in item.rpartition("="))
        cap = np.nan
        with suppress(ValueError):
            cap = float(value)
        if not name or not np.isfinite(cap):
            raise InputError(f"Cannot read the cap {quoted(item)}; give names and numbers, as in '{example}'.")
        alike = [name] if name in names else [other for other in names if other.casefold() == name.casefold()]
        if len(alike) != 1:
            raise InputError(f"There is no {what} {quoted(name)} to cap; use one of {near_names(name, names)}.")
        if alike[0] in caps:
            raise InputError(f"{quoted(name)} has two caps; give it one.")
        caps[alike[0]] = cap
    return caps


@dataclass(frozen=True)
class LengthWeightedGrades:
    """Grades, and the length that each stands for."""

    values: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, lengths: np.ndarray) -> "LengthWeightedGrades":
        given = ~np.isnan(values) & (lengths > 0)
        return cls(values[given], lengths[given])

    @property
    def metal(self) -> float:
        return float(np.sum(self.values * self.lengths))

    @property
    def mean(self) -> float:
        return self.metal / self.lengths.sum() if len(self.values) else np.nan

    @property
    def variation(self) -> float:
        """The coefficient of variation."""
        if not self.mean > 0:
            return np.nan
        return float(np.sqrt(np.average((self.values - self.mean) ** 2, weights=self.lengths)) / self.mean)

    def above(self, cap: float) -> float:
        """The metal that a cap removes."""
        return float(np.sum(np.maximum(self.values - cap, 0) * self.lengths))
