"""Finding a fixed order of layers in the logs, and keeping that order in a column of samples or blocks."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.jit import kernel
from orecast.rocks.ground import hole_numbers
from orecast.rocks.logs import Logs

# So many holes must cross a contact. In fewer, an order can be chance.
_FEW_HOLES = 5
# Types that keep no order may hold this share of the samples.
_MOST_UNORDERED = 0.1
# Logging errors may put this share of the samples out of order.
_MOST_ERRORS = 0.03
# In this share of the holes, layers may interfinger: a sample out of order has another of its type close by.
_MOST_INTERFINGERED = 0.1


@dataclass(frozen=True)
class Order:
    """The `layers` from the top down, as places among the types, and the samples as they follow them.

    `kept` lists the samples that are in order, hole by hole and downwards. `breaks` lists the layers' other samples.
    """

    layers: tuple[int, ...]
    kept: np.ndarray
    breaks: np.ndarray
    #: For each sample, its hole, and its layer's place from the top, or -1.
    holes: np.ndarray
    ranks: np.ndarray

    @property
    def crossing(self) -> int:
        """The number of holes that cross a contact."""
        holes, ranks = self.holes[self.kept], self.ranks[self.kept]
        return len(np.unique(holes[1:][(np.diff(holes) == 0) & (np.diff(ranks) > 0)]))

    @property
    def seldom(self) -> list[int]:
        """The layers that under a tenth of the holes have, if they are too many for the order to be trusted."""
        counts = [len(np.unique(self.holes[self.ranks == rank])) for rank in range(len(self.layers))]
        few = [each for each, count in zip(self.layers, counts, strict=True) if count < 0.1 * (self.holes.max() + 1)]
        return few if len(few) >= max(3, len(self.layers) / 3) else []


@kernel
def best_in_order(gains: np.ndarray, starts: np.ndarray, chosen: np.ndarray) -> None:
    """Choose a layer for each row of `gains`, never a higher one further down a column, for the greatest total."""
    layers = gains.shape[1]
    totals, before = np.zeros(layers), np.zeros(gains.shape, np.int8)
    for column in range(len(starts) - 1):
        totals[:] = 0.0
        for row in range(starts[column], starts[column + 1]):
            best, place = totals[0], 0
            for layer in range(layers):
                if totals[layer] > best:
                    best, place = totals[layer], layer
                totals[layer], before[row, layer] = best + gains[row, layer], place
        place = int(np.argmax(totals))
        for row in range(starts[column + 1] - 1, starts[column] - 1, -1):
            chosen[row], place = place, before[row, place]


def column_starts(columns: np.ndarray) -> np.ndarray:
    """Where each run of equal numbers starts, and where the last ends."""
    return np.r_[0, np.flatnonzero(np.diff(columns)) + 1, len(columns)]


def follow(logs: Logs, layers: tuple[int, ...]) -> Order:
    """Keep as many samples of each hole as can lie in this order."""
    holes, ranks = hole_numbers(logs.assays), np.full(len(logs.names), -1)
    ranks[list(layers)] = np.arange(len(layers))
    ranks = ranks[logs.types]
    down = np.lexsort((-logs.assays.coords[:, 2], holes))
    down = down[ranks[down] >= 0]
    chosen = np.empty(len(down), np.int64)
    best_in_order(np.eye(len(layers), dtype=np.float32)[ranks[down]], column_starts(holes[down]), chosen)
    return Order(layers, down[chosen == ranks[down]], down[chosen != ranks[down]], holes, ranks)


def find_order(logs: Logs) -> Order | None:
    """The order that the holes keep, but for a few errors and a few rare types. None if they keep none."""
    if logs.assays.dims == 2:
        return None
    holes, shares, count = hole_numbers(logs.assays), logs.shares(), len(logs.names)
    samples, sums = np.zeros((2, holes.max() + 1, count))
    np.add.at(samples, (holes, logs.types), 1)
    np.add.at(sums, (holes, logs.types), logs.assays.coords[:, 2])
    levels = np.where(samples > 0, sums / np.maximum(samples, 1), np.nan)
    # A single sample may be an error, so a hole's vote grows with the thinner of the two types.
    says = np.minimum(samples, 3)
    above = np.array([np.sum((levels[:, [k]] > levels) * np.minimum(says[:, [k]], says), axis=0) for k in range(count)])
    types = np.argsort(-np.round(shares, 12), kind="stable").tolist()
    while len(types) > 1 and shares[types].sum() >= 1 - _MOST_UNORDERED:
        order = follow(logs, _sorted(types, above))
        astray = np.bincount(logs.types[order.breaks], minlength=count) / samples.sum(axis=0)
        # A rare type that is often out of place is no layer, however few samples that makes.
        rare = [each for each in types if shares[each] <= _MOST_UNORDERED]
        worst = max(rare, key=lambda each: astray[each], default=None)
        if worst is not None and astray[worst] > 0.25:
            types.remove(worst)
        elif _holds(order, logs):
            return order
        elif worst is not None and astray[worst] > 0.1:
            types.remove(worst)
        else:
            break
    return None


def continued(logs: Logs, order: Order) -> tuple[np.ndarray, np.ndarray]:
    """Points straight below the holes that end in the last layer, as deep as the long holes go, and the last samples.

    Drillers stop once they are in that layer, so the deep samples come from where it lies deep, and understate it.
    """
    coords, starts = logs.assays.coords[order.kept], column_starts(order.holes[order.kept])
    lasts = starts[1:] - 1
    step = np.median(-np.diff(coords[:, 2])[np.diff(order.holes[order.kept]) == 0])
    heights = coords[starts[:-1], 2] - coords[lasts, 2]
    short = np.maximum(np.quantile(heights, 0.9) - heights, 0) * (
        order.ranks[order.kept[lasts]] == len(order.layers) - 1
    )
    counts = np.minimum(short / max(step, logs.assays.tolerance), np.diff(starts).max()).astype(np.int64)
    ends = np.repeat(lasts, counts)
    steps = np.arange(len(ends)) - np.repeat(np.cumsum(counts) - counts, counts) + 1
    return coords[ends] - np.outer(steps * step, (0, 0, 1)), order.kept[ends]


def _sorted(types: list[int], above: np.ndarray) -> tuple[int, ...]:
    """Put each type, the commonest first, where the fewest votes are against it. Then reconsider each."""
    layers: list[int] = []
    for each in types * 3:
        layers = [other for other in layers if other != each]
        against = [above[each, layers[:at]].sum() + above[layers[at:], each].sum() for at in range(len(layers) + 1)]
        layers.insert(int(np.argmin(against)), each)
    return tuple(layers)


def _holds(order: Order, logs: Logs) -> bool:
    down = np.lexsort((-logs.assays.coords[:, 2], order.holes))
    holes, types, repeated = order.holes[down], logs.types[down], np.zeros(len(down), bool)
    for step in (1, 2):
        same = (holes[step:] == holes[:-step]) & (types[step:] == types[:-step])
        repeated[step:] |= same
        repeated[:-step] |= same
    interfingered = np.unique(holes[repeated & np.isin(down, order.breaks)])
    return (
        order.crossing >= _FEW_HOLES
        and len(order.breaks) <= _MOST_ERRORS * len(down)
        and len(interfingered) <= _MOST_INTERFINGERED * order.crossing
    )
