"""Print the speed and the error of the inverse flow, against a plain all-pairs loop, as Markdown tables.

Set ORECAST_TEST_DATA to add the phosphate.
"""

import math
import os
import sys
from functools import partial
from pathlib import Path

import numba
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from measure import in_turn, row, table

from exact_flow import PHOSPHATE, exact, ore, skewed_clusters, whitened
from orecast.compute.job import Job
from orecast.transforms.flow import Flow

POINTS, PLAIN, CHECKED, STEPS = 100_000, 400, 1000, 30


@numba.njit
def velocity(centres, weights, x, t):
    count, axes = centres.shape
    s, exponents, mean, mass = 0.1 + t, np.empty(count), np.zeros(axes), 0.0
    for i in range(count):
        squares = 0.0
        for k in range(axes):
            squares += (x[k] - (1 - t) * centres[i, k]) ** 2
        exponents[i] = squares * (-0.5 / s**2)
    top = exponents.max()
    for i in range(count):
        term = weights[i] * math.exp(exponents[i] - top)
        mass += term
        for k in range(axes):
            mean[k] += term * centres[i, k]
    mean /= mass
    return (x - (1 - t) * mean) / s - mean


@numba.njit(parallel=True)
def plain(centres, weights, points):
    moved = np.empty_like(points)
    for place in numba.prange(len(points)):
        x = points[place].copy()
        for step in range(STEPS):
            first = velocity(centres, weights, x, 1 - step / STEPS)
            second = velocity(centres, weights, x - first / STEPS, 1 - (step + 1) / STEPS)
            x = x - (first + second) / (2 * STEPS)
        moved[place] = x
    return moved


def cases():
    for count in 5000, 10_000:
        yield "Normal", whitened(np.random.RandomState(0).normal(size=(count, 5)))[0]
    yield "Skewed clusters", skewed_clusters(5000, 5)
    if folder := os.environ.get("ORECAST_TEST_DATA"):
        shares, basis = ore(Path(folder), PHOSPHATE[0], "P2O5 CAO FE2O3 SIO2 AL2O3", 100)
        yield "Phosphate, five oxides", whitened(np.log(shares[::2]) @ basis.T)[0]


def fit(centres, weights):
    return Flow(centres, weights).forward(centres, Job())


def errors(moved, truth):
    gaps = np.linalg.norm(moved[: len(truth)] - truth[: len(moved)], axis=1)
    return ", ".join(f"{gap:.4f}" for gap in np.quantile(gaps, [0.5, 0.99, 1]))


def main():
    print(f"Five dimensions. Orecast inverts {POINTS:,} standard normal points; the plain loop, the first {PLAIN}.")
    print(f"Errors are the median, 99th percentile and largest distance from an exact integration of {CHECKED:,}")
    print(f"points ({PLAIN} for the plain loop), in whitened units.")
    table(
        *("Samples", "Count", "Fit and forward, s", "Inverse, µs a point", "Plain loop, µs a point", "Times as fast"),
        *("Error", "Plain loop's error", "Samples' worst round trip"),
    )
    points = np.random.RandomState(1).normal(size=(POINTS, 5))
    for name, centres in cases():
        centres, weights = np.ascontiguousarray(centres), np.ones(len(centres))
        flow = Flow(centres, weights)
        flow.inverse(points[:1], Job()), plain(centres, weights, points[:1])
        (fitting, ours, theirs), (scores, moved, plainly) = in_turn(
            partial(fit, centres, weights),
            partial(flow.inverse, points, Job()),
            partial(plain, centres, weights, points[:PLAIN]),
        )
        ours, theirs = ours / POINTS * 1e6, theirs / PLAIN * 1e6
        truth = exact(centres, weights, points[:CHECKED], 1, 0)
        trip = np.linalg.norm(flow.inverse(scores, Job()) - centres, axis=1).max()
        assert trip < 0.01 and np.isfinite(moved).all()
        row(
            *(name, f"{len(centres):,}", f"{fitting:.2f}", f"{ours:.1f}", f"{theirs:,.0f}", f"{theirs / ours:.0f}"),
            *(errors(moved, truth), errors(plainly, truth), f"{trip:.4f}"),
        )


if __name__ == "__main__":
    main()
