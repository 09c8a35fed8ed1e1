"""One pass of flow anamorphosis (van den Boogaart, Mueller and Tolosana-Delgado 2017)."""

import math

import numpy as np

from orecast.compute.job import Job
from orecast.transforms.flow_field import boxes, on_cache_lines, pack
from orecast.transforms.flow_path import FlowField, move
from orecast.transforms.flow_summary import summarise

_TOLERANCE = 2e-3  # of a step of the inverse
_FORWARD_SHARE = 0.4  # few points go forward, so that direction can afford a finer tolerance


class Flow:
    """The flow that takes whitened, weighted `centres`, blurred by `sigma0`, to a normal of deviation sigma0 + 1.

    A point's image depends on that point alone, to the last bit. A point with a blank gives blanks.
    """

    def __init__(self, centres: np.ndarray, weights: np.ndarray, sigma0: float = 0.1) -> None:
        rows = np.lexsort((weights, *centres.T))
        rows = rows[weights[rows] > 0]
        centres, weights = centres[rows], weights[rows] / weights[rows].sum()
        tiles = pack(centres, weights)
        self._end = math.asinh(1 / sigma0)
        summary, reach = summarise(centres, weights, tiles, _TOLERANCE, self._end)
        self._field = FlowField(tiles, boxes(tiles), summary, reach, float(np.linalg.norm(centres, axis=1).max()))
        self._data_scale, self._score_scale = math.hypot(1, sigma0), 1 + sigma0

    def __setstate__(self, state: dict) -> None:
        tiles, boxed, summary, *numbers = state["_field"]
        field = FlowField(on_cache_lines(tiles), on_cache_lines(boxed), on_cache_lines(summary), *numbers)
        self.__dict__.update(state, _field=field)

    def forward(self, points: np.ndarray, job: Job) -> np.ndarray:
        """The scores of whitened points."""
        return self._moved(points, self._data_scale, self._end, 0.0, job) * self._score_scale

    def inverse(self, points: np.ndarray, job: Job) -> np.ndarray:
        """The whitened points that have these scores."""
        return self._moved(points, self._score_scale, 0.0, self._end, job) * self._data_scale

    def _moved(self, points: np.ndarray, scale: float, start: float, stop: float, job: Job) -> np.ndarray:
        if points.shape[1:] != (self._field.tiles.shape[1] - 1,):
            raise ValueError("The points must have a column for each of the centres' columns.")
        tolerance = _TOLERANCE * (_FORWARD_SHARE if stop < start else 1)
        moved = np.full(points.shape, np.nan)

        def work(first: int, last: int) -> None:
            finite = np.isfinite(points[first:last]).all(axis=1)
            states = np.ascontiguousarray(points[first:last][finite], np.float64) / scale
            move(self._field, states, start, stop, tolerance)
            moved[first:last][finite] = states

        job.each(work, len(points), 20_000_000 // (self._field.tiles.size + 10_000))
        return moved
