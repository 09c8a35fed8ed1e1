"""Random nodes, and the samples in each shell round them."""

from typing import Any

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.compute.lanes import WIDE
from orecast.kriging.solver import Solver, drift_terms
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.search import Neighbourhood, Search
from orecast.spatial.tree import MAX_DEPTH, Tree, gather
from orecast.variogram.model import Model

_BATCH = 512
# With a variance of so many sills, the shell's samples lie too nearly on a line or plane to fix the trend.
_UNFIXED = 1e6


@kernel
def _fill_shells(tree: Tree, nodes: np.ndarray, lots: np.ndarray, scratch: Any, found: Any, counts: Any) -> None:
    """Choose a random subset of the samples in each shell: those whose `lots`, shifted for each node, are lowest."""
    stack, inside, drawn = scratch
    shells, width = found.shape[1], found.shape[2]
    for node in range(len(found)):
        at = (nodes[0, node], nodes[1, node], nodes[2, node])
        for i in range(gather(tree, at, at, 1.0, len(lots), stack, inside, None)):
            point = inside[i]
            x, y, z = tree.points[0, point] - at[0], tree.points[1, point] - at[1], tree.points[2, point] - at[2]
            shell = min(int(shells * np.sqrt(x * x + y * y + z * z)), shells - 1)
            lot, place = (lots[point] + 40503 * node) & 65535, counts[node, shell]
            counts[node, shell] = min(place + 1, width)
            while place and drawn[shell, place - 1] > lot:
                if place < width:
                    drawn[shell, place], found[node, shell, place] = (
                        drawn[shell, place - 1],
                        found[node, shell, place - 1],
                    )
                place -= 1
            if place < width:
                drawn[shell, place], found[node, shell, place] = lot, point


def random_nodes(assays: Assays, pattern: Ellipsoid, count: int, job: Job) -> np.ndarray:
    """Points in the sampled ground: each in a triangle of nearby samples, and so on their line or plane, if any."""
    near = Neighbourhood(Search(24, pattern), assays.coords, job)
    stream = np.random.RandomState(0)
    centres = np.sort(stream.randint(len(assays), size=count))
    found, _ = near.find(np.ascontiguousarray(near.points[:, centres]), 0, count)
    corners = np.take_along_axis(found, stream.randint(near.width, size=(count, 3)), 1)
    shares = stream.dirichlet(np.ones(3), count)
    return np.einsum("nk,nki->ni", shares, assays.coords[near.order[corners]])


class Shells:
    """Shells of equal thickness inside the `outermost` ellipsoid, round each of `nodes`.

    Only shells with more samples than the trend has terms are kept, as systems to solve.
    """

    def __init__(
        self, assays: Assays, nodes: np.ndarray, outermost: Ellipsoid, count: int, degree: int, job: Job
    ) -> None:
        self.assays, self.outermost, self.count, self.degree = assays, outermost, count, degree
        terms = len(drift_terms(degree, assays.dims))
        self._near = near = Neighbourhood(Search(terms + 6, outermost), assays.coords, job)
        targets = np.einsum("ij,nj->in", near.matrix, nodes, order="C")
        found = np.zeros((len(nodes), count, near.width), np.int32)
        counts = np.zeros((len(nodes), count), np.int32)
        lots = np.random.RandomState(0).randint(65536, size=len(assays)).astype(np.int64)[near.order]

        def fill(start: int, stop: int) -> None:
            scratch = np.empty(MAX_DEPTH, np.int64), np.empty(len(assays) + 2 * WIDE, np.int32)
            drawn, some = np.empty(found.shape[1:], np.int64), targets[:, start:stop].copy()
            _fill_shells(near.tree, some, lots, (*scratch, drawn), found[start:stop], counts[start:stop])

        job.quiet().each(fill, len(nodes), _BATCH)
        #: Per system, its shell and its node.
        self.shell, self.node = np.nonzero((counts > terms).T)
        self._found = found[self.node, self.shell]
        #: Per system, how many samples it has.
        self.sizes = counts[self.node, self.shell]
        self._targets = np.ascontiguousarray(targets[:, self.node])
        #: Per system, its samples; those past its size have no weight.
        self.members = near.order[self._found]
        self._lags = assays.coords[self.members] - nodes[self.node, None]

    def signals(self, values: np.ndarray, model: Model) -> tuple[np.ndarray, np.ndarray]:
        """Per system, universal kriging less the trend, and the variance of that; NaN where no trend is fixed."""
        kriging, trend = (
            Solver(model, self._near, self.degree, self.assays.dims, trend_only).solve_with(
                self._targets, 0, self._found, self.sizes
            )
            for trend_only in (False, True)
        )
        weights = np.where((trend.variances < _UNFIXED * model.sill)[:, None], kriging.weights - trend.weights, np.nan)
        # The weights sum to zero, so the variogram serves for the covariance.
        variances = -np.einsum("ij,ij->i", weights, Model(0.0, model.structures).gamma(self._lags))
        around = values[self.members] - values[self.members[:, :1]]
        return np.einsum("ij,ij->i", weights, around), np.maximum(variances, 0.0)
