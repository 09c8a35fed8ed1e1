"""Samples put back in order along their holes."""

from dataclasses import dataclass

import numpy as np

from orecast.data.lengths import interval_ends, sample_lengths
from orecast.data.samples import Samples
from orecast.spatial.assays import Assays


@dataclass(frozen=True)
class Trace:
    """One hole. Its samples are `places` among the assays, and reach from the depths `tops` to `bottoms`."""

    name: str
    places: np.ndarray
    tops: np.ndarray
    bottoms: np.ndarray
    centres: np.ndarray

    @property
    def lengths(self) -> np.ndarray:
        return self.bottoms - self.tops

    @property
    def from_collar(self) -> bool:
        """Whether nothing is missing above the first sample."""
        return bool(self.tops[0] <= 0.5 * self.lengths[0])

    def at(self, depths: np.ndarray | list[float]) -> np.ndarray:
        """The points at these depths. Beyond its samples a hole is straight, and with one sample it is vertical."""
        middles, depths = (self.tops + self.bottoms) / 2, np.asarray(depths, np.float64)
        if len(middles) == 1:
            return self.centres - np.outer(depths - middles, (0, 0, 1))
        steps = np.clip(np.searchsorted(middles, depths) - 1, 0, len(middles) - 2)
        shares = (depths - middles[steps]) / np.maximum(np.diff(middles)[steps], 1e-12)
        return self.centres[steps] + shares[:, None] * np.diff(self.centres, axis=0)[steps]


def traces_of(samples: Samples, assays: Assays, holes: np.ndarray) -> list[Trace]:
    """A trace for each of the numbers in `holes`. Without from and to, depths count from the hole's upper end."""
    rows, used = np.zeros(len(assays), np.int64), np.flatnonzero(assays.rows >= 0)[::-1]
    rows[assays.rows[used]] = used
    coords = np.pad(samples.coords[rows], ((0, 0), (0, 3 - samples.dims)))
    found = sample_lengths(samples, "", "auto")
    lengths, tops = found[0][rows] if found else np.full(len(rows), np.nan), np.full(len(rows), np.nan)
    if ends := interval_ends([name for name, values in samples.arrays.items() if values.dtype != object]):
        top, bottom = (samples[name][rows] for name in ends)
        # The lengths are in the unit of the coordinates, and the depths may not be.
        tops = top * lengths / np.where(bottom > top, bottom - top, np.nan)
    order, traces = np.argsort(holes, kind="stable"), []
    for places in np.split(order, np.flatnonzero(np.diff(holes[order])) + 1):
        if np.isfinite(tops[places]).all():
            places = places[np.argsort(tops[places], kind="stable")]
            depths = tops[places], tops[places] + lengths[places]
        else:
            places = places[_downwards(coords[places])]
            depths = _depths(coords[places], lengths[places])
        traces.append(Trace(_name(samples, rows[places[0]]), places, *depths, coords[places]))
    return traces


def _downwards(coords: np.ndarray) -> np.ndarray:
    offsets = coords - coords.mean(axis=0)
    axis = np.linalg.eigh(offsets.T @ offsets)[1][:, -1]
    return np.argsort(offsets @ axis * (-1 if axis[2] > 0 else 1), kind="stable")


def _depths(coords: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Without lengths, a sample reaches half way to its neighbours."""
    steps = np.linalg.norm(np.diff(coords, axis=0), axis=1)
    middles = np.r_[0.0, np.cumsum(steps)]
    if (lengths > 0).all():
        up = down = lengths / 2
    else:
        halves = np.r_[steps[:1], steps, steps[-1:]] / 2 if len(steps) else np.zeros(2)
        up, down = halves[:-1], halves[1:]
    return middles - up + up[0], middles + down + up[0]


def _name(samples: Samples, row: int) -> str:
    name = "" if samples.holes is None else samples.holes[row]
    if not isinstance(name, str):
        name = f"{name:.15g}" if np.isfinite(name) else ""
    return name or "at {:.7g}, {:.7g}".format(*samples.coords[row, :2])
