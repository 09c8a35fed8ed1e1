"""The likelihoods of soft samples, which are simulated before the targets (Narciso et al. 2019)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from orecast.compute.job import Job
from orecast.kriging.solver import Solution, Solver
from orecast.simulation.direct_draws import LOCAL_SCORES, SoftEvidence
from orecast.simulation.histogram import LIMIT, DrawTables
from orecast.simulation.sequence import PathSystems
from orecast.spatial.search import nearest_others
from orecast.spatial.soft import SoftAssays


@dataclass(frozen=True)
class SoftNodes:
    """Soft samples ready to draw. Until one is drawn, it stands in as the value `seen` with an error of `variance`."""

    assays: SoftAssays
    evidence: SoftEvidence
    seen: np.ndarray
    variance: np.ndarray


def weighed(
    soft: SoftAssays, tables: DrawTables, calibrated: np.ndarray | None = None, local: np.ndarray | None = None
) -> SoftNodes:
    """Each sample's likelihood: from its own deviation or interval, or for the plain ones as `calibrated`."""
    seen, variance = soft.values.copy(), soft.deviations**2
    growth = np.zeros(len(soft))
    if calibrated is not None:
        seen[soft.plain], variance[soft.plain], growth[soft.plain] = calibrated
    bounded = ~np.isfinite(seen + variance)
    variance, seen = np.where(bounded, np.inf, variance), np.nan_to_num(seen)
    low, high = np.where(variance == 0, seen, soft.low), np.where(variance == 0, seen, soft.high)
    variance = np.maximum(variance, (1e-6 * (tables.high - tables.low)) ** 2)
    errors = 4.5 * np.sqrt(variance + growth * seen**2)
    least, most = np.maximum(low, seen - errors), np.minimum(high, seen + errors / (1 - 4 * np.sqrt(growth)))
    step = 2 * LIMIT / (len(tables.grades) - 1)
    first = np.minimum(np.searchsorted(tables.grades, least) * step - LIMIT - step, LIMIT - step)
    last = np.maximum(np.searchsorted(tables.grades, most, "right") * step - LIMIT, step - LIMIT)
    likelihoods = np.column_stack([seen, variance, growth, low, high, first, np.maximum(last, first + step)])
    # An interval stands in as a uniform distribution over the part of it that the histogram covers.
    ends = np.clip([low, high], tables.low, tables.high)
    variance = np.where(bounded, np.diff(ends, axis=0)[0] ** 2 / 4, variance + growth * seen**2)
    evidence = SoftEvidence(likelihoods, np.empty((0, 1)) if local is None else local)
    if local is not None:
        variance = np.where(local[:, -1] >= 0, np.inf, variance)
    return SoftNodes(soft, evidence, np.where(bounded, ends.mean(axis=0), seen), variance)


def local_distributions(soft: SoftAssays, gaussian: bool, neighbours: int, floor: float, job: Job) -> np.ndarray:
    """Per sample, quantiles at LOCAL_SCORES and then a deviation, from the nearest soft values or its own moments.

    The Gaussian ones are truncated at `floor`. A sample that is only an interval gets the deviation -1.
    """
    valued = np.flatnonzero(np.isfinite(soft.values))
    rows = np.full((len(soft), len(LOCAL_SCORES) + 1), -1.0)
    if not len(valued):
        return rows
    values, levels = soft.values[valued], ndtr(np.clip(LOCAL_SCORES, -4, 4))
    near = values[:, None]
    if len(valued) > 1:
        near = np.column_stack([values, values[nearest_others(soft.coords[valued], neighbours - 1, job)]])
    own = np.isfinite(soft.deviations[valued])
    mean, deviation = np.where(own, values, near.mean(axis=1)), np.where(own, soft.deviations[valued], near.std(axis=1))
    cut = np.minimum(ndtr((floor - mean) / np.maximum(deviation, 1e-150)), 1 - 1e-9)[:, None]
    quantiles = mean[:, None] + deviation[:, None] * ndtri(cut + (1 - cut) * levels)
    if not gaussian:
        quantiles[~own] = np.quantile(near, levels, axis=1).T[~own]
    rows[valued] = np.column_stack([np.maximum(quantiles, floor), deviation])
    rows[np.isfinite(soft.low) | np.isfinite(soft.high), -1] = -1
    return rows


class SoftSystems:
    """Kriging a soft sample from the hard ones, the soft ones drawn before it, and the noisy values of the rest.

    Leaving out the rest, as the paper does, would throw away most of the evidence on the early ones.
    """

    def __init__(self, sequence: PathSystems, nodes: SoftNodes, solver: Solver, sill: float, mean: float) -> None:
        self._sequence, self._solver, self._mean = sequence, solver, mean
        blank = np.zeros(sequence.near.samples)
        self._seen = np.r_[blank, nodes.seen[sequence.path]]
        self._errors = np.r_[blank, nodes.variance[sequence.path] / sill]

    def solve(self, start: int, stop: int) -> tuple[Solution, np.ndarray]:
        """The solution over the earlier points, and the part of each estimate that the later ones and the mean give."""
        near = self._sequence.near
        start, stop = near.samples + start, near.samples + stop
        (earlier, counts), (later, total) = near.find(near.points, start, stop), near.find_any(start, stop)
        columns = np.arange(near.width)
        useful = (columns < total[:, None]) & (later > np.arange(start, stop)[:, None]) & (self._errors[later] < 100)
        keep = np.hstack([columns < counts[:, None], useful])
        found = np.take_along_axis(np.hstack([earlier, later]), np.argsort(~keep, axis=1, kind="stable"), axis=1)
        waiting = np.arange(2 * near.width) >= counts[:, None]
        errors = np.where(waiting, np.minimum(self._errors[found], 100), 0.0)
        solution = self._solver.solve_with(near.points, start, found, keep.sum(axis=1, dtype=np.int32), errors)
        offsets = np.sum(solution.weights * self._seen[found] * waiting, axis=1)
        return solution._replace(counts=counts), offsets + (1 - solution.weights.sum(axis=1)) * self._mean
