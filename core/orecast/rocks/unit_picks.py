"""What the holes say of one unit: the plane that it follows, and where its top and its base can lie."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orecast.compute.job import Job
from orecast.drillholes.traces import Trace
from orecast.rocks.contacts import Picks, merged_picks

#: A unit that dips less than this is modelled in plan, and a steeper one in its own plane.
STEEP = 35.0
#: The limit of the base in a hole that lacks the unit: above any top.
MISSING = 1e30
# A rock type marks one side of the unit if this share of its length is there.
_ONE_SIDED = 0.95


@dataclass(frozen=True)
class Plane:
    """Coordinates along the strike, up the dip, and across the plane. A level plane keeps x, y and z."""

    origin: np.ndarray
    dip: float = 0.0
    direction: float = 0.0

    @property
    def axes(self) -> np.ndarray:
        if not self.dip:
            return np.eye(3)
        dip, direction = np.radians([self.dip, self.direction])
        east, north = np.sin(direction), np.cos(direction)
        up_dip = np.array([-east * np.cos(dip), -north * np.cos(dip), np.sin(dip)])
        across = np.array([east * np.sin(dip), north * np.sin(dip), np.cos(dip)])
        return np.array([np.cross(up_dip, across), up_dip, across])

    def local(self, points: np.ndarray) -> np.ndarray:
        return (points - self.origin) @ self.axes.T

    def world(self, plan: np.ndarray, heights: np.ndarray) -> np.ndarray:
        return np.column_stack([plan, heights]) @ self.axes + self.origin


class Marks(NamedTuple):
    """A row for each hole that limits a contact, to between `low` and `high` at a place in the plane."""

    holes: np.ndarray
    plan: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, rows: list[tuple[float, ...]]) -> "Marks":
        table = np.array(sorted(rows)).reshape(-1, 5)
        return cls(table[:, 0].astype(np.int64), table[:, 1:3].round(6), table[:, 3], table[:, 4])

    @property
    def closed(self) -> np.ndarray:
        return np.isfinite(self.high - self.low)

    @property
    def middle(self) -> np.ndarray:
        """NaN where the hole does not cross the contact."""
        return np.where(self.closed, self.low, np.nan) / 2 + np.where(self.closed, self.high, np.nan) / 2

    def only(self, kept: np.ndarray) -> "Marks":
        return Marks(*(each[kept] for each in self))

    def picks(self, job: Job) -> Picks:
        every = np.ones(len(self.low), bool)
        return merged_picks(self.plan, self.low, self.high, every, ~every, job)


def main_run(lengths: np.ndarray, inside: np.ndarray) -> tuple[int, int]:
    """The first and last sample of the stretch with the most of the unit, less the other rock in it."""
    totals = np.r_[0.0, np.cumsum(np.where(inside, 1, -1) * np.maximum(lengths, 1e-9))]
    last = int(np.argmax(totals[1:] - np.minimum.accumulate(totals[:-1])))
    return last - int(np.argmin(totals[last::-1])), last


def attitude(traces: list[Trace], runs: dict[int, tuple[int, int]]) -> tuple[float, float]:
    """The dip and dip direction of the plane that is nearest to the middles of the intercepts."""
    ends = np.array([traces[k].at([traces[k].tops[i], traces[k].bottoms[j]]) for k, (i, j) in runs.items()])
    middles, along = ends.mean(axis=1), ends[:, 1] - ends[:, 0]
    along /= np.maximum(np.linalg.norm(along, axis=1), 1e-12)[:, None]
    offsets = middles - middles.mean(axis=0)
    normal, _, longest = np.linalg.eigh(offsets.T @ offsets)[1].T
    if np.median(np.abs(along @ normal)) < 0.15:
        # That is the plane of one fence of holes, which shows only the dip along the fence.
        usual = np.linalg.eigh(along.T @ along)[1][:, -1]
        normal = usual - longest * (usual @ longest)
    east, north, up = normal * (-1 if normal[2] < 0 else 1)
    return round(np.degrees(np.arctan2(np.hypot(east, north), up)), 1), round(
        np.degrees(np.arctan2(east, north)) % 360, 1
    )


def side_of_types(traces: list[Trace], runs: dict[int, tuple[int, int]], types: np.ndarray, plane: Plane) -> np.ndarray:
    """For each type: 1 if the holes have it only above the unit, -1 if only below, and otherwise 0."""
    lengths = np.zeros((2, types.max() + 1))
    holes = np.zeros(lengths.shape[1])
    for number, (first, last) in runs.items():
        trace = traces[number]
        entry, end = plane.local(trace.at([trace.tops[first], trace.bottoms[last]]))[:, 2]
        parts = (slice(first), slice(last + 1, None))[:: 1 if entry >= end else -1]
        for side, part in enumerate(parts):
            np.add.at(lengths[side], types[trace.places[part]], trace.lengths[part])
        holes[np.unique(types[trace.places])] += 1
    above, below = (lengths > _ONE_SIDED * lengths.sum(axis=0)) & (holes >= 3)
    return above.astype(np.int64) - below


def intercept_marks(
    number: int, trace: Trace, run: tuple[int, int], plane: Plane, crops_out: bool, margin: float
) -> list[tuple[float, ...]]:
    """The marks of the top and of the base. A contact lies anywhere in a gap of the log, or beyond the log's end."""
    first, last = run
    entry, end = trace.tops[first], trace.bottoms[last]
    before = min(trace.bottoms[first - 1], entry) if first else entry if crops_out else np.nan
    after = max(trace.tops[last + 1], end) if last + 1 < len(trace.tops) else np.nan
    points = plane.local(trace.at([before, entry, end, after]))
    over, top, base, under = points if points[1, 2] >= points[2, 2] else points[::-1]
    return [_mark(number, top, over, np.inf, margin), _mark(number, base, under, -np.inf, margin)]


def _mark(number: int, inner: np.ndarray, outer: np.ndarray, beyond: float, margin: float) -> tuple[float, ...]:
    if np.isnan(outer[2]):
        return (number, *inner[:2], *sorted((inner[2], beyond)))
    low, high = sorted((inner[2], outer[2]))
    return (number, *(inner[:2] + outer[:2]) / 2, low - margin, high + margin)
