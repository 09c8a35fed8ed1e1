"""Kriging estimates and variances at targets."""

from collections.abc import Callable

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.errors import counted
from orecast.kriging.lengths import length_errors
from orecast.kriging.solver import Solution, Solver, note_regularised
from orecast.spatial.assays import Assays
from orecast.spatial.search import Neighbourhood, Search
from orecast.spatial.sites import Sites
from orecast.variogram.model import Model

# A kriging variance of this many sills means that the neighbours cannot fix the trend at the target.
WILD = 100


@kernel
def _weighted_sums(solution: Solution, values: np.ndarray, sums: np.ndarray) -> None:
    for row in range(len(sums)):
        total = 0.0
        for i in range(solution.counts[row]):
            total += solution.weights[row, i] * values[np.uint64(solution.found[row, i])]
        sums[row] = total if solution.counts[row] else np.nan


def krige(
    assays: Assays,
    sites: Sites,
    model: Model,
    search: Search,
    job: Job,
    degree: int | None,
    mean: float | Callable[[np.ndarray], np.ndarray] = 0.0,
    trend_only: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """The estimate and its variance at every target; NaN where it is masked or has no neighbour.

    `degree` and `trend_only` are the solver's. `mean` is for simple kriging. If it is a function of points in the
    frame of the assays, then the departures from it are kriged.
    """
    neighbourhood = Neighbourhood(search, assays.coords, job, assays.holes)
    errors = length_errors(assays, model, job)
    solver = Solver(model, neighbourhood, degree, sites.dims, trend_only, errors=errors)
    ordinary = Solver(model, neighbourhood, 0, trend_only=trend_only, errors=errors)
    residuals = (assays.values - (mean(assays.coords) if callable(mean) else mean))[neighbourhood.order]
    wanted = np.r_[sites.free, sites.on_samples[0]] if trend_only else sites.free
    targets = wanted[sites.curve_order(wanted, neighbourhood.matrix, job.quiet())]
    estimate, variance = np.full(sites.count, np.nan), np.full(sites.count, np.nan)

    def solve(solver: Solver, targets: np.ndarray) -> Solution:
        solution = solver.solve(neighbourhood.matrix @ sites.local(targets).T, 0, len(targets))
        sums = np.empty(len(targets))
        _weighted_sums(solution, residuals, sums)
        estimate[targets] = (mean(sites.local(targets)) if callable(mean) else mean) + sums
        variance[targets] = np.where(solution.counts > 0, solution.variances, np.nan)
        return solution

    def work(start: int, stop: int) -> tuple[int, int]:
        solution = solve(solver, targets[start:stop])
        wild = targets[start:stop][(solution.variances > WILD * model.sill) & (solution.counts > 0)]
        if len(wild):
            solve(ordinary, wild)
        return int(solution.regularised.sum()), len(wild)

    tallies = list(job.chunks(work, len(targets), solver.chunk))
    note_regularised(sum(regularised for regularised, _ in tallies), job)
    if flattened := sum(wild for _, wild in tallies):
        job.caution(
            f"At {counted(flattened, 'target')} the neighbours could not fix a trend (too few, on one line or plane, "
            "or too far away), so ordinary kriging was used there.",
            "targets-without-trend",
        )
    for values, at_samples in ((estimate, assays.values), (variance, np.zeros(len(assays)))):
        sites.complete(values, None if trend_only else at_samples)
    return estimate, variance
