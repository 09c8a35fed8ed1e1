"""Realizations averaged to larger blocks. They are read a chunk at a time, and never copied whole."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy import sparse

from orecast.compute.job import Job
from orecast.data.grid import Grid
from orecast.data.realizations import Realizations
from orecast.errors import InputError
from orecast.simulation.driver import summarise
from orecast.simulation.summaries import GradeSummaries

CHUNK_VALUES = 1 << 19
_ROW_BYTES = 1 << 29


def blank_counts(realizations: Realizations, job: Job) -> np.ndarray:
    """Per target, how many realizations have no value."""
    count, targets = realizations.shape

    def work(start: int, stop: int) -> np.ndarray:
        return np.count_nonzero(~np.isfinite(realizations[:, start:stop]), axis=0).astype(np.int32)

    return np.concatenate(list(job.chunks(work, targets, CHUNK_VALUES // count)))


def coarser(grid: Grid, cell: Sequence[float]) -> tuple[Grid, np.ndarray]:
    """The blocks that cover `grid` from its origin, and how many of its cells each spans along each axis."""
    size = Grid(grid.origin, cell, grid.shape).cell
    ratios = np.divide(size, grid.cell)
    ratios = np.where(np.abs(ratios - np.round(ratios)) < 1e-6 * ratios, np.round(ratios), ratios)
    if (ratios < 1).any():
        sizes = " by ".join(f"{each:g}" for each in grid.cell)
        raise InputError(f"The cell is smaller than the input's, {sizes}; give at least that along every axis.")
    shape = Grid.from_extent(np.zeros(grid.dims), grid.shape, ratios).shape
    return Grid(grid.origin, size, shape, grid.azimuth), ratios


def overlaps(fine: Grid, coarse: Grid, ratios: np.ndarray, only: np.ndarray | None = None) -> sparse.csr_matrix:
    """Per coarse block, the share of its volume that each fine block takes, or each of `only` these."""
    axes = []
    for count, blocks, ratio in zip(fine.shape, coarse.shape, ratios, strict=True):
        cuts = np.union1d(np.arange(count + 1), np.minimum(np.round(np.arange(blocks) * ratio, 9), count))
        middles = (cuts[1:] + cuts[:-1]) / 2
        places = np.minimum(middles // ratio, blocks - 1).astype(np.int64), middles.astype(np.int64)
        axes.append(sparse.csr_matrix((np.diff(cuts) / ratio, places), shape=(blocks, count)))
    shares = reduce(lambda faster, slower: sparse.kron(slower, faster, "csr"), axes)
    return shares if only is None else shares[:, only]


def weighted(shares: sparse.csr_matrix, weights: np.ndarray) -> tuple[sparse.csr_matrix, np.ndarray]:
    """The shares times a weight per fine block, without those of no weight, and their sum per coarse block."""
    matrix = shares.copy()
    matrix.data *= weights[matrix.indices]
    matrix.eliminate_zeros()
    return matrix, matrix @ np.ones(matrix.shape[1])


def majority(shares: sparse.csr_matrix, codes: np.ndarray) -> np.ndarray:
    """Per coarse block, the code with the largest share. The lowest wins a tie."""
    best, largest = np.zeros(shares.shape[0], np.int64), np.zeros(shares.shape[0])
    for code in np.unique(codes):
        share = shares @ (codes == code).astype(np.float64)
        wins = share > largest * (1 + 1e-9)
        best[wins], largest[wins] = code, share[wins]
    return best


def average(
    realizations: Realizations, weights: sparse.csr_matrix, cutoffs: Sequence[float], job: Job
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The weighted means as realizations by coarse blocks, and their summaries. A block with no weight is NaN."""
    values = np.empty((weights.shape[0], len(realizations)), np.float32)
    totals = weights @ np.ones(weights.shape[1])
    totals[totals == 0] = np.nan
    # Memory holds the values by block and a store by realization, so read each in its own order.
    fill = _by_blocks if isinstance(realizations, np.ndarray) else _by_realizations
    fill(realizations, weights, totals, values, job.stage(0.0, 0.9))
    return values.T, summarise([values.T], len(values), GradeSummaries(cutoffs), job.stage(0.9, 1.0))


def _by_blocks(
    realizations: Realizations, weights: sparse.csr_matrix, totals: np.ndarray, values: np.ndarray, job: Job
) -> None:
    blocks, count = values.shape
    step = max(CHUNK_VALUES // count, 1)

    def work(start: int, stop: int) -> None:
        rows = weights[start:stop]
        used, columns = np.unique(rows.indices, return_inverse=True)
        rows = sparse.csr_matrix((rows.data, columns, rows.indptr), shape=(stop - start, len(used))).tocsc()
        sums = np.zeros((stop - start, count))
        # One block may take in the whole model.
        for first in range(0, len(used), step):
            sums += rows[:, first : first + step] @ realizations[:, used[first : first + step]].T
        values[start:stop] = sums / totals[start:stop, None]

    job.each(work, blocks, math.ceil(step * blocks / max(weights.nnz, blocks)))


def _by_realizations(
    realizations: Realizations, weights: sparse.csr_matrix, totals: np.ndarray, values: np.ndarray, job: Job
) -> None:
    def work(start: int, stop: int) -> None:
        values[:, start:stop] = weights @ realizations[start:stop, :].T / totals[:, None]

    # Each thread holds a whole realization, in single and in double precision.
    threads = min(job.workers, max(_ROW_BYTES // (12 * weights.shape[1]), 1))
    replace(job, threads=threads).each(work, len(realizations), CHUNK_VALUES // weights.shape[1])
