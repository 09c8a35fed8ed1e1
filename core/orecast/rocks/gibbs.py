"""Drawing a field's values at the samples, each within the interval that its rock type allows.

Each sample is conditioned on its nearest among those before it, from coarse to fine. That defines one valid Gaussian
distribution with a sparse precision, so the sampler cannot diverge as one with moving neighbourhoods can.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_matrix

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.compute.lanes import NARROW, fma, load, maximum, minimum, splat, sqrt, store
from orecast.kriging.solver import Solver
from orecast.rocks.intervals import middles
from orecast.simulation.noise import polar, scramble, stream
from orecast.simulation.path import multiscale_path
from orecast.spatial.search import Neighbourhood, Search
from orecast.variogram.model import Model

_NEIGHBOURS = 24
# The number of sweeps between checks for cancelling.
_ROUND = 10


class GibbsUpdates(NamedTuple):
    """For each sample, the innovations that its value enters, as a sparse column of unit length."""

    starts: np.ndarray
    rows: np.ndarray
    factors: np.ndarray
    #: The sample's deviation given all the others, and its low and its high bound.
    limits: np.ndarray


@kernel
def _sweep(
    updates: GibbsUpdates,
    jitters: np.ndarray,
    noise: Any,
    bounds: np.ndarray,
    values: np.ndarray,
    innovations: np.ndarray,
) -> None:
    """Update every sample once for each of `jitters`, in a chain for each lane. Any `bounds` are the lanes' own."""
    key, counter, numbers = noise
    count, chains = len(updates.limits), load(numbers, 0)
    for i in range(count):
        scaled = load(values, i * NARROW) / updates.limits[i, 0]
        for entry in range(updates.starts[i], updates.starts[i + 1]):
            at = updates.rows[np.uint64(entry)] * NARROW
            store(innovations, at, fma(scaled, updates.factors[np.uint64(entry)], load(innovations, at)))
    for sweep in range(len(jitters)):
        for i in range(count):
            deviation, low, high = updates.limits[i, 0], splat(updates.limits[i, 1]), splat(updates.limits[i, 2])
            if len(bounds):
                low, high = load(bounds, 2 * i * NARROW), load(bounds, (2 * i + 1) * NARROW)
            value, score = load(values, i * NARROW), splat(np.float32(0))
            for entry in range(updates.starts[i], updates.starts[i + 1]):
                at = updates.rows[np.uint64(entry)] * NARROW
                score = fma(load(innovations, at), updates.factors[np.uint64(entry)], score)
            # Slice sampling: under a random level of its density, the value is uniform between two ends.
            squared, turn = polar(scramble(key, counter + sweep * count + i), chains)
            reach = sqrt(fma(score, score, squared))
            first = maximum(value - (score + reach) * deviation, low)
            last = minimum(value - (score - reach) * deviation, high)
            # Going to about the opposite place keeps that uniform, and smooths long waves far sooner than chance does.
            moved = fma(turn * (last - first), jitters[sweep], first + last - value)
            moved = maximum(moved, first + first - moved)
            moved = minimum(maximum(minimum(moved, last + last - moved), low), high)
            store(values, i * NARROW, moved)
            change = (moved - value) / deviation
            for entry in range(updates.starts[i], updates.starts[i + 1]):
                at = updates.rows[np.uint64(entry)] * NARROW
                store(innovations, at, fma(change, updates.factors[np.uint64(entry)], load(innovations, at)))


