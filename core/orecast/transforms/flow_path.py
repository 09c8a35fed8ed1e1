"""Following one point along the flow, with its error under control.

With the paper's t and s, the kernel's sharpness is (1 - t) / s. Here time is its inverse hyperbolic sine, and the
state is v = x / hypot(s, 1 - t). Then dv/dtime = m - v tanh(time), for the kernel mean m about v / tanh(time).
That is zero for normal data and smooth near a lone centre, so few steps are needed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from orecast.compute.jit import device, kernel
from orecast.compute.lanes import WIDE, aligned, fma, load, splat, store, total
from orecast.transforms.flow_field import every_tile, kernel_mean, list_near, make_scratch, prune

_ORDER = 4
_NODES, _SHARES = np.polynomial.legendre.leggauss(WIDE)
_NODES, _SHARES = (_NODES + 1) / 2, _SHARES / 2
_SHORTEST, _FIRST, _LONGEST = 1e-3, 0.05, 0.35  # steps
_FINEST = 3e-7  # the tolerance below which float32's rounding would set the steps


class FlowField(NamedTuple):
    """The centres in tiles, the tiles' bounding boxes, and a summary that replaces them up to the time `reach`."""

    tiles: np.ndarray
    boxes: np.ndarray
    summary: np.ndarray
    reach: float
    radius: float  # of the farthest centre


class _Lists(NamedTuple):
    every: np.ndarray
    summary: np.ndarray
    near: np.ndarray


class _Adams(NamedTuple):
    """The last times, newest first, and the divided differences of the velocity there; and the step on trial."""

    times: np.ndarray
    integrals: np.ndarray
    differences: np.ndarray
    trial: np.ndarray
    state: np.ndarray
    guess: np.ndarray
    rough: np.ndarray  # the summary's mean, kept for checking


@device
def _predict(adams: Any, order: int, time: float, step: float) -> None:
    """Integrate the polynomial through the last velocities, by Gauss's rule with a node in each lane."""
    nodes, product = fma(load(_NODES, 0), step, time), load(_SHARES, 0) * step
    for term in range(order + 1):
        adams.integrals[term] = total(product)
        product *= nodes - adams.times[term]
    width = len(adams.state)
    for axis in range(0, width, WIDE):
        value = load(adams.state, axis)
        for term in range(order):
            value = fma(load(adams.differences, term * width + axis), adams.integrals[term], value)
        store(adams.guess, axis, value)


@device
def _correction(adams: Any, order: int, ahead: float, slope: float, mean: Any) -> float:
    """The length of the correction that the velocity at the predicted point makes."""
    width, squares = len(adams.state), splat(0.0)
    for axis in range(0, width, WIDE):
        difference = fma(load(adams.guess, axis), -slope, load(mean, axis))
        for term in range(order):
            store(adams.trial, term * width + axis, difference)
            difference -= load(adams.differences, term * width + axis)
            difference *= 1 / (ahead - adams.times[term])
        store(adams.trial, order * width + axis, difference)
        squares = fma(difference, difference, squares)
    return abs(adams.integrals[order]) * math.sqrt(total(squares))


@device
def _accept(adams: Any, order: int, ahead: float) -> None:
    width = len(adams.state)
    for axis in range(0, width, WIDE):
        last = load(adams.trial, order * width + axis)
        store(adams.state, axis, fma(last, adams.integrals[order], load(adams.guess, axis)))
        for term in range(_ORDER):
            store(adams.differences, term * width + axis, load(adams.trial, term * width + axis))
    for term in range(_ORDER, 0, -1):
        adams.times[term] = adams.times[term - 1]
    adams.times[0] = ahead


@device
def _next_time(time: float, step: float, stop: float, reach: float) -> float:
    """About a step ahead, but leaving no sliver before the stop, and using the summary to the last."""
    if 0.3 * step < reach - time < step:
        return reach
    if abs(stop - time) <= 1.1 * abs(step):
        return stop
    return time + (step if abs(stop - time) > 2 * abs(step) else (stop - time) / 2)


@device
def _summary_fault(rough: Any, exact: Any, time: float, ahead: float) -> float:
    """The error that the summary adds to a path, from its error at `ahead`, which grows at least as time squared."""
    squares = 0.0
    for axis in range(len(exact)):
        squares += (rough[axis] - exact[axis]) ** 2
    return (math.sqrt(squares) + 1e-5) * min(time, ahead) ** 3 / (3 * max(ahead, _SHORTEST) ** 2)


