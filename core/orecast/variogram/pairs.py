"""Visits the pairs of points whose lag is inside an ellipsoid, in bounded memory and time."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import pdist

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.search import Neighbourhood, Search
from orecast.spatial.tree import MAX_DEPTH, Tree, gather

_BATCH = 1 << 17


@kernel
def _list_pairs(tree: Tree, reaches: np.ndarray, start: int, stop: int, pairs: np.ndarray) -> tuple[int, int]:
    """Pair each head with the earlier points in its reach until `pairs` is full. Returns where it got to."""
    stack, count = np.empty(MAX_DEPTH, np.int64), 0
    for head in range(start, stop):
        at = (tree.points[0, head], tree.points[1, head], tree.points[2, head])
        tails = gather(tree, at, at, reaches[head], head, stack, pairs[1, count:], None)
        if tails < 0:
            return head, count
        for i in range(count, count + tails):
            pairs[0, i] = head
        count += tails
    return stop, count


class Pairs:
    """The pairs whose lag lies inside `reach`; with `holes`, only those within one hole.

    Past `budget` pairs, all short lags are kept and longer ones are sampled at random; `thinned` then is true.
    Pairs index `coords`, whose row i is the input's row `order[i]`.
    """

    def __init__(self, coords: np.ndarray, reach: Ellipsoid, budget: float, job: Job, holes: np.ndarray | None = None):
        apart = coords
        if holes is not None:
            # Moving each hole out of the others' reach leaves only the pairs down the holes.
            codes = np.where(holes >= 0, holes, holes.max() + 1 + np.arange(len(holes)))
            side = int(np.sqrt(codes.max())) + 1
            step = np.ptp(coords) + 2 * max(reach.ranges)
            apart = coords + step * np.column_stack([codes % side, codes // side, 0 * codes])
        neighbourhood = Neighbourhood(Search(1, reach), apart, job)
        self._tree, self.order = neighbourhood.tree, neighbourhood.order
        self.coords, self.reach = coords[self.order], reach
        count, dims = len(coords), 3 if np.ptp(coords[:, 2]) else 2
        random = np.random.RandomState(0)  # its stream is frozen across numpy's releases
        lags = pdist(neighbourhood.points[:, random.permutation(count)[:1500]].T)
        per_lag, lags = count * (count - 1) / 2 / max(len(lags), 1), lags[lags <= 1]
        full = 1.0  # lags up to this are all kept
        while (expected := per_lag * np.sum((full / np.maximum(lags, full)) ** dims)) > budget:
            full /= 1.25
        self.thinned = full < 1
        self._reaches = np.minimum(full / (1 - random.random_sample(count)) ** (1 / dims), 1.0) ** 2 * (1 + 1e-6)
        self._chunk = int(min(2e6 * count / (expected + 1), 20_000)) + 1

    def total(
        self, shape: tuple[int, ...], add: Callable[[np.ndarray, np.ndarray, np.ndarray], None], job: Job
    ) -> np.ndarray:
        """The sums that `add(heads, tails, sums)` builds up over all pairs."""

        def work(start: int, stop: int) -> np.ndarray:
            sums, pairs = np.zeros(shape), np.empty((2, _BATCH + stop), np.int32)
            while start < stop:
                start, count = _list_pairs(self._tree, self._reaches, start, stop, pairs)
                add(pairs[0, :count], pairs[1, :count], sums)
            return sums

        return sum(job.chunks(work, len(self.coords), self._chunk), np.zeros(shape))
