"""Sequential Gaussian simulation.

Realizations on one path have the same neighbours and weights at every node. So the threads search and solve
once for all of them, a chunk ahead, and only the weighted sums are left to do in order.
"""

from typing import NamedTuple

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.compute.lanes import NARROW, fma, lane, load, store
from orecast.kriging.solver import Solution, Solver, note_regularised
from orecast.simulation.driver import Batch
from orecast.simulation.noise import normals, scramble, stream
from orecast.simulation.path import multiscale_path
from orecast.spatial.assays import Assays
from orecast.spatial.search import Neighbourhood, Search
from orecast.spatial.sites import Sites
from orecast.variogram.model import Model

_PATH, _NOISE = 0, 1


class _Steps(NamedTuple):
    """For a chunk of the path: all of each node's draw that does not wait for earlier nodes, and what does."""

    known: np.ndarray
    rows: np.ndarray
    weights: np.ndarray
    counts: np.ndarray


@kernel
def _prepare(
    solution: Solution, scores: np.ndarray, path: np.ndarray, start: int, key: int, numbers: np.ndarray, steps: _Steps
) -> None:
    for node in range(len(steps.counts)):
        mean, count = 0.0, 0
        for i in range(solution.counts[node]):
            point = solution.found[node, i]
            if point < len(scores):
                mean += solution.weights[node, i] * scores[np.uint64(point)]
            else:
                steps.rows[node, np.uint64(count)] = path[np.uint64(point - len(scores))]
                steps.weights[node, np.uint64(count)] = solution.weights[node, i]
                count += 1
        steps.counts[node] = count
        spread, bits = np.sqrt(solution.variances[node]), scramble(key, start + node)
        for block in range(0, len(numbers), NARROW):
            store(steps.known, node * len(numbers) + block, fma(normals(bits, load(numbers, block)), spread, mean))


@kernel
def _advance(steps: _Steps, targets: np.ndarray, values: np.ndarray) -> None:
    width, padded = values.shape[1], steps.known.shape[1]
    for node in range(len(targets)):
        for block in range(0, width, NARROW):
            # The last block reads on into the next row. Those lanes are dropped.
            total = load(steps.known, node * padded + block)
            for i in range(steps.counts[node]):
                total = fma(load(values, steps.rows[node, i] * width + block), steps.weights[node, i], total)
            if block + NARROW <= width:
                store(values, targets[node] * width + block, total)
            else:
                for i in range(width - block):
                    values[targets[node], block + i] = lane(total, i)


class SequentialGaussian:
    """Draws `scores`, whose mean is zero, at the free sites. Realization k takes path k modulo `paths`."""

    # The path, the points, their tree, and the keys that sort them.
    bytes_per_target = 56

    def __init__(
        self, assays: Assays, scores: np.ndarray, sites: Sites, model: Model, search: Search, paths: int, job: Job
    ) -> None:
        self.sites, self.groups = sites, paths
        self._assays, self._scores, self._model, self._search = assays, scores, model, search
        self._along_curve = sites.free[sites.curve_order(sites.free, search.ellipsoid.matrix, job.quiet())]
        self._regularised: dict[int, int] = {}

    def draw(self, batch: Batch, job: Job) -> None:
        neighbourhood = Neighbourhood(self._search, self._assays.coords, job, self._assays.holes, len(self.sites.free))
        solver, scores = Solver(self._model, neighbourhood), self._scores[neighbourhood.order]
        path = multiscale_path(self._along_curve, stream(batch.seed, _PATH, batch.group))
        self.sites.place(path, neighbourhood.matrix, neighbourhood.node_points, job.quiet())
        neighbourhood.index()
        key = stream(batch.seed, _NOISE)
        numbers = np.pad(batch.numbers.astype(np.uint32), (0, -len(batch.numbers) % NARROW))

        def work(start: int, stop: int) -> tuple[int, _Steps, int]:
            solution = solver.solve(neighbourhood.points, neighbourhood.samples + start, neighbourhood.samples + stop)
            known, shape = np.empty((stop - start, len(numbers)), np.float32), solution.found.shape
            steps = _Steps(known, np.empty(shape, np.int32), np.empty(shape, np.float32), np.empty(shape[0], np.int32))
            _prepare(solution, scores, path, start, key, numbers, steps)
            return start, steps, int(solution.regularised.sum())

        self._regularised[batch.group] = 0
        for start, steps, regularised in job.chunks(work, len(path), min(solver.chunk, 2**20 // len(numbers))):
            _advance(steps, path[start : start + len(steps.counts)], batch.values)
            self._regularised[batch.group] += regularised

    def conclude(self, job: Job) -> None:
        note_regularised(sum(self._regularised.values()), job)
