"""What the domains of a solid gain in kriging copper at Babbitt, with a quarter of the holes left out in turn.

    python tests/benchmarks/wireframe_study.py FOLDER

The folder has the three tables and Mpz.stl. The solid was drawn on all the holes, also those that are left out.
"""

import sys
from pathlib import Path

import numpy as np

from orecast import read_samples, read_surface, read_table, tools


def main(folder):
    collars, solid = read_samples(folder / "collar_BABBITT.csv"), read_surface(folder / "Mpz.stl")
    surveys, assays = (read_table(folder / f"{name}_BABBITT.csv") for name in ("survey", "assay"))
    print("Unassayed core | Composites | Count | Error without | Error with | Gain | Bias without | Bias with")
    for unassayed in ("blank", "zero-if-unsampled"):
        holes = tools.DrillHoles(variables="CU", length=30, unassayed=unassayed, length_unit="ft")
        samples = holes.run(collars, surveys=surveys, intervals=assays, wireframes=solid).targets
        runs = [
            tools.CrossValidate(method="Krige", variable="CU", **more).run(samples).sample_arrays["CU_error"]
            for more in ({}, {"domain": "domain", "known_domains": True})
        ]
        scored = np.isfinite(runs).all(axis=0)
        for name in ("all", "Mpz", "outside"):
            rows = scored & ((samples["domain"] == name) | (name == "all"))
            weights = samples["CU_length"][rows]
            before, after = (np.average(each[rows] ** 2, weights=weights) ** 0.5 for each in runs)
            biases = " | ".join(f"{np.average(each[rows], weights=weights):+.3f}" for each in runs)
            errors = f"{before:.3f} | {after:.3f} | {1 - after / before:+.1%}"
            print(f"{unassayed} | {name} | {rows.sum():,} | {errors} | {biases}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
