"""How well the residual's model is found under a trend. Arguments: the number of seeds, and the method."""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from dense import assays_of
from orecast.compute.job import Job
from orecast.trend.residual_fit import fit_residual_model
from trended import drill_pattern, errors, residual_field, scattered, smooth_trend

LAYOUTS = {
    "1,200 points, 14 m apart": lambda seed: scattered(1200, seed),
    "400 points, 25 m apart": lambda seed: scattered(400, seed),
    "100 holes, 50 m apart": lambda seed: drill_pattern(10, 50, 40, seed),
    "49 holes, 40 m apart": lambda seed: drill_pattern(7, 40, 30, seed),
    "196 holes, 25 m apart": lambda seed: drill_pattern(14, 25, 60, seed, step=2),
}
POINTS, FEW_POINTS, HOLES, FEW_HOLES, CLOSE_HOLES = LAYOUTS
CASES = [
    (POINTS, "0.1 nugget + 0.35 spherical(60)"),
    (POINTS, "0.1 nugget + 0.35 spherical(100, 50; 30)"),
    (POINTS, "0.1 nugget + 0.35 exponential(80, 40; 120)"),
    (FEW_POINTS, "0.05 nugget + 0.4 spherical(100, 50; 60)"),
    (HOLES, "0.1 nugget + 0.35 spherical(100, 100, 8)"),
    (HOLES, "0.1 nugget + 0.35 spherical(160, 80, 10; 30)"),
    (HOLES, "0.1 nugget + 0.35 exponential(160, 80, 10; 120)"),
    (FEW_HOLES, "0.1 nugget + 0.35 spherical(80, 80, 8)"),
    (CLOSE_HOLES, "0.1 nugget + 0.35 spherical(120, 60, 20; 70)"),
    (CLOSE_HOLES, "0.1 nugget + 0.35 spherical(120, 60, 12; 70, -20)"),
    (HOLES, "0.1 nugget + 0.35 spherical(160, 80, 7; 120, -20)"),
]


def main(seeds=10, method="guided"):
    print("| Samples | Residual | Total sill | Range | Azimuth | CPU |\n|---|---|---|---|---|---|")
    for layout, truth in CASES:
        rows = []
        for seed in range(int(seeds)):
            coords = LAYOUTS[layout](seed)
            assays = assays_of(coords, smooth_trend(coords) + residual_field(truth, coords, seed))
            began = time.process_time()
            fitted = fit_residual_model(assays, assays.values, 1, Job(threads=1), method)
            rows.append((*errors(fitted, truth), time.process_time() - began))
        sill, major, azimuth, seconds = np.median(rows, axis=0)
        turn = f"{azimuth:.0f}°" if ";" in truth else ""
        print(f"| {layout} | `{truth}` | {sill:.0%} | {major:.0%} | {turn} | {seconds:.1f} s |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
