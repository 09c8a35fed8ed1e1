"""A value against the signed distance from a contact, and the jump there that makes the contact hard or soft."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

#: The classes on each side through which a line is fitted.
NEAR_CLASSES = 3
#: The holes or patches that each side needs for an uncertainty.
FEWEST_GROUPS = 5
# Samples that are biased by this share of a standard deviation add a quarter to the squared error of one of them.
_ALIKE = 0.5


def profile(distance: np.ndarray, values: np.ndarray, width: float) -> dict[str, np.ndarray]:
    """The mean distance, the count, the mean and the standard deviation of each class that holds a value."""
    classes, place, count = np.unique(class_of(distance, width), return_inverse=True, return_counts=True)
    mean = np.bincount(place, values) / count
    squares = np.bincount(place, (values - mean[place]) ** 2)
    return {
        "class": classes,
        "distance": np.bincount(place, distance) / count,
        "count": count,
        "mean": mean,
        "deviation": np.sqrt(squares / np.where(count > 1, count - 1, np.nan)),
    }


def class_of(distance: np.ndarray, width: float) -> np.ndarray:
    """1, 2 and so on from the contact, with the sign of the side. A class holds its outer bound."""
    return (np.sign(distance) * np.maximum(np.ceil(np.abs(distance) / width - 1e-9), 1)).astype(np.int64)


@dataclass(frozen=True)
class Jump:
    """The step in value at a contact. Differences are the second side minus the first."""

    #: For each side, the value of its line at the contact, and the line's slope.
    lines: np.ndarray
    #: The half-width of the jump's 95% interval.
    margin: float = np.nan
    #: The difference between the means beyond the near classes.
    contrast: float = np.nan
    #: The standard deviation within a side.
    deviation: float = np.nan

    @property
    def size(self) -> float:
        return float(self.lines[1, 0] - self.lines[0, 0])

    @property
    def verdict(self) -> str:
        if np.isnan(self.margin):
            return "too few"
        size, whole = abs(self.size), abs(self.contrast)
        # A jump that leads to no lasting difference must be large to matter.
        if self.contrast * np.sign(self.size) < self.deviation / 4:
            whole = max(whole, self.deviation)
        if size >= whole / 2 and size > self.margin:
            return "hard"
        if size > max(self.margin, self.deviation / 4):
            return "mixed"
        return "soft" if max(size, self.margin) <= whole / 2 else "unclear"


def jump_at_contact(distance: np.ndarray, values: np.ndarray, groups: np.ndarray, width: float) -> Jump:
    """Carry a line on each side to the contact, so that a steady gradient across it is no jump.

    The uncertainty is the jackknife's, leaving out a whole group at a time.
    """
    near = np.abs(class_of(distance, width)) <= NEAR_CLASSES
    sides = (distance < 0, distance > 0)
    if not all((near & side).any() for side in sides):
        return Jump(np.full((2, 2), np.nan))
    level = values[0]
    values, group = values - level, np.unique(groups[near], return_inverse=True)[1]
    count, lines, left_out = group.max() + 1, [], []
    for side in sides:
        x, y, own = distance[near & side] / width, values[near & side], group[side[near]]
        sums = np.array([np.bincount(own, each, count) for each in (np.ones(len(x)), x, x * x, y, x * y)])
        lines.append(_line(sums.sum(axis=1)))
        if np.count_nonzero(sums[0]) >= FEWEST_GROUPS:
            left_out.append(_line(sums.sum(axis=1, keepdims=True) - sums)[0])
    margin = np.nan
    if len(left_out) == 2:
        fewest = min(len(np.unique(groups[near & side])) for side in sides)
        margin = stdtrit(fewest - 1, 0.975) * np.sqrt((count - 1) * np.var(left_out[1] - left_out[0]))
    # A thin unit has too few samples away from the contact, so all of its samples are used.
    inside = [side & ~near if np.count_nonzero(side & ~near) >= 10 else side for side in sides]
    squares = sum(values[side].var() * np.count_nonzero(side) for side in sides)
    contrast = values[inside[1]].mean() - values[inside[0]].mean()
    return Jump(np.array(lines) / (1, width) + (level, 0), float(margin), contrast, np.sqrt(squares / len(values)))


def soft_distances(jump: Jump, distance: np.ndarray, values: np.ndarray, width: float) -> tuple[float, float]:
    """How far from the contact the first type's samples may inform the second, and the second's the first.

    That is as far as each class has a mean like the other type's value at the contact, judged by the other's standard
    deviation. Both are 0 unless the contact is soft or mixed.
    """
    if jump.verdict not in ("soft", "mixed"):
        return 0.0, 0.0
    classes, reaches = profile(distance, values, width), []
    for sign, level in ((-1, jump.lines[1, 0]), (1, jump.lines[0, 0])):
        tolerance = _ALIKE * values[sign * distance < 0].std()
        alike = set((sign * classes["class"][np.abs(classes["mean"] - level) <= tolerance]).tolist())
        reaches.append(next(number for number in itertools.count() if number + 1 not in alike) * width)
    return reaches[0], reaches[1]


def _line(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The intercept and slope by least squares; level if the distances hardly differ, as in beds one sample thick."""
    x, xx, y, xy = sums[1:] / sums[0]
    spread = xx - x * x
    slope = (xy - x * y) / np.where(spread > 0.2**2, spread, np.inf)
    return y - slope * x, slope
