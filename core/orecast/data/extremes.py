"""Assays that are impossible in their unit, or so high that a few of them hold much of the metal."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import Level, Note
from orecast.data.units import PURE, Units, substance
from orecast.errors import counted

EXTREME = "extreme-assays"
# These are nearly always given in percent where their values are under 100.
_MAJOR = ("fe", "al", "si", "mg", "ca")
_BASE = ("cu", "ni", "zn", "pb", "mn", "co", "cr", "sn", "ti")
# The share of the metal that outliers must add, and that a handful of assays must hold, to be worth a warning.
_ADDED, _HELD = 0.02, 0.25


def note_extremes(
    values: np.ndarray, lengths: np.ndarray | None, variable: str, units: Units, where: Callable[[int], str], job: Job
) -> None:
    """`values` has NaN in the rows that are not used. `where` names the hole and the line of a row."""
    rows = np.flatnonzero(values > 0)
    signed = np.count_nonzero(values < 0) > 0.1 * len(rows)
    if not len(rows) or signed or job.has(EXTREME, variable):
        return
    rows = rows[np.argsort(-values[rows], kind="stable")]
    grades = values[rows]
    weights = np.ones(len(rows)) if lengths is None else lengths[rows]
    sound = (weights > 0) & (weights < 1e30)
    weights = np.where(sound, weights, np.median(weights[sound]) if sound.any() else 1.0)
    shares = np.cumsum(grades * weights) / np.sum(grades * weights)
    count, cause, level = _finding(grades, weights, shares, variable, units.grade_of(variable))
    if not count:
        return
    shown = "; ".join(f"{values[row]:.6g} in {where(row)}" for row in rows[: min(count, 3)].tolist())
    following = f" The next highest is {grades[count]:.4g}." if count < len(grades) else ""
    text = (
        f"{variable} has {counted(count, 'value')} {cause}, with {100 * shares[count - 1]:.3g}% of the metal: "
        f"{shown}{'; ...' * (count > 3)}.{following} Check against the certificates, then correct or cap."
    )
    job.add([Note(text, EXTREME, level, variable)])


def _finding(
    grades: np.ndarray, weights: np.ndarray, shares: np.ndarray, variable: str, unit: str
) -> tuple[int, str, Level]:
    """How many of the grades, which are in falling order, are doubtful, and why."""
    if count := int(np.count_nonzero(grades > PURE.get(unit, np.inf))):
        return count, f"above {PURE[unit]:g} {unit}, which is impossible", "warning"
    if not unit and (count := _above_a_hundred(grades, substance(variable))):
        return count, "above 100, which is impossible in percent", "warning"
    if count := _outliers(grades):
        added = np.sum((grades - grades[count])[:count] * weights[:count]) / np.sum(grades * weights)
        return (
            count,
            "far above the rest",
            "warning" if added >= _ADDED or grades[0] > 10 * grades[count] else "caution",
        )
    handful = min(max(len(grades) // 200, 1), 10)
    if len(grades) >= 200 and shares[handful - 1] >= 0.1:
        return handful, "in a long upper tail", "warning" if shares[handful - 1] >= _HELD else "caution"
    if len(grades) >= 20 and shares[0] >= 0.5:
        return 1, "far above the rest", "warning"
    return 0, "", "info"


def _above_a_hundred(grades: np.ndarray, name: str) -> int:
    """The count of a few values above 100 where the name and all the other values suggest percent."""
    count = int(np.count_nonzero(grades > 100))
    if not 0 < count <= max(len(grades) // 100, 1) or len(grades) < 5:
        return 0
    major = name in _MAJOR or ("o" in name[1:] and name not in ("co", "mo"))
    in_percent = major or (name in _BASE and np.median(grades) < 15 and np.mean(grades % 1 > 0) > 0.5)
    return count if in_percent and grades[count - 1] > (1.2 if major else 2) * grades[count] else 0


def _outliers(grades: np.ndarray) -> int:
    """The count of the few grades beyond the reach of a lognormal tail through the others."""
    size = len(grades)
    if size < 10:
        return 0
    upper, lower = max(size // 100, min(size // 5, 5)), size // (4 if size >= 100 else 2)
    near, far, reach = (NormalDist().inv_cdf(1 - rank / size) for rank in (lower + 0.5, upper + 0.5, 0.02))
    slope = np.log(grades[upper] / grades[lower]) / (far - near)
    # The fewer the samples, the less sure is the slope.
    limit = np.log(grades[upper]) + slope * (reach - far) + np.log(2 + 150 / size)
    count = int(np.count_nonzero(np.log(grades) > limit))
    # Many high grades are a population of their own, such as veins, which may have its own outliers.
    return _outliers(grades[:count]) if count > max(5, size // 500) else count
