"""The paths of drill holes by minimum curvature: a circular arc from each survey station to the next."""

import numpy as np

#: Depths are counted in millionths, so that a hole and a depth make one whole number, which sorts and compares exactly.
TICKS = 1_000_000
DEEPEST = 1e6
HOLE_SPAN = 2**42


def marks(hole: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Encode a hole and a depth as one integer, a mark. Marks sort by hole and then by depth."""
    return hole.astype(np.int64) * HOLE_SPAN + np.rint(depth * TICKS).astype(np.int64)


def hole_of(mark: np.ndarray) -> np.ndarray:
    return mark // HOLE_SPAN


def depth_of(mark: np.ndarray) -> np.ndarray:
    return mark % HOLE_SPAN / TICKS


def directions(azimuth: np.ndarray, dip: np.ndarray) -> np.ndarray:
    """Unit vectors, from degrees clockwise from north and degrees above the horizontal."""
    across = np.where(np.abs(dip) == 90, 0.0, np.cos(np.radians(dip)))
    azimuth = np.radians(azimuth)
    return np.column_stack([across * np.sin(azimuth), across * np.cos(azimuth), np.sin(np.radians(dip))])


def turns(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The angles between unit vectors, in radians. Unlike the arc cosine, this is precise for small ones."""
    return 2 * np.arctan2(np.linalg.norm(first - second, axis=1), np.linalg.norm(first + second, axis=1))


class HolePaths:
    """Holes through sorted, distinct survey stations. A hole is straight above its first and below its last."""

    def __init__(self, collars: np.ndarray, stations: np.ndarray, direction: np.ndarray) -> None:
        holes = hole_of(stations)
        late = np.flatnonzero((np.diff(holes, prepend=-1) > 0) & (depth_of(stations) > 0))
        self._stations = np.insert(stations, late, holes[late] * HOLE_SPAN)
        self._start = np.insert(direction, late, direction[late], axis=0)
        holes, depths, places = hole_of(self._stations), depth_of(self._stations), np.arange(len(self._stations))
        following = places + (np.diff(holes, append=-1) == 0)
        lengths = depths[following] - depths
        self._end, self._lengths = self._start[following], np.where(lengths > 0, lengths, np.inf)
        self._turns = turns(self._start, self._end)
        steps = self._chords(places, lengths)
        travelled = np.cumsum(steps, axis=0) - steps
        self._positions = collars[holes] + (travelled - travelled[np.searchsorted(holes, holes)])

    def at(self, places: np.ndarray) -> np.ndarray:
        """The coordinates of these marks."""
        station = np.searchsorted(self._stations, places, side="right") - 1
        return self._positions[station] + self._chords(station, (places - self._stations[station]) / TICKS)

    def _chords(self, station: np.ndarray, along: np.ndarray) -> np.ndarray:
        """The chord of an arc is parallel to the tangent half way along it."""
        half, turn = along / (2 * self._lengths[station]), self._turns[station] / np.pi
        before, after = ((share * np.sinc(share * turn))[:, None] for share in (1 - half, half))
        length = along * np.sinc(half * turn) / np.sinc(turn)
        return length[:, None] * (before * self._start[station] + after * self._end[station])
