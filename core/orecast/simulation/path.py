"""The order in which sequential simulation visits its nodes."""

import numpy as np

from orecast.compute.jit import kernel
from orecast.simulation.noise import scramble


@kernel
def _halve(nodes: np.ndarray, key: int, path: np.ndarray) -> None:
    left = len(nodes)
    while left > 1:
        kept = (left + 1) // 2
        for pair in range(left // 2):
            toss = np.int64(scramble(key, kept + pair) & np.uint64(1))
            path[kept + pair] = nodes[2 * pair + 1 - toss]
            nodes[pair] = nodes[2 * pair + toss]
        nodes[kept - 1] = nodes[left - 1] if left % 2 else nodes[kept - 1]
        left = kept
    if left:
        path[0] = nodes[0]


def multiscale_path(along_curve: np.ndarray, key: int) -> np.ndarray:
    """A random path from coarse to fine, for any nodes that are ordered along a space-filling curve.

    One of each two neighbours on the curve is put off to the last level, and so on with the rest. As with
    multiple grids, early nodes are evenly spread, which carries long ranges. Each level keeps the curve's
    order, so that nodes visited in turn share neighbours and cache lines.
    """
    path = np.empty_like(along_curve)
    _halve(along_curve.copy(), key, path)
    return path
