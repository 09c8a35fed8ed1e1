"""Thin a nickel laterite at random to 8 and to 30 of its 124 holes, and print what becomes of its tonnes and classes.

The data are in data/laterite under ORECAST_TEST_DATA. The blocks are the same in every run. Arguments: the number of
trials, and the first seed.
"""

import sys

import numpy as np
from measure import row, table
from rock_type_study import laterite

from orecast import Samples, tools

CUTOFF, DENSITY = 1.5, 1.5


def some_holes(samples, count, seed):
    """Without the composites of the one assay that is a misprint, at 184%."""
    kept = np.isin(samples.holes, np.random.RandomState(seed).choice(np.unique(samples.holes), count, replace=False))
    kept &= ~(samples["NI"] > 10)
    return Samples(
        samples.coords[kept], {name: each[kept] for name, each in samples.arrays.items()}, samples.holes[kept]
    )


def statement(samples, grid, domain, seed):
    """P10, P50 and P90 of the millions of tonnes above the cut-off, and the share of the blocks that is measured."""
    blocks = tools.SGSSimulate(variable="NI", domain=domain, block_grades=True, seed=seed).run(samples, grid)
    curve = tools.GradeTonnage(cutoffs=[CUTOFF], density=DENSITY).run(blocks).tables["grade_tonnage"]
    measured = tools.Classify().run(blocks).tables["classes"]["share"][0]
    return *(curve[f"tonnes_p{level}"][0] / 1e6 for level in (10, 50, 90)), measured


def main(trials=10, first=0):
    samples = some_holes(laterite(), 124, 0)
    grid = tools.BlockModel(cell=(50, 50, 2), max_distance=(50, 2)).run(samples).targets
    table("Domains", "Holes", "P10 to P90, Mt", "Hold the P50 of all holes", "Measured", "The most measured")
    for domain in ("", "LITH"):
        low, middle, high, measured = statement(samples, grid, domain, 1)
        name = "Rock types" if domain else "None"
        row(name, "124", f"{low:.2f} to {high:.2f}", "", f"{measured:.0%}", "")
        for count in (30, 8):
            seeds = range(first, first + trials)
            found = np.array([statement(some_holes(samples, count, seed), grid, domain, seed) for seed in seeds])
            held = np.count_nonzero((found[:, 0] <= middle) & (middle <= found[:, 2]))
            low, _, high, usual = np.median(found, axis=0)
            shares = f"{usual:.0%}", f"{found[:, 3].max():.0%}"
            row(name, str(count), f"{low:.2f} to {high:.2f}", f"{held} of {trials}", *shares)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
