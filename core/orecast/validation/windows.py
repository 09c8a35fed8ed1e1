"""Moving windows over a block model: the grade of a period's production, and the majority of the classes."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from orecast.compute.job import Job
from orecast.data.classes import UNCLASSIFIED
from orecast.data.realizations import Realizations


class Box:
    """The smallest box of a grid that holds some `blocks`, which are given by their numbers."""

    def __init__(self, shape: Sequence[int], blocks: np.ndarray) -> None:
        steps = np.array(np.unravel_index(blocks, shape, order="F"))
        self._steps = tuple(steps - steps.min(axis=1, keepdims=True))
        self.shape = tuple(int(each.max()) + 1 for each in self._steps)

    def sums(self, values: np.ndarray, widths: Sequence[float]) -> np.ndarray:
        """Round each block, the sum over a window so many blocks wide. A block that it cuts counts by its share."""
        cube = np.zeros(self.shape)
        cube[self._steps] = values
        for axis, width in enumerate(widths):
            whole = 2 * int((width - 1) // 2) + 1
            part = (width - whole) / 2
            cube = sum(
                (
                    share * size * ndimage.uniform_filter1d(cube, size, axis, mode="constant")
                    for share, size in ((1 - part, whole), (part, whole + 2))
                    if share
                ),
                np.zeros(self.shape),
            )
        return cube[self._steps]

    def widths(self, count: float, levels: float | None = None) -> list[float]:
        """A window of `count` blocks: as many along each axis as the box allows, or so many `levels` high."""
        found = {} if levels is None else {2: max(levels, 1.0)}
        count /= found.get(2, 1.0)
        axes = sorted(set(range(len(self.shape))) - found.keys(), key=self.shape.__getitem__)
        for done, axis in enumerate(axes):
            found[axis] = max(min(count ** (1 / (len(axes) - done)), self.shape[axis]), 1.0)
            count /= found[axis]
        return [float(found[axis]) for axis in sorted(found)]


def window_grades(
    realizations: Realizations, targets: np.ndarray, tonnes: np.ndarray, box: Box, widths: Sequence[float], job: Job
) -> np.ndarray:
    """For each realization, the mean grade by mass of the window round each of `targets`, the box's blocks."""
    grades, mass = np.empty((len(realizations), len(targets)), np.float32), box.sums(tonnes, widths)

    def work(start: int, stop: int) -> None:
        grades[start] = box.sums(tonnes * realizations[start:stop, :][0, targets], widths) / mass

    job.each(work, len(grades), 1)
    return grades


def without_islands(classes: np.ndarray, box: Box, reach: int) -> np.ndarray:
    """Each block takes the best class that most blocks within `reach` of it attain. A tie leaves it as it is."""
    widths = [2 * reach + 1] * len(box.shape)
    total, smoothed = np.round(box.sums(np.ones(len(classes)), widths)), np.full(len(classes), UNCLASSIFIED)
    for code in range(1, UNCLASSIFIED):
        attained = classes <= code
        smoothed -= 2 * np.round(box.sums(attained, widths)) + attained > total
    return smoothed
