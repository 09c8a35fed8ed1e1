"""The kernels of direct sequential simulation: drawing a node from the histogram, or from a soft sample's own."""

import math
from typing import Any, NamedTuple

import numpy as np

from orecast.compute.jit import device, kernel
from orecast.compute.lanes import NARROW, load, store
from orecast.simulation.histogram import LIMIT, DrawTables, gaussian_for, grade_at
from orecast.simulation.noise import normals, scramble
from orecast.simulation.sequence import NodeSums, weighted_sum

#: The scores at which a soft sample's own distribution is tabulated.
LOCAL_SCORES = np.linspace(-LIMIT, LIMIT, 71)
_POINTS = 24
_NODES, _SHARES = np.polynomial.hermite_e.hermegauss(9)
_SHARES = _SHARES / _SHARES.sum()


class SoftEvidence(NamedTuple):
    """What is known about the grade at each soft sample.

    A row of `likelihoods` holds the value seen; its error variance, as a constant and a factor of the squared grade;
    the least and most that the grade can be; and the scores between which the likelihood matters. If `local` has a
    row of quantiles instead, and its deviation, the draw is from those.
    """

    likelihoods: np.ndarray
    local: np.ndarray


NO_EVIDENCE = SoftEvidence(np.empty((0, 7)), np.empty((0, 1)))


@device
def _from_product(tables: DrawTables, centre: float, spread: float, seen: np.ndarray, noise: float, work: Any) -> float:
    """Draw from the kriged distribution times a likelihood, on a few points across the scores that both allow."""
    spread = max(spread, 0.02)
    first, last = max(seen[5], centre - 4.5 * spread), min(seen[6], centre + 4.5 * spread)
    if first >= last:
        first, last = seen[5], seen[6]
    step, highest = (last - first) / _POINTS, -np.inf
    for i in range(_POINTS):
        score = first + (i + 0.5) * step
        work[i] = -0.5 * ((score - centre) / spread) ** 2
        if seen[1] < np.inf:
            grade = grade_at(tables.grades, score)
            variance = seen[1] + seen[2] * grade * grade
            work[i] -= 0.5 * ((grade - seen[0]) ** 2 / variance + math.log(variance))
        highest = max(highest, work[i])
    total = 0.0
    for i in range(_POINTS):
        work[i] = math.exp(work[i] - highest)
        total += work[i]
    left, i = total * 0.5 * math.erfc(-noise / math.sqrt(2)), 0
    while i < _POINTS - 1 and left > work[i]:
        left -= work[i]
        i += 1
    grade = grade_at(tables.grades, first + step * (i + min(left / max(work[i], 1e-300), 1.0)))
    return min(max(grade, seen[3]), seen[4])


@device
def _centre(i: float, spread: float) -> float:
    """The `i`th trial centre in a sample's own distribution. It is 0 if that is no wider than the kriged spread."""
    return (2 * i / (_POINTS - 1) - 1) * 2.5 * math.sqrt(1 - spread * spread)


@device
def _from_own(quantiles: np.ndarray, spread: float, mean: float, noise: float, work: Any) -> float:
    """Draw from a sample's own distribution with the kriged mean, or as near as it goes. `work` has the means."""
    i = 0
    while i < _POINTS - 2 and mean > work[i + 1]:
        i += 1
    share = min(max((mean - work[i]) / max(work[i + 1] - work[i], 1e-300), 0.0), 1.0)
    return grade_at(quantiles, _centre(i + share, spread) + spread * noise)


@kernel
def advance(
    steps: NodeSums,
    targets: np.ndarray,
    spreads: Any,
    noise: Any,
    tables: DrawTables,
    evidence: SoftEvidence,
    values: np.ndarray,
) -> int:
    """Draw a chunk of the path. Returns how many draws could not have their kriged moments."""
    (levels, deviations), (key, start, numbers) = spreads, noise
    drawn, work, missed = np.empty((2, len(numbers)), np.float32), np.empty(_POINTS), 0
    for node, target in enumerate(targets):
        bits = scramble(key, start + node)
        for block in range(0, len(numbers), NARROW):
            store(drawn, block, weighted_sum(steps, node, values, block))
            store(drawn, len(numbers) + block, normals(bits, load(numbers, block)))
        if len(evidence.local) and evidence.local[target, -1] >= 0:
            quantiles, spread = (
                evidence.local[target, :-1],
                min(deviations[node] / (evidence.local[target, -1] + 1e-300), 1.0),
            )
            for i in range(_POINTS):
                work[i] = 0.0
                for j in range(len(_NODES)):
                    work[i] += _SHARES[j] * grade_at(quantiles, _centre(i, spread) + spread * _NODES[j])
            for i in range(values.shape[1]):
                values[target, i] = _from_own(quantiles, spread, drawn[0, i], drawn[1, i], work)
            continue
        for i in range(values.shape[1]):
            centre, spread, beyond = gaussian_for(tables, levels[node], drawn[0, i])
            if len(evidence.likelihoods):
                values[target, i] = _from_product(
                    tables, centre, spread, evidence.likelihoods[target], drawn[1, i], work
                )
            else:
                values[target, i] = grade_at(tables.grades, centre + spread * drawn[1, i])
                missed += beyond
    return missed
