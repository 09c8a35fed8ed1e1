"""The shapes that blocks take when they are unfolded: sheared on the limbs, and taller where the sheet is thin."""

import numpy as np
from scipy.cluster.vq import vq

from orecast.data.unfolded import UnfoldedGrid
from orecast.kriging.block import Block
from orecast.spatial.hilbert import CHUNK
from orecast.spatial.sites import Sites
from orecast.variogram.model import Model

# The solver takes one shape at a time, so the blocks are sorted into at most so many.
_SHAPES = 32
# Shapes are alike if their edges differ by less than this share of the model's range.
_ALIKE = 0.02
_PROBES, _ROUNDS = 2048, 6
# Four points that spread as a whole block does, in shares of its edges. They show how it is sheared and stretched.
_CORNERS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / 12**0.5


def by_shape(
    block: Block | None, sites: Sites, targets: np.ndarray, model: Model
) -> list[tuple[Block | None, np.ndarray]]:
    """Each shape with those of `targets` that have it, in their order. Without unfolding, all have that of `block`.

    A bent block's centre of mass is not where its centre goes, so unfolded `sites` are moved to that.
    """
    if block is None or not isinstance(grid := sites.targets, UnfoldedGrid) or not len(targets):
        return [(block, targets)]
    # The shortest ranges are the most changed by a block's shape.
    ellipsoids = [each.ellipsoid for each in model.structures] or [model.anisotropy]
    matrix = min(ellipsoids, key=lambda each: np.prod(each.ranges)).matrix
    to_shapes = np.kron(np.linalg.pinv(_CORNERS), matrix).T

    def shapes_of(blocks: np.ndarray) -> np.ndarray:
        """The three edges of each block, in units of the ranges."""
        centres = grid.in_world(blocks)
        places = [grid.unfold(centres + each) for each in _CORNERS @ block.edges]
        sites.move(blocks, np.mean(places, axis=0))
        return np.asarray(np.hstack(places) @ to_shapes)

    typical = _typical(shapes_of(targets[:: len(targets) // _PROBES + 1]))
    chunks = np.array_split(targets, len(targets) // CHUNK + 1)
    classes = np.concatenate([vq(shapes_of(each), typical, check_finite=False)[0] for each in chunks])
    edges = typical.reshape(-1, 3, 3) @ np.linalg.inv(matrix).T
    return [(Block(edges[each], block.counts), targets[classes == each]) for each in np.unique(classes)]


def _typical(shapes: np.ndarray) -> np.ndarray:
    """The means of classes of alike shapes, by k-means from starts that lie far apart."""
    typical = [shapes.mean(axis=0)]
    gaps = np.linalg.norm(shapes - typical[0], axis=1)
    while len(typical) < _SHAPES and gaps.max() > _ALIKE:
        # The middle of the squared gaps, as the farthest alone would spend all classes on a few odd blocks.
        order = np.argsort(gaps, kind="stable")
        totals = np.cumsum(gaps[order] ** 2)
        typical.append(shapes[order[np.searchsorted(totals, totals[-1] / 2)]])
        gaps = np.minimum(gaps, np.linalg.norm(shapes - typical[-1], axis=1))
    means = np.array(typical)
    for _ in range(_ROUNDS):
        classes = np.unique(vq(shapes, means)[0], return_inverse=True)[1]
        means = np.column_stack([np.bincount(classes, each) for each in shapes.T]) / np.bincount(classes)[:, None]
    return means
