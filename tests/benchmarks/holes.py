"""Print how well the defaults predict holes that were left out, as a Markdown table: all deposits, or those named.

Each deposit is a CSV file with the columns hole, x, y, z and grade, in scorecard/deposits under ORECAST_TEST_DATA.
The scores use no code of Orecast's own checks, so that they test those too.
"""

import os
import sys
from pathlib import Path

import numpy as np
from measure import row, table
from scipy.spatial import cKDTree

from orecast import Samples, read_samples, tools

FOLDS, REALIZATIONS, NEAREST = 4, 100, 200
COLUMNS = {
    "Kriging": "{:.2f}",
    "Simulation": "{:.2f}",
    "CRPS": "{:.3f}",
    "Bias": "{:+.1%}",
    "Holes inside": "{:.0%}",
}


def inverse_distance(known, targets):
    gaps, rows = cKDTree(known.coords).query(targets.coords, min(NEAREST, len(known)))
    weights = np.maximum(gaps, 1e-3) ** -2
    return np.sum(weights * known["grade"][rows], axis=1) / weights.sum(axis=1)


def predictions(samples, holes):
    """Rows of estimates by inverse distance and by kriging, then the realizations, each made without its own fold."""
    folds = (np.random.RandomState(0).permutation(holes.max() + 1) % FOLDS)[holes]
    made = np.empty((2 + REALIZATIONS, len(samples)))
    for fold in range(FOLDS):
        tested = folds == fold
        known = Samples(samples.coords[~tested], {"grade": samples["grade"][~tested]}, holes[~tested])
        targets = Samples(samples.coords[tested])
        made[0, tested] = inverse_distance(known, targets)
        made[1, tested] = tools.Krige(variable="grade").run(known, targets).arrays["grade_estimate"]
        simulation = tools.SGSSimulate(variable="grade", realizations=REALIZATIONS)
        made[2:, tested] = simulation.run(known, targets).realizations["grade"]
    return made


def mean_crps(drawn, truth):
    """The mean miss of a realization, less half the mean difference between two of them."""
    below = np.arange(1, len(drawn))
    between = (below * below[::-1]) @ np.diff(np.sort(drawn, axis=0), axis=0) / (len(drawn) * (len(drawn) - 1))
    return np.mean(np.abs(drawn - truth)) - between.mean()


def holes_inside(drawn, truth, holes):
    """The share of holes whose true mean lies from P10 to P90. Sums rank as means do."""
    true, *simulated = (np.bincount(holes, values) for values in (truth, *drawn))
    low, high = np.quantile(simulated, [0.1, 0.9], axis=0, method="weibull")
    return np.mean((low <= true) & (true <= high))


def scores(file):
    samples = read_samples(file)
    truth, holes = samples["grade"], np.unique(samples.holes, return_inverse=True)[1]
    made = predictions(samples, holes)
    drawn = made[2:]
    baseline, kriging, simulation = np.linalg.norm([*made[:2], drawn.mean(axis=0)] - truth, axis=1)
    spread = mean_crps(drawn, truth) / truth.std(), drawn.mean() / truth.mean() - 1, holes_inside(drawn, truth, holes)
    return kriging / baseline, simulation / baseline, *spread


if __name__ == "__main__":
    folder = Path(os.environ.get("ORECAST_TEST_DATA", ""), "scorecard", "deposits")
    files = [folder / f"{name}.csv" for name in sys.argv[1:]] or sorted(folder.glob("*.csv"))
    if not files:
        sys.exit("No deposit was found; set ORECAST_TEST_DATA to a folder that has scorecard/deposits.")
    table("Deposit", *COLUMNS)
    found = []
    for file in files:
        found.append(scores(file))
        row(file.stem, *map(str.format, COLUMNS.values(), found[-1]))
    row("Mean", *map(str.format, COLUMNS.values(), np.mean(found, axis=0)))
