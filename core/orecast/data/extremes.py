"""Assays that are impossible in their unit, or so high that a few of them hold much of the metal."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import Level, Note
from orecast.data.categories import distinct_cells
from orecast.data.units import Units, substance
from orecast.errors import counted

EXTREME = "extreme-assays"
# These are nearly always given in percent where their values are under 100.
_MAJOR = ("fe", "al", "si", "mg", "ca")
_BASE = ("cu", "ni", "zn", "pb", "mn", "co", "cr", "sn", "ti")
# The share of the metal that outliers must add, and that a handful of assays must hold, to be worth a warning.
_ADDED, _HELD = 0.02, 0.25


def note_extremes(
    values: np.ndarray,
    lengths: np.ndarray | None,
    holes: np.ndarray | None,
    variable: str,
    units: Units,
    where: Callable[[int], str],
    job: Job,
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
    if holes is not None and (odd := _in_another_unit(grades, holes[rows])).any():
        job.warn(
            f"{variable} is some {float(f'{np.median(grades[odd]) / np.median(grades[~odd]):.1g}'):,.0f} times higher "
            f"all along {counted(len(set(holes[rows[odd]].tolist())), 'hole')} than in the others, with "
            f"{100 * np.average(odd, weights=grades * weights):.3g}% of the metal; the highest is "
            f"{grades[odd][0]:.6g} in {where(rows[odd][0])}. If those assays are in another unit, convert them.",
            EXTREME,
            variable,
        )
        return
    count, cause, level = _finding(grades, weights, shares, variable, units)
    if not count:
        return
    shown = "; ".join(f"{values[row]:.6g} in {where(row)}" for row in rows[: min(count, 3)].tolist())
    following = f" The next highest is {grades[count]:.4g}." if count < len(grades) else ""
    cure = "Check against the certificates, then correct or cap."
    if count > 10:
        cure = "Convert them if they are in another unit, and blank them if they are codes."
    text = (
        f"{variable} has {counted(count, 'value')} {cause}, with {100 * shares[count - 1]:.3g}% of the metal: "
        f"{shown}{'; ...' * (count > 3)}.{following} {cure}"
    )
    job.add([Note(text, EXTREME, level, variable)])


def _finding(
    grades: np.ndarray, weights: np.ndarray, shares: np.ndarray, variable: str, units: Units
) -> tuple[int, str, Level]:
    """How many of the grades, which are in falling order, are doubtful, and why."""
    unit, highest = units.grade_of(variable), units.highest_of(variable)
    if count := int(np.count_nonzero(grades > highest)):
        return count, f"above {highest:g} {unit}, which is impossible", "warning"
    if not unit and (count := _above_a_hundred(grades, substance(variable))):
        return count, "above 100, which is impossible in percent", "warning"
    if count := _outliers(grades):
        added = np.sum((grades - grades[count])[:count] * weights[:count]) / np.sum(grades * weights)
        return (
            count,
            "far above the rest",
            "warning" if added >= _ADDED or grades[0] > 10 * grades[count] else "caution",
        )
    repeats = int(np.count_nonzero(grades == grades[0]))
    if 1 < repeats < len(grades) / 2 and grades[0] > 10 * grades[repeats] and len(np.unique(grades)) > 12:
        return repeats, "far above the rest, all equal as codes are", "warning"
    handful = min(max(len(grades) // 200, 1), 10)
    if len(grades) >= 200 and shares[handful - 1] >= 0.1:
        return handful, "in a long upper tail", "warning" if shares[handful - 1] >= _HELD else "caution"
    if len(grades) >= 20 and shares[0] >= 0.5:
        return 1, "far above the rest", "warning"
    return 0, "", "info"


def _above_a_hundred(grades: np.ndarray, name: str) -> int:
    """The count of the values above 100 where the name and all the other values suggest percent."""
    count = int(np.count_nonzero(grades > 100))
    rest = grades[count:]
    if not count or len(rest) < max(4, 0.2 * len(grades)):
        return 0
    oxide = "o" in name[1:] and name not in ("co", "mo")
    major = oxide or name in _MAJOR
    if not (major or (name in _BASE and np.median(rest) < 15 and np.mean(rest % 1 > 0) > 0.5)):
        return 0
    few = count <= max(len(grades) // (20 if oxide else 100), 1)
    apart = few and grades[count - 1] > (1.2 if major else 2) * rest[0]
    # Grades in ppm run on through 100. A batch in ppm among percentages leaves a trough below it.
    trough = len(rest) >= 20 and count > max(10 * int(np.sum(rest > (75 if major else 30))), 5)
    return count if apart or trough else 0


def _in_another_unit(grades: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """True for the falling grades of holes whose median is far above even the high grades of the others."""
    hole = distinct_cells(holes)[1]
    counts = np.bincount(hole)
    medians = grades[np.argsort(hole, kind="stable")][np.cumsum(counts) - (counts + 1) // 2]
    sampled = counts >= 5
    if np.count_nonzero(sampled) < 5:
        return np.zeros(len(grades), bool)
    high = sampled & (medians > 30 * np.median(medians[sampled]))
    return np.asarray((high & (medians > 5 * np.quantile(grades[~high[hole]], 0.99)))[hole])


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