def whitening(coords: np.ndarray, model: Model, job: Job) -> tuple[np.ndarray, csc_matrix]:
    """An order of the samples along a curve, and the matrix that takes values in that order to independent ones."""
    search, count = Search(_NEIGHBOURS, model.anisotropy), len(coords)
    order = Neighbourhood(search, coords, job).order
    path = multiscale_path(np.arange(count, dtype=np.int32), stream(0))
    rows, columns, entries = [path[:1]], [path[:1]], [np.array([model.sill**-0.5])]
    if count > 1:
        near = Neighbourhood(search, coords[order[path[:1]]], job, nodes=count - 1)
        near.node_points[:] = near.matrix @ coords[order[path[1:]]].T
        near.index()
        solver = Solver(model, near)

        def work(start: int, stop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            solution, own = solver.solve(near.points, start + 1, stop + 1), path[start + 1 : stop + 1]
            weights = np.column_stack([np.ones(len(own)), -solution.weights])
            weights /= np.sqrt(np.maximum(solution.variances, 1e-6))[:, None]
            used = weights != 0
            return own[np.nonzero(used)[0]], np.column_stack([own, path[solution.found]])[used], weights[used]

        for parts in job.quiet().chunks(work, count - 1, solver.chunk):
            for whole, part in zip((rows, columns, entries), parts, strict=True):
                whole.append(part)
    return order, csc_matrix((np.concatenate(entries), (np.concatenate(rows), np.concatenate(columns))), (count, count))


class Gibbs:
    """A chain for each realization. `sweeps` of 0 chooses their number from how tightly neighbours hold a sample."""

    def __init__(self, coords: np.ndarray, intervals: np.ndarray, model: Model, sweeps: int, job: Job) -> None:
        self._order, matrix = whitening(coords, model, job)
        starts = matrix.indptr.astype(np.int64)
        deviations = np.add.reduceat(matrix.data**2, starts[:-1]) ** -0.5
        factors = (matrix.data * np.repeat(deviations, np.diff(starts))).astype(np.float32)
        limits = np.column_stack([deviations, np.clip(intervals[self._order], -8, 8)]).astype(np.float32)
        self._updates = GibbsUpdates(starts, matrix.indices.astype(np.int32), factors, limits)
        self._start = np.clip(middles(intervals)[self._order], limits[:, 1], limits[:, 2]).astype(np.float32)
        typical = float(np.quantile(deviations, 0.25))
        # In very smooth fields the bounds turn the long moves back, and the chain spreads only as a random walk does.
        self.sweeps = sweeps or _ROUND * int(np.clip(np.ceil(max(2 / typical, 0.2 / typical**2)), 3, 300))
        self._jitter = min(typical, 1.0)

    def draw(self, seed: int, numbers: np.ndarray, job: Job, own: tuple[np.ndarray, ...] = ()) -> np.ndarray:
        """A row per sample and a column per realization, padded to whole vectors.

        `own` replaces the intervals: low limits, high limits and starting values, with one column or one per chain.
        """
        count, key, width = len(self._order), stream(seed, 0), len(numbers)
        numbers = np.pad(numbers.astype(np.uint32), (0, -len(numbers) % NARROW))
        values = np.tile(self._start[:, None], (len(numbers) // NARROW, 1, NARROW))
        bounds = np.empty((len(values), 0, 2, NARROW), np.float32)
        if own:
            columns = np.minimum(np.arange(len(numbers)), width - 1).reshape(-1, NARROW)
            low, high, start = (np.broadcast_to(each, (count, width))[self._order][:, columns] for each in own)
            bounds = np.ascontiguousarray(np.transpose([low, high], (2, 1, 0, 3)), np.float32)
            values[:] = np.clip(start, low, high).transpose(1, 0, 2)
        # The first sweeps move at random, which takes the roughness of the start away.
        jitters = (np.maximum(self._jitter, 0.85 ** np.arange(self.sweeps)) * 2 / np.pi).astype(np.float32)
        for done in range(0, self.sweeps, _ROUND):

            def work(block: int, _: int, done: int = done) -> None:
                noise = (key, done * count, numbers[block * NARROW : (block + 1) * NARROW])
                chains = bounds[block], values[block], np.zeros_like(values[block])
                _sweep(self._updates, jitters[done : done + _ROUND], noise, *chains)

            job.stage(done / self.sweeps, min((done + _ROUND) / self.sweeps, 1)).each(work, len(values), 1)
        drawn = np.empty((count, len(numbers)), np.float32)
        drawn[self._order] = values.transpose(1, 0, 2).reshape(count, -1)
        return drawn
