"""The kernels that turn kriging weights into estimates, and into figures of their quality."""

from typing import Any, NamedTuple

import numpy as np

from orecast.compute.jit import kernel
from orecast.kriging.solver import Solution

#: The rows of the quality of estimates. A run may keep only the first few.
QUALITY = ("slope", "efficiency", "pass", "samples", "holes", "distance", "negative_weights")


class Sources(NamedTuple):
    """The samples, in the order of a neighbourhood's points."""

    #: A row for each: x, y and z in the frame of the assays, and the value less its mean.
    table: np.ndarray
    #: A code for each one's hole, from 0 and less than the number of samples.
    holes: np.ndarray


@kernel
def count_holes(found: np.ndarray, counts: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """The number of holes in each row of neighbours."""
    distinct, last_row = np.zeros(len(counts), np.int32), np.full(len(holes), -1, np.int32)
    for row in range(len(counts)):
        for i in range(counts[row]):
            hole = np.uint64(holes[np.uint64(found[row, i])])
            distinct[row] += last_row[hole] != row
            last_row[hole] = row
    return distinct


@kernel
def fill_estimates(
    solution: Solution, multipliers: np.ndarray, sources: Sources, targets: Any, figures: Any, results: Any
) -> None:
    """Write the estimate, the variance and the quality of each target that has neighbours.

    `targets` are their numbers, centres and means. `figures` are their own variances, and the number of the pass.
    """
    numbers, centres, means = targets
    own_variances, search_pass = figures
    estimates, variances, quality = results
    table, last_row = sources.table, np.full(len(sources.holes), -1, np.int32)
    for row in range(len(numbers)):
        count, target = solution.counts[row], np.uint64(numbers[row])
        if not count:
            continue
        x, y, z = centres[row, 0], centres[row, 1], centres[row, 2]
        total, distance, holes = 0.0, 0.0, 0
        for i in range(count):
            point = np.uint64(solution.found[row, i])
            total += solution.weights[row, i] * table[point, 3]
            dx, dy, dz = table[point, 0] - x, table[point, 1] - y, table[point, 2] - z
            distance += np.sqrt(np.float32(dx * dx + dy * dy + dz * dz))
            hole = np.uint64(sources.holes[point])
            holes += last_row[hole] != row
            last_row[hole] = row
        estimates[target], variances[target] = means[row] + total, solution.variances[row]
        if not len(quality):
            continue
        # By the kriging equations, this is the covariance of the estimate with the truth. Less the Lagrange multiplier
        # once more, it is the variance of the estimate.
        own_variance = own_variances[row]
        shared = own_variance - solution.variances[row] - multipliers[row]
        quality[0, target] = shared / (shared - multipliers[row]) if multipliers[row] else 1.0
        quality[1, target] = 1 - solution.variances[row] / own_variance if own_variance else np.nan
        quality[2, target], quality[3, target], quality[4, target] = search_pass, count, holes
        quality[5, target] = distance / count
        if len(quality) > 6:
            negative = 0.0
            for i in range(count):
                negative -= min(solution.weights[row, i], 0.0)
            quality[6, target] = negative
