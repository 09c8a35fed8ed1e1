"""Print how well simulations foretell holes that were left out, with and without a trend, as a Markdown table.

Needs ORECAST_TEST_DATA for the phosphate data; without it, only the oil sands are run.
"""

import os
from pathlib import Path

import numpy as np
from run import row, table

from orecast import datasets, read_samples, tools

CASES = {
    "No trend": {},
    "Trend": {"trend": True},
    "Trend, published tails": {"trend": True, "tail_correction": "published"},
}


def variables():
    yield "Oil sands", datasets.oil_sands(), "Bitumen"
    if folder := os.environ.get("ORECAST_TEST_DATA"):
        phosphate = read_samples(Path(folder, "data", "phosphate", "samples.csv"))
        yield from (("Phosphate", phosphate, name) for name in ("CAO", "P2O5"))


def left_out():
    table("Variable", "Run", "Largest deviation", "90% intervals hold", "CRPS", "Against no trend")
    for deposit, samples, variable in variables():
        plain = None
        for name, options in CASES.items():
            summary = (
                tools.CrossValidate(variable=variable, folds=4, uncertainty="none", **options)
                .run(samples)
                .tables["scores"]
            )
            deviation, coverage, crps = (summary[key][0] for key in ("largest_deviation", "coverage_90", "crps"))
            plain = plain or crps
            cells = (f"{deviation:.3f}", f"{coverage:.1%}", f"{crps:.3f}", f"{crps / plain - 1:+.1%}")
            row(f"{deposit} {variable}", name, *cells)


def histogram():
    table("Oil sands, drilled volume", "Mean against the declustered samples'", "Standard deviation")
    samples = datasets.oil_sands()
    grid = tools.BlockModel(cell=(80, 80, 3), max_distance=(200, 3)).run(samples).targets
    for name, options in CASES.items():
        result = tools.SGSSimulate(variable="Bitumen", uncertainty="none", **options).run(samples, grid)
        tables = (item for section in result.tool.sections(result) for item in section.items)
        mean, deviation = next(each for each in tables if hasattr(each, "columns")).columns["Declustered samples"][:2]
        drawn = result.realizations["Bitumen"][:, grid.mask].astype(np.float64)
        row(name, f"{drawn.mean() / mean - 1:+.1%}", f"{drawn.std(axis=1).mean() / deviation - 1:+.1%}")


if __name__ == "__main__":
    histogram()
    left_out()
