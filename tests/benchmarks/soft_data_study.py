"""Print how DSS fares on Walker Lake with soft samples of several faults, and on skewed grades, as Markdown tables."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from run import row, table

from dense import gaussian_field
from orecast import Grid, Samples, datasets, tools
from orecast.compute.job import Job
from orecast.spatial.assays import collect_assays
from orecast.studies.walker_lake import MODEL
from orecast.transforms.decluster import decluster
from orecast.validation.scores import score


def blocks(values):
    return values.reshape(-1, 60, 5, 52, 5).mean(axis=(2, 4)).reshape(-1, 60 * 52)


def faults():
    table("Soft samples", "RMSE of blocks", "Mean", "90% intervals hold: nodes", "Blocks")
    hard, soft, grid = datasets.walker_lake_study()
    truth, random = grid.arrays["truth"], np.random.RandomState(0)
    true = truth[((soft.coords - 1) @ (1, 260)).astype(int)]
    cases = {
        "None": None,
        "25% high, ±10%": soft["V"],
        "30% low, ±10%": soft["V"] * 0.7 / 1.25,
        "Plus 2, error 0.3": true + random.normal(2, 0.3, len(true)),
        "Error 3": true + random.normal(0, 3, len(true)),
        "Lognormal error of 95%": true * random.lognormal(-0.32, 0.8, len(true)),
        "Pure noise": random.permutation(soft["V"]),
    }
    for name, values in cases.items():
        given = None if values is None else Samples(soft.coords, {"V": values})
        drawn = tools.DSSLocalPDF(variable="V", model=MODEL).run(hard, grid, soft=given).realizations["V"]
        nodes, averaged = score(drawn, truth), score(blocks(drawn), blocks(truth)[0])
        error = np.sqrt(np.mean(averaged.errors**2))
        row(name, f"{error:.2f}", f"{drawn.mean():.2f}", f"{nodes.coverage(0.9):.0%}", f"{averaged.coverage(0.9):.0%}")


def skewed():
    table("Deviation of the logarithm", "Nugget", "Mean, five deposits", "Variance")
    for spread, nugget in ((0.8, 0.5), (1.0, 0.5), (1.4, 0.6)):
        ratios = []
        for seed in range(5):
            coords = np.random.default_rng(seed).uniform(0, 400, (800, 2))
            values = np.exp(spread * gaussian_field(f"{nugget} nugget + {1 - nugget} spherical(60)", coords, seed))
            result = tools.DSSLocalPDF(variable="v", uncertainty="none").run(
                Samples(coords, {"v": values}), Grid((0, 0), 4, (100, 100))
            )
            assays = collect_assays(result.samples, "v", "auto", Job())
            weights = decluster(assays, Job())
            mean, drawn = weights.mean(assays.values), result.realizations["v"].astype(np.float64)
            ratios.append((drawn.mean() / mean - 1, drawn.var() / weights.mean((assays.values - mean) ** 2) - 1))
        row(
            str(spread), str(nugget), *(", ".join(f"{each:+.0%}" for each in column) for column in np.transpose(ratios))
        )


if __name__ == "__main__":
    faults()
    skewed()
