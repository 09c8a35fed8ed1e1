"""One pass of flow anamorphosis (van den Boogaart, Mueller and Tolosana-Delgado 2017)."""

import math
from typing import Any, NamedTuple

import numpy as np

from orecast.compute.jit import device, kernel
from orecast.compute.job import Job
from orecast.compute.lanes import NARROW
from orecast.transforms.flow_field import GROUP, kernel_mean, list_all, pack, prune, single

_ORDER = 4
_GAUSS = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))


class _Room(NamedTuple):
    listed: np.ndarray
    terms: np.ndarray
    sums: np.ndarray
    point: np.ndarray
    mean: np.ndarray
    guess: np.ndarray
    times: np.ndarray
    integrals: np.ndarray
    differences: np.ndarray
    trial: np.ndarray


@device
def _follow(tiles: Any, state: Any, start: float, stop: float, tolerance: float, room: Any) -> None:
    axes = len(state)
    times, integrals, differences, trial, guess = room.times, room.integrals, room.differences, room.trial, room.guess
    count = list_all(tiles, room.listed)
    time, step, order, shift = start, 0.0, 0, 0.0
    while True:
        ahead = stop if abs(step) >= abs(stop - time) else time + step
        step = ahead - time
        integrals[:] = 0
        for node, share in _GAUSS:
            product = share * step
            for term in range(order + 1):
                integrals[term] += product
                product *= time + node * step - times[term]
        sharpness = max(math.sinh(ahead), 1e-6)
        slope = sharpness / math.sqrt(1 + sharpness**2)
        for axis in range(axes):
            value = state[axis]
            for term in range(order):
                value += integrals[term] * differences[term, axis]
            guess[axis] = value
            room.point[axis] = value / slope
        mass, _, shift = kernel_mean(tiles, room.listed, count, room.point, sharpness, shift, room)
        error = 0.0
        for axis in range(axes):
            trial[0, axis] = room.mean[axis] - slope * guess[axis]
            for term in range(order):
                trial[term + 1, axis] = (trial[term, axis] - differences[term, axis]) / (ahead - times[term])
            error += (integrals[order] * trial[order, axis]) ** 2
        error = math.sqrt(error) / tolerance
        if error < 2 or abs(step) < 1e-3:
            for axis in range(axes):
                state[axis] = guess[axis] + integrals[order] * trial[order, axis]
                for term in range(order + 1):
                    differences[term, axis] = trial[term, axis]
            if ahead == stop:
                return
            for term in range(order, 0, -1):
                times[term] = times[term - 1]
            time = times[0] = ahead
            if stop > start:
                count = prune(room.listed, count, room.terms, mass * tolerance / (count * NARROW))
            if order == 0:
                step, order = math.copysign(0.05, stop - start), 1
                continue
            order = min(order + 1, _ORDER)
        step *= min(max(0.9 * error ** (-1 / (order + 1)), 0.3), 2.0)
        step = math.copysign(min(max(abs(step), 5e-4), 0.3), step)


@kernel
def _move(tiles: np.ndarray, states: np.ndarray, start: float, stop: float, tolerance: float, room: Any) -> None:
    for row in range(len(states)):
        _follow(tiles, states[row], start, stop, tolerance, room)


class Flow:
    """The flow that takes whitened, weighted `centres`, blurred by `sigma0`, to a normal of deviation sigma0 + 1."""

    def __init__(self, centres: np.ndarray, weights: np.ndarray, sigma0: float = 0.1) -> None:
        self._tiles = pack(centres[weights > 0], weights[weights > 0])
        self._sigma0 = sigma0

    def forward(self, points: np.ndarray, job: Job) -> np.ndarray:
        states = np.ascontiguousarray(points, np.float64) / math.hypot(1, self._sigma0)
        return self._moved(states, math.asinh(1 / self._sigma0), 0.0, job) * (1 + self._sigma0)

    def inverse(self, points: np.ndarray, job: Job) -> np.ndarray:
        states = np.ascontiguousarray(points, np.float64) / (1 + self._sigma0)
        return self._moved(states, 0.0, math.asinh(1 / self._sigma0), job) * math.hypot(1, self._sigma0)

    def _moved(self, states: np.ndarray, start: float, stop: float, job: Job) -> np.ndarray:
        axes, slots = states.shape[1], len(self._tiles) + GROUP

        def work(first: int, last: int) -> None:
            room = _Room(
                np.zeros(slots, np.int64),
                single(slots * NARROW),
                single(axes * NARROW),
                single(axes),
                *np.zeros((2, axes)),
                *np.zeros((2, _ORDER + 1)),
                *np.zeros((2, _ORDER + 1, axes)),
            )
            _move(self._tiles, states[first:last], start, stop, 1e-4, room)

        job.each(work, len(states), 200_000 // slots)
        return states
