"""A tree of bounding boxes over points that are already ordered along a curve.

A leaf is eight points in a row, and a branch holds the boxes of eight leaves or branches side by side,
so that one vector operation tests them all. Because the points keep their order, a query can be limited
to those before a given one, which is what sequential simulation needs.
"""

from typing import Any, NamedTuple

import numpy as np

from orecast.compute.jit import device, kernel
from orecast.compute.lanes import WIDE, aligned, first_set, fma, load, maximum, splat

FAR = 1e150  # its square is still finite
MAX_DEPTH = 12


class Tree(NamedTuple):
    #: Three rows, padded to whole leaves with FAR.
    points: np.ndarray
    #: Per branch, the lowest and then the highest x, y and z of each of its children.
    boxes: np.ndarray
    #: Where each level starts in `boxes`, from the level above the leaves to the root.
    levels: np.ndarray


def blank_points(count: int) -> np.ndarray:
    """An array for the points of a tree, padded to whole leaves."""
    points = aligned(3 * (count // WIDE + 1) * WIDE).reshape(3, -1)
    points[:, count:] = FAR
    return points


def build_tree(points: np.ndarray, count: int) -> Tree:
    """The tree of the first `count` of `blank_points`, once they are filled in."""
    sizes = [-(-count // WIDE**2)]
    while sizes[-1] > 1:
        sizes.append(-(-sizes[-1] // WIDE))
    levels = np.cumsum([0, *sizes], dtype=np.int64)
    boxes = aligned(int(levels[-1]) * 6 * WIDE).reshape(-1, 6, WIDE)
    boxes[:, :3], boxes[:, 3:] = FAR, -FAR
    _fill_boxes(points, count, boxes, levels)
    return Tree(points, boxes, levels[:-1])


@kernel
def _fill_boxes(points: np.ndarray, count: int, boxes: np.ndarray, levels: np.ndarray) -> None:
    for axis in range(3):
        for leaf in range((count + 7) >> 3):
            low, high = FAR, -FAR
            for i in range(8 * leaf, min(8 * leaf + 8, count)):
                low, high = min(low, points[axis, i]), max(high, points[axis, i])
            boxes[leaf >> 3, axis, leaf & 7], boxes[leaf >> 3, axis + 3, leaf & 7] = low, high
        for level in range(len(levels) - 2):
            for child in range(levels[level + 1] - levels[level]):
                low, high, own = FAR, -FAR, levels[level] + child
                for i in range(8):
                    low, high = min(low, boxes[own, axis, i]), max(high, boxes[own, axis + 3, i])
                parent = levels[level + 1] + (child >> 3)
                boxes[parent, axis, child & 7], boxes[parent, axis + 3, child & 7] = low, high


@device
def _gap(array: np.ndarray, start: int, stride: int, to_high: int, low: Any, high: Any) -> Any:
    x = maximum(maximum(load(array, start) - high[0], low[0] - load(array, start + to_high)), 0.0)
    start += stride
    y = maximum(maximum(load(array, start) - high[1], low[1] - load(array, start + to_high)), 0.0)
    start += stride
    z = maximum(maximum(load(array, start) - high[2], low[2] - load(array, start + to_high)), 0.0)
    return fma(x, x, fma(y, y, z * z))


@device
def _mapped_gap(array: np.ndarray, start: int, stride: int, to_high: int, low: Any, high: Any, frame: Any) -> Any:
    """As `_gap`, to the boxes that hold the boxes or points once `frame` has mapped them."""
    squared = splat(0.0)
    for axis in range(3):
        least = most = splat(0.0)
        for other in range(3):
            factor, at = frame[3 * axis + other], start + other * stride
            least = fma(load(array, at + to_high * (factor < 0)), factor, least)
            most = fma(load(array, at + to_high * (factor >= 0)), factor, most) if to_high else least
        gap = maximum(maximum(least - high[axis], low[axis] - most), 0.0)
        squared = fma(gap, gap, squared)
    return squared


@device
def branch_gaps(tree: Tree, level: int, branch: int, low: Any, high: Any, frame: Any) -> Any:
    """The squared distances from the box `low`, `high` to each child of a branch.

    A `frame` is None, or the nine entries of a matrix. The box and the distances are then in the space that it maps to.
    """
    start = (tree.levels[level] + branch) * 6 * WIDE
    if frame is None:
        return _gap(tree.boxes, start, WIDE, 3 * WIDE, low, high)
    return _mapped_gap(tree.boxes, start, WIDE, 3 * WIDE, low, high, frame)


@device
def leaf_gaps(tree: Tree, leaf: int, low: Any, high: Any, frame: Any) -> Any:
    """The squared distances from the box `low`, `high` to each point of a leaf."""
    if frame is None:
        return _gap(tree.points, leaf * WIDE, tree.points.shape[1], 0, low, high)
    return _mapped_gap(tree.points, leaf * WIDE, tree.points.shape[1], 0, low, high, frame)


@device
def gather(
    tree: Tree, low: Any, high: Any, reach: float, before: int, stack: np.ndarray, found: np.ndarray, frame: Any
) -> int:
    """List in order the points before index `before` within squared distance `reach` of a box.

    Returns their number, or -1 if `found` is too short. `stack` is scratch space of MAX_DEPTH integers.
    """
    top = level = len(tree.levels) - 1
    branch = count = 0
    stack[top] = branch_gaps(tree, top, 0, low, high, frame) <= reach
    while level <= top:
        waiting = stack[level]
        if waiting == 0:
            level += 1
            branch >>= 3
            continue
        stack[level] = waiting & (waiting - 1)
        child = 8 * branch + first_set(waiting)
        if child << 3 * (level + 1) >= before:
            break
        if level > 0:
            level -= 1
            branch = child
            stack[level] = branch_gaps(tree, level, branch, low, high, frame) <= reach
            continue
        if count + WIDE > len(found):
            return -1
        inside = (leaf_gaps(tree, child, low, high, frame) <= reach) & ((1 << min(before - 8 * child, 8)) - 1)
        for i in range(WIDE):  # no branch to mispredict
            found[np.uint64(count)] = 8 * child + i
            count += inside >> i & 1
    return count
