"""Coordinates that cannot be right: far from all the others, swapped, codes, or degrees."""

from collections.abc import Callable

import numpy as np

from orecast.compute.job import Job
from orecast.data.codes import is_listed
from orecast.data.units import METRES
from orecast.errors import counted

STRAYS = "stray-samples"
_CODE_KEPT = "coordinate-code-kept"
# How far apart the levels of a mine may be.
_LEVELS = 200.0
# How far apart the deposits of one district may be.
_DISTRICT = 2e4
_MISTYPED = "a digit of"


def far_points(coords: np.ndarray) -> np.ndarray:
    """True for the points that lie far from all the rest: a few beyond a wide gap, or up to half beyond a vast one."""
    far = _beyond_a_gap(coords, True)
    # Strays of one kind can hide those of another.
    while far.any() and (more := _beyond_a_gap(coords[~far], False)).any():
        far[~far] = more
    return far


def _beyond_a_gap(coords: np.ndarray, wide_too: bool) -> np.ndarray:
    count = len(coords)
    distances = np.linalg.norm(coords - np.median(coords, axis=0), axis=1)
    outer = np.sort(distances)[max(int(0.7 * count), 9) :]
    gaps = np.flatnonzero(outer[1:] > 4 * outer[:-1])
    near = distances <= (outer[gaps[0]] if len(gaps) and wide_too else np.inf)
    # The median of two groups lies between them, so this test is from a point of the larger one.
    distances = np.linalg.norm(coords - coords[distances.argmin()], axis=1)
    outer = np.sort(distances)[max((count - 1) // 2, 1) :]
    gaps = np.flatnonzero((outer[1:] > 30 * outer[:-1]) & (outer[1:] > 1000))
    far = np.zeros(count, bool)
    for bulk in (near, distances <= (outer[gaps[0]] if len(gaps) else np.inf)):
        # Beside one long hole, the others are not strays.
        if not bulk.all() and (bulk & ~far).any() and np.ptp(coords[bulk & ~far, :2], axis=0).any():
            far |= ~bulk
    return far


def far_elevations(collars: np.ndarray) -> np.ndarray:
    """True for the few collars that are far above or below all the rest, where no slope could be so steep."""
    heights = collars[:, 2]
    offsets = np.abs(heights - np.median(heights))
    outer = np.sort(offsets)[max(int(0.7 * len(heights)), 1) :] if len(heights) > 3 else np.sort(offsets)[1:]
    gaps = np.flatnonzero((outer[1:] > 3 * outer[:-1]) & (outer[1:] > outer[:-1] + 50))
    far = offsets > (outer[gaps[0]] if len(gaps) else np.inf)
    bulk = collars[~far]
    for row in np.flatnonzero(far).tolist():
        across = np.linalg.norm(bulk[:, :2] - collars[row, :2], axis=1)
        far[row] = not heights[row] or abs(heights[row] - bulk[across.argmin(), 2]) > across.min()
    return far | _impossible_elevations(heights)


def _impossible_elevations(heights: np.ndarray) -> np.ndarray:
    """True for zeros among elevations that are nowhere near zero, and for those beyond a gap that no mine has."""
    given = heights[heights != 0]
    if len(given) < 3 or not np.ptp(given):
        return np.zeros(len(heights), bool)
    zeros = (heights == 0) & (np.abs(given).min() > max(float(np.ptp(given)), 50.0))
    offsets = np.abs(heights - np.sort(given)[len(given) // 2])
    outer = np.sort(offsets[~zeros])[max(len(given) // 2, 9) :]
    gaps = np.flatnonzero((outer[1:] > 10 * outer[:-1]) & (outer[1:] > 1500))
    return np.asarray(zeros | (offsets > (outer[gaps[0]] if len(gaps) else np.inf)))


def coded_coordinates(coords: np.ndarray) -> np.ndarray:
    """True for each coordinate that is a code such as -999, well below all the others of its axis."""
    coded = is_listed(coords) if coords.min(initial=0) < 0 else np.zeros(coords.shape, bool)
    for axis in np.flatnonzero(coded.any(axis=0)).tolist():
        others = coords[~coded[:, axis], axis]
        coded[:, axis] &= others.min() - coords[:, axis] > np.ptp(others) if len(others) else False
    return coded


def note_codes(coords: np.ndarray, where: Callable[[int], str], noun: str, job: Job) -> np.ndarray:
    """Warn of codes among the coordinates, and give the points that have one."""
    coded = coded_coordinates(coords)
    if coded.any() and not job.has(_CODE_KEPT):
        row, axis = np.argwhere(coded)[0].tolist()
        job.warn(
            f"The {'xyz'[axis]} of {counted(np.count_nonzero(coded[:, axis]), noun)} is {coords[row, axis]:g} (the "
            f"first in {where(row)}), which was kept as a coordinate; if it means missing, leave it blank.",
            _CODE_KEPT,
        )
    return np.asarray(coded.any(axis=1))


def note_places(
    coords: np.ndarray, far: np.ndarray, holes: np.ndarray | None, where: Callable[[int], str], noun: str, job: Job
) -> None:
    """Tell of the points that are `far`, of codes and of degrees. `where` names a point's hole and line."""
    if coords.shape[1] == 3 and noun != "collar":
        far = far.copy()
        far[~far] = _impossible_elevations(coords[~far, 2])
    strays, bulk = np.flatnonzero(far & ~note_codes(coords, where, noun, job)), coords[~far]
    if len(strays) and not job.has(STRAYS):
        _note_strays(coords, strays, bulk, holes, where, noun, job)
    _note_degrees(bulk, job)


def _note_strays(
    coords: np.ndarray,
    strays: np.ndarray,
    bulk: np.ndarray,
    holes: np.ndarray | None,
    where: Callable[[int], str],
    noun: str,
    job: Job,
) -> None:
    low, high = bulk.min(axis=0), bulk.max(axis=0)
    size = max(float((high - low)[:2].max()), 1e-9)
    groups = coords[strays, 0] + 1j * coords[strays, 1] if holes is None else holes[strays].astype(str)
    firsts = strays[np.sort(np.unique(groups, return_index=True)[1])].tolist()
    causes = [_likely_cause(coords[row], low, high, size) for row in firsts[:100]]
    gaps = np.linalg.norm(np.maximum(np.maximum(low - coords[strays], coords[strays] - high), 0), axis=1)
    inside = ((coords[strays] >= low - size) & (coords[strays] <= high + size))[:, :2].all()
    # Several holes together, and not very far away, may well be another prospect or an underground fan.
    apart = len(firsts) > 2 and not any(causes) and gaps.max() < 25 * size
    apart = apart and np.ptp(coords[strays, :2], axis=0).max() < max(gaps.min(), size)
    # So may many in the same district, as where wide drilling surrounds a patch of close drilling.
    slipped = any(cause and not cause.startswith(_MISTYPED) for cause in causes)
    apart = apart or (len(firsts) >= 10 and not slipped and not inside and gaps.max() < _DISTRICT)
    # A hole from another level of a mine is within the plan of the rest.
    apart = apart or (noun == "collar" and inside and not any(causes) and gaps.max() < _LEVELS)
    # One of each cause comes first.
    order = sorted(range(len(causes)), key=lambda at: causes.index(causes[at]) < at)[:5]
    shown = "; ".join(
        f"{where(row)}, at ({', '.join(f'{each:.10g}' for each in coords[row])})" + (f", where {cause}" * bool(cause))
        for row, cause in ((firsts[at], causes[at]) for at in order)
    )
    ending = "They were kept; correct their coordinates" + ", which may be of another system" * (not all(causes)) + "."
    if apart:
        ending = "They were kept; check that they belong to this deposit."
    (job.caution if apart else job.warn)(
        f"Far from all the others: {counted(len(strays), noun)}: {shown}{'; ...' * (len(firsts) > 5)}. {ending}", STRAYS
    )


def _likely_cause(point: np.ndarray, low: np.ndarray, high: np.ndarray, size: float) -> str:
    """The slip that would put a point of the box from `low` to `high` here, if there is one."""
    margin = np.r_[size, size, max(float((high - low)[-1]), 50.0)][: len(point)]

    def fits(place: np.ndarray) -> np.ndarray:
        return (place >= (low - margin)[: len(place)]) & (place <= (high + margin)[: len(place)])

    wrong, plan = ~fits(point), point[:2]
    if not plan.any():
        return "zeros seem to stand for no coordinates"
    if wrong[:2].any() and fits(plan[::-1]).all():
        return "x and y seem to be swapped"
    if wrong[:2].all() and _may_be_degrees(plan[None]) and np.abs(low[:2]).max() > 1e4:
        return "x and y seem to be degrees"
    names, few = " and ".join(np.array(list("xyz"))[: len(point)][wrong]), bool(wrong.sum() == 1)
    if not wrong.any():
        return ""
    if not point[wrong].any():
        return f"a zero seems to stand for no {names}"
    # Near the origin, a shift of the decimal point would bring anything into the box.
    clear = (np.sign(low - margin) == np.sign(high + margin))[wrong].all()
    slips = {
        f"the decimal point of {names} seems to be lost or misplaced": [10.0**power for power in range(-9, 10)],
        f"{names} seem{'s' * few} to have the wrong sign": [-1.0],
        f"{names} seem{'s' * few} to be in another unit": [METRES["ft"], 1 / METRES["ft"]],
    }
    for cause, factors in slips.items():
        if clear and np.any([fits(point * each) for each in factors], axis=0)[wrong].all():
            return cause
    mistyped = few and abs(point[wrong][0] - high[wrong][0]) > 25 * size
    return f"{_MISTYPED} {names} or the zone seems to be wrong" if mistyped else ""


def _may_be_degrees(plan: np.ndarray) -> bool:
    largest = np.abs(plan).max(axis=0)
    return bool(largest.min() <= 90 and largest.max() <= 360 and (plan % 0.5).any())


def _note_degrees(coords: np.ndarray, job: Job) -> None:
    plan = coords[:, :2]
    if len(plan) < 2 or not _may_be_degrees(plan) or job.has("coordinates-in-degrees"):
        return
    spans = np.ptp(coords, axis=0)
    span, away = spans[:2].max(), np.abs(plan).min(axis=0).max()
    # A small local grid starts near its origin. A deposit in degrees is tiny, and far from it.
    sure = 0 < span <= 2 and (away > 5 * span or spans[2:].max(initial=0) > 200 * span)
    if sure or (0 < span <= 20 and away > 4 * span):
        (job.warn if sure else job.caution)(
            f"The coordinates look like degrees: x is {plan[:, 0].min():.6g} to {plan[:, 0].max():.6g} and y is "
            f"{plan[:, 1].min():.6g} to {plan[:, 1].max():.6g}. If they are longitudes and latitudes, every distance "
            "and tonnage is wrong; project them to a system such as UTM.",
            "coordinates-in-degrees",
        )


def note_axis_order(coords: np.ndarray, job: Job) -> None:
    """A caution if every x could be a northing of UTM, and every y an easting."""
    if like_utm(coords[:, 1::-1]):
        job.caution(
            "x has seven digits and y has six. That is right in some grids, but in UTM it means that the two are "
            "swapped, which mirrors the deposit and misdirects the holes.",
            "axes-may-be-swapped",
        )


def like_utm(coords: np.ndarray) -> bool:
    east, north = np.median(coords[:, :2], axis=0)
    return bool(1.6e5 < east < 8.4e5 and 1e6 < north < 1e7)
