"""Counter-based normal draws: each is a function of the seed, the node and the realization, and of nothing else."""

import math
from typing import Any

import numpy as np

from orecast.compute.jit import device
from orecast.compute.lanes import fma, maximum, recast, splat, sqrt, to_float32

_LOG_SERIES = tuple(2 / power for power in (9, 7, 5, 3, 1))
_SINE_SERIES = tuple((-1) ** (power // 2) / math.factorial(power) for power in (11, 9, 7, 5, 3, 1))


def stream(seed: int, *purpose: int) -> int:
    """A key for one use of a seed."""
    return int(np.random.SeedSequence([seed, *purpose]).generate_state(1, np.uint64)[0] >> np.uint64(1))


@device
def scramble(key: int, counter: int) -> Any:
    """64 random bits: SplitMix64 (Steele, Lea and Flood 2014) at a given place in its sequence."""
    bits = np.uint64(key) + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> np.uint64(31)


@device
def _mix(bits: Any) -> Any:
    bits = (bits ^ bits >> 16) * 0x7FEB352D
    bits = (bits ^ bits >> 15) * 0x846CA68B
    return bits ^ bits >> 16


@device
def polar(node_bits: Any, realizations: Any) -> Any:
    """For each lane of uint32 realization numbers, an exponential draw of mean 2 and an angle within a right angle."""
    first = _mix(_mix(realizations + node_bits) ^ node_bits >> np.uint64(32))
    second = _mix(first + (node_bits >> np.uint64(16)))
    uniform = recast((to_float32(first >> 1) + 0.5) * 2.0**-31)
    # Split into a power of two and a factor between 0.707 and 1.414, whose logarithm is a short series.
    power = (uniform - 0x3F3504F3) & 0xFF800000
    factor = recast(uniform - power)
    ratio = (factor - 1.0) / (factor + 1.0)
    series = splat(np.float32(0))
    for coefficient in _LOG_SERIES:
        series = fma(series, ratio * ratio, coefficient)
    logarithm = fma(to_float32(power), math.log(2) / 2**23, series * ratio)
    return maximum(-2.0 * logarithm, 0.0), to_float32(second) * (math.pi / 2**32)


@device
def normals(node_bits: Any, realizations: Any) -> Any:
    """A standard normal draw for each of those lanes, by Box and Muller. They reach 6.6."""
    squared, angle = polar(node_bits, realizations)
    sine = splat(np.float32(0))
    for coefficient in _SINE_SERIES:
        sine = fma(sine, angle * angle, coefficient)
    return sqrt(squared) * sine * angle
