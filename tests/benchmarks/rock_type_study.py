"""Print how well PGSDomains, with its defaults, predicts the rock types in holes that it has not seen.

Needs ORECAST_TEST_DATA. The arguments are the seeds of the splits, by default 1, 2 and 3.
"""

import os
import sys
from itertools import product
from pathlib import Path

import numpy as np
from measure import row, table
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import cKDTree

from orecast import Samples, read_samples, tools

DEPOSITS = {"Phosphate": ("phosphate", "LITO"), "Oil sands": ("oilsands", "Facies")}
LEFT_OUT = 0.2


def split(samples, variable, seed):
    """The samples of most holes, and the logged ones of the others."""
    holes = np.unique(samples.holes)
    out = np.isin(samples.holes, np.random.RandomState(seed).choice(holes, round(LEFT_OUT * len(holes)), False))
    return [
        Samples(samples.coords[rows], {variable: samples[variable][rows]}, samples.holes[rows])
        for rows in (~out, out & (names_of(samples, variable) != ""))
    ]


def names_of(samples, variable):
    return np.array([each if isinstance(each, str) else f"{each:g}".replace("nan", "") for each in samples[variable]])


def brier(probabilities, truth):
    return np.mean(np.sum((probabilities - truth) ** 2, axis=1))


def curve(heights, indicators, smoothing):
    """The vertical proportion curve by elevation, as a function."""
    totals = np.zeros((int(np.ptp(heights)) + 1, indicators.shape[1]))
    np.add.at(totals, (heights - heights.min()).astype(int), indicators)
    totals = gaussian_filter1d(totals, smoothing, axis=0) + 1e-6 * indicators.mean(axis=0)
    totals /= totals.sum(axis=1, keepdims=True)
    return lambda at: totals[np.clip(at - heights.min(), 0, len(totals) - 1).astype(int)]


def kriged(known, residuals, targets, ranges, nugget):
    """Simple kriging from 24 neighbours, with an exponential variogram."""
    known, targets = known / ranges, targets / ranges
    distances, near = cKDTree(known).query(targets, 24)
    between = np.linalg.norm(known[near][:, None] - known[near][:, :, None], axis=-1)
    matrices = (1 - nugget) * np.exp(-3 * between) + nugget * np.eye(24)
    weights = np.linalg.solve(matrices, (1 - nugget) * np.exp(-3 * distances)[..., None])
    return np.sum(weights * residuals[near], axis=1)


def rivals(known, unseen, variable, types):
    """The scores of the curve and of indicator kriging of its residuals, each at its best in hindsight."""
    logged = names_of(known, variable) != ""
    coords, indicators = known.coords[logged], (names_of(known, variable)[logged, None] == types).astype(float)
    truth = names_of(unseen, variable)[:, None] == types
    curves = [curve(coords[:, 2], indicators, smoothing) for smoothing in (2, 4, 8, 16, 32)]
    best = min(curves, key=lambda each: brier(each(unseen.coords[:, 2]), truth))
    prior, residuals, scores = best(unseen.coords[:, 2]), indicators - best(coords[:, 2]), []
    for across, ratio in product((200, 500, 1200), (4, 12, 36)):
        found = np.maximum(prior + kriged(coords, residuals, unseen.coords, (across, across, across / ratio), 0.2), 0)
        scores.append(brier(found / found.sum(axis=1, keepdims=True), truth))
    return brier(prior, truth), min(scores)


def ours(known, unseen, variable, types, **options):
    result = tools.PGSDomains(variable=variable, **options).run(known, Samples(unseen.coords))
    found = [result.arrays.get(f"{variable}_probability_{name}", np.zeros(len(unseen))) for name in types]
    return brier(np.transpose(found), names_of(unseen, variable)[:, None] == types), result


def deposits():
    for name, (folder, variable) in DEPOSITS.items():
        samples = read_samples(Path(os.environ["ORECAST_TEST_DATA"], "data", folder, "samples.csv"))
        yield name, samples, variable, np.array(sorted(set(names_of(samples, variable)) - {""}))


if __name__ == "__main__":
    table("Deposit", "Split", "Vertical curve", "Indicator kriging of its residuals", "PGSDomains")
    for name, samples, variable, types in deposits():
        for seed in map(int, sys.argv[1:] or "123"):
            known, unseen = split(samples, variable, seed)
            plain, kriging = rivals(known, unseen, variable, types)
            scores = kriging, ours(known, unseen, variable, types)[0]
            row(name, str(seed), f"{plain:.3f}", *(f"{each:.3f} ({each / plain - 1:+.0%})" for each in scores))