@device
def _follow(
    field: Any, start: float, stop: float, tolerance: float, reach: float, adams: Any, lists: Any, scratch: Any
) -> Any:
    """Move `adams.state` by Adams's predictor and corrector, with one sum a step.

    Gives the steps' errors in tolerances, each magnified as the inverse magnifies it, and summed. Gives a shorter
    reach too, if the summary has misled this path and it must start again.
    """
    inverse, reach = stop > start, reach if reach > _FIRST else -1.0
    listed, count = lists.every, len(field.tiles) - 1
    time, step, order = start, 0.0, 0
    level, peak, magnified, factor = 0.0, 0.0, 0.0, 1.0  # level is the logarithm of the last kernel sum
    while True:
        ahead = _next_time(time, step, stop, reach)
        step, rise = ahead - time, math.exp(max(ahead, 1e-6))
        sharpness, slope = (rise - 1 / rise) / 2, (rise**2 - 1) / (rise**2 + 1)
        _predict(adams, order, time, step)
        for axis in range(len(scratch.point)):
            scratch.point[axis] = min(max(adams.guess[axis] / slope, -1e12), 1e12)
        rough, crossing = ahead <= reach, (ahead <= reach) != (time <= reach)
        if rough or crossing:
            everything = len(field.summary) - 1
            mass, shift, variance = kernel_mean(field.summary, lists.summary, everything, sharpness, level, scratch)
            for axis in range(0, len(scratch.mean), WIDE):
                store(adams.rough, axis, load(scratch.mean, axis))
        if crossing or not rough:
            if order and not inverse:
                # Along a path the kernel sum only grows as the kernel widens, so the last one bounds this one.
                least = level - 1e-5 * abs(level) + np.log2(min(4 * tolerance, 0.05) / len(field.tiles))
                count = list_near(field.boxes, field.tiles, scratch.point, sharpness, least, lists.near)
                listed, count = (lists.near, count) if count else (lists.every, len(field.tiles) - 1)
            mass, shift, variance = kernel_mean(field.tiles, listed, count, sharpness, level, scratch)
        peak = max(peak if inverse else 0.0, variance, slope**2)
        if crossing:
            # Where the kernel holds little but one centre, the summary looks better than it is at earlier times.
            fault = _summary_fault(adams.rough, scratch.mean, time, ahead) * max(0.5 * peak / max(variance, 1e-4), 1.0)
            if fault > 2 * tolerance:
                reach = 0.85 * min(time, ahead) * max(2 * tolerance / fault, 0.1) ** (1 / 3)
                if inverse:
                    return magnified, reach
        error = _correction(adams, order, ahead, slope, scratch.mean) / tolerance
        if not error > 2 or abs(step) < 2 * _SHORTEST:
            _accept(adams, order, ahead)
            # The velocity's largest derivative, which tells how fast neighbouring paths part.
            growth = math.exp(min((variance / max(slope, _FIRST) - slope) * abs(step), 10.0))
            factor *= growth
            share = max(error, 0.4)  # the tiles left out cause an error too
            magnified = magnified * growth + share if inverse else magnified + factor * share
            if ahead == stop:
                return magnified, np.inf
            time, level, order = ahead, shift + np.log2(mass), min(order + 1, _ORDER)
            if inverse and not rough:
                # A far centre's share only falls as the kernel narrows, so a dropped tile is never missed.
                least = mass * min(tolerance * sharpness, 0.05) / count
                listed, count = lists.near, prune(listed, count, scratch.terms, least, lists.near)
        wanted = abs(step) * min(max(0.9 / math.sqrt(math.sqrt(error)), 0.3), 2.0) if step else _FIRST
        # An outlier pulls only briefly, at a time near the inverse of its distance. No step may jump over that.
        longest = min(max(time * (0.7 if inverse else 0.4), 1.5 / field.radius), _LONGEST)
        step = math.copysign(min(max(_SHORTEST, wanted), longest), stop - start)


@kernel
def _move(
    field: Any, states: Any, start: float, stop: float, usual: float, adams: Any, lists: Any, scratch: Any
) -> None:
    axes = len(scratch.point)
    # A path whose magnified errors add up to more is followed again. In more dimensions that sum overstates more.
    allowed = 10 * min(axes, 5) * usual
    for row in range(len(states)):
        tolerance, reach, size = usual, field.reach, 1.0
        for axis in range(axes):
            size = max(size, abs(states[row, axis]) / 100)  # far out, only a relative tolerance can be met
        while True:
            for axis in range(len(adams.state)):
                adams.state[axis] = states[row, axis] if axis < axes else 0.0
            magnified, shorter = _follow(field, start, stop, tolerance * size, reach, adams, lists, scratch)
            if shorter < reach:
                reach = shorter
            elif magnified * tolerance > allowed and tolerance > _FINEST:
                finer = max(0.5 * allowed / magnified, _FINEST)
                tolerance, reach = finer, reach * (finer / tolerance) ** (1 / 3)
            else:
                break
        for axis in range(axes):
            states[row, axis] = adams.state[axis]


def move(field: FlowField, states: np.ndarray, start: float, stop: float, tolerance: float) -> None:
    """Carry each row of finite `states` from one time to the other, in place. `tolerance` is a step's."""
    scratch = make_scratch(field.tiles)
    width = len(scratch.mean)
    tables, vectors = aligned(2 * (_ORDER + 1) * width).reshape(2, -1), aligned(3 * width).reshape(3, -1)
    adams = _Adams(*np.zeros((2, _ORDER + 1)), *tables, *vectors)
    lists = _Lists(every_tile(field.tiles), every_tile(field.summary), every_tile(field.tiles))
    _move(field, states, start, stop, tolerance, adams, lists, scratch)
