"""The contacts of layers as random surfaces: their models, and what the holes say of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orecast.compute.job import Job
from orecast.data.samples import Samples
from orecast.errors import InputError, quoted
from orecast.rocks.order import Order, column_starts
from orecast.spatial.assays import Assays, collect_locations
from orecast.variogram.model import Model

KINDS = ("ground", "elevation", "dipping", "depth", "thickness")


@dataclass(frozen=True)
class ContactModel:
    """The variogram of the Gaussian field that makes the base of a layer. `kind` says what that field is.

    It is the base's `elevation`, the same about a `dipping` plane, or the square root of its `depth` below the ground;
    the contact above cuts such a base off. Or it is the square root of the layer's `thickness`. Where a root is
    negative, the layer is missing. The `ground` is a surface of its own, and cuts nothing.
    """

    kind: str
    model: Model

    @classmethod
    def parse(cls, text: str) -> "ContactModel":
        kind, _, model = text.partition(":")
        if kind.strip().lower() not in KINDS:
            raise InputError(f"A contact's model cannot start with {quoted(kind.strip())}; use {', '.join(KINDS)}.")
        return cls(kind.strip().lower(), Model.parse(model))

    def __str__(self) -> str:
        return f"{self.kind}: {self.model}"


class Picks(NamedTuple):
    """Where the holes limit one contact: between the elevations `low` and `high`, one of which may be infinite."""

    #: The distinct places in plan, with a z of 0.
    places: Assays
    low: np.ndarray
    high: np.ndarray
    #: False where a hole shows only that the contact lies above a deeper one.
    direct: np.ndarray
    #: True where a hole's highest sample is below the contact, so that the layer does not crop out there.
    bare: np.ndarray

    @property
    def crossings(self) -> int:
        """The number of holes that have samples on both sides."""
        return int(np.count_nonzero(np.isfinite(self.high - self.low)))

    def limits(self, kind: str, above: np.ndarray, ground: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The limits of the field, given the contact `above` and the `ground`, which have a column per realization."""
        low, high = np.broadcast_to(self.low[:, None], above.shape), self.high[:, None]
        if kind in ("depth", "thickness"):
            start = _start(kind, above, ground)
            least, most = (np.sqrt(np.maximum(start - end, 0)) for end in (high, low))
            most = np.where(self.bare[:, None] & (start == ground), 0, most)
            # Where the contact above is low enough already, the layer may be missing.
            return np.where(above > high, least, -np.inf), most
        return low, np.where(above > high, high, np.inf)


def _ground_picks(assays: Assays, order: Order, job: Job) -> Picks:
    """The ground is half a sample above the highest sample of each hole."""
    down = np.lexsort((-assays.coords[:, 2], order.holes))
    coords, holes = assays.coords[down], order.holes[down]
    tops, step = coords[column_starts(holes)[:-1]], np.median(-np.diff(coords[:, 2])[np.diff(holes) == 0])
    places = collect_locations(Samples(tops[:, :2]), job.branch())
    highest = np.zeros(len(places))
    np.maximum.at(highest, places.rows, tops[:, 2])
    return Picks(
        places, highest + 0.4 * step, highest + 0.6 * step, np.ones(len(places), bool), np.zeros(len(places), bool)
    )


def contact_picks(assays: Assays, order: Order, job: Job) -> list[Picks]:
    """The picks of the ground, and of the base of each layer but the last. Holes that start or stop short count too."""
    coords, ranks, count = assays.coords[order.kept], order.ranks[order.kept], len(order.layers)
    starts = column_starts(order.holes[order.kept])
    firsts, lasts = starts[:-1], starts[1:] - 1
    changes = np.setdiff1d(np.flatnonzero(np.diff(ranks)), lasts)
    upper, lower = np.r_[firsts, changes, lasts], np.r_[firsts, changes + 1, lasts]
    over = np.r_[np.full(len(firsts), -1), ranks[changes], ranks[lasts]]
    under = np.r_[ranks[firsts], ranks[changes + 1], np.full(len(lasts), count)]
    # The margin keeps a contact off the samples themselves, in single precision too.
    margin = np.minimum(1e-5 * assays.extent[2], (coords[upper, 2] - coords[lower, 2]) / 4 + (upper == lower))
    plan, picks = (coords[upper, :2] + coords[lower, :2]) / 2, [_ground_picks(assays, order, job)]
    tops = np.zeros(order.holes.max() + 1)
    np.maximum.at(tops, order.holes, assays.coords[:, 2])
    on_top = (over < 0) & (coords[upper, 2] == tops[order.holes[order.kept[upper]]])
    for contact in range(count - 1):
        direct = (over <= contact) & (contact < under) & ((under < count) | (over == contact))
        used = np.flatnonzero(direct | (over > contact))
        low = np.where(direct & (under == count), -np.inf, coords[np.where(direct, lower, upper), 2] + margin)
        high = np.where(direct & (over >= 0), coords[upper, 2] - margin, np.inf)
        picks.append(merged_picks(plan[used], low[used], high[used], direct[used], (direct & on_top)[used], job))
    return picks


def merged_picks(
    plan: np.ndarray, low: np.ndarray, high: np.ndarray, direct: np.ndarray, bare: np.ndarray, job: Job
) -> Picks:
    """One pick for each distinct place."""
    places = collect_locations(Samples(plan), job.branch())
    lows, highs = np.full(len(places), -np.inf), np.full(len(places), np.inf)
    np.maximum.at(lows, places.rows, low)
    np.minimum.at(highs, places.rows, high)
    direct, bare = (np.bincount(places.rows, each) > 0 for each in (direct, bare))
    # Twins that disagree leave the contact between their two picks.
    return Picks(places, np.minimum(lows, highs), np.maximum(lows, highs), direct, bare & np.isinf(highs))


def base_of(kind: str, field: np.ndarray, above: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """The elevation of a contact, from its field, the contact above and the ground."""
    if kind in ("depth", "thickness"):
        return np.where(field > 0, np.minimum(_start(kind, above, ground) - field**2, above), above)
    return np.minimum(field, above)


def _start(kind: str, above: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """Where all the layers above are missing, their base is infinitely high, and a thickness starts at the ground."""
    return ground if kind == "depth" else np.where(np.isinf(above), ground, above)


def drift(kind: str, plan: np.ndarray) -> np.ndarray:
    """The terms of a field's mean, as columns."""
    return np.column_stack([np.ones(len(plan)), *(plan.T[:2] if kind == "dipping" else ())])
