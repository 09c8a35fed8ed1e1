"""Drill known deposits again and again, and print how often P10 to P90 holds their true totals.

Walker Lake is the exhaustive example data. The other deposits are synthetic, and made with no code of Orecast's.
Arguments: the number of campaigns, and settings of SGSSimulate such as uncertainty=none.
"""

import sys
from functools import partial

import numpy as np
from measure import row, table
from scipy.signal import fftconvolve

from orecast import Grid, Samples, datasets, tools

NODE, BLOCK = 2.0, (3, 5, 5)


def spherical(random, shape, ranges, dip=0, nugget=0.0):
    """A standard normal field by z, y and x: white noise averaged over an ellipsoid as wide as the `ranges`."""
    z, y, x = np.ogrid[tuple(slice(-(half := (size > 1) * max(ranges) // 2), half + 1) for size in shape)]
    turned = (x + 1j * z) * np.exp(1j * np.radians(dip))
    inside = (turned.imag / ranges[0]) ** 2 + (y / ranges[1]) ** 2 + (turned.real / ranges[2]) ** 2 <= 0.25
    noise = random.normal(size=np.add(shape, inside.shape) - 1)
    smooth = fftconvolve(noise, inside / inside.sum() ** 0.5, "valid")
    return (1 - nugget) ** 0.5 * smooth + nugget**0.5 * random.normal(size=shape)


def walker_lake(_):
    text = datasets.csv_path("walker_lake").with_name("walker_lake_exhaustive.txt")
    return np.loadtxt(text)[None, 1::2, 1::2] / 100


def skewed(random):
    return np.exp(1.1 * spherical(random, (1, 140, 140), (1, 24, 40), nugget=0.25))


def sheet(random):
    return np.exp(0.9 * spherical(random, (24, 60, 60), (8, 30, 44), 25, 0.2))


def lenses(random):
    grade = np.exp(0.6 * spherical(random, (24, 60, 60), (5, 14, 14), 15, 0.25))
    return grade * np.where(spherical(random, grade.shape, (8, 26, 36), 15) > 0.4, 10, 1)


def drill(truth, random, spacing, infill=False):
    """One vertical hole at random in each square. Infill puts three more round each of the richest quarter."""
    size = np.array(truth.shape[1:])
    collars = np.argwhere(np.ones(size // spacing)) * spacing
    collars += random.integers(spacing, size=collars.shape)
    if infill:
        grades = truth.mean(axis=0)[tuple(collars.T)]
        more = collars[grades > np.quantile(grades, 0.75)].repeat(3, axis=0)
        more = (more + random.integers(-spacing // 2, spacing // 2 + 1, more.shape)).clip(0, size - 1)
        collars = np.unique(np.vstack([collars, more]), axis=0)
    holes, levels = np.argwhere(np.ones((len(collars), len(truth)))).T
    nodes = np.column_stack([levels, collars[holes]])
    return Samples((nodes[:, ::-1][:, : 2 + (len(truth) > 1)] + 0.5) * NODE, {"v": truth[tuple(nodes.T)]}, holes)


SCENARIOS = {
    "Walker Lake, 195 samples": (walker_lake, partial(drill, spacing=10)),
    "Walker Lake, with infill": (walker_lake, partial(drill, spacing=10, infill=True)),
    "Lognormal, 196 samples": (skewed, partial(drill, spacing=10)),
    "Dipping sheet, 36 holes": (sheet, partial(drill, spacing=10)),
    "Dipping sheet, 9 holes": (sheet, partial(drill, spacing=20)),
    "Lenses in waste, 25 holes": (lenses, partial(drill, spacing=12)),
}


def totals(blocks, cutoffs):
    """A row for each model: its mean grade, and its tonnes and its metal above each cut-off."""
    above = blocks[:, :, None] > cutoffs
    return np.column_stack([blocks.mean(axis=1), above.mean(axis=1), (above * blocks[:, :, None]).mean(axis=1)])


def campaign(deposit, drilling, seed, options):
    """The totals of the realizations, and the true ones."""
    random = np.random.default_rng([1, seed])
    truth = deposit(random)
    spans = np.minimum(BLOCK, truth.shape)
    counts, samples = truth.shape // spans, drilling(truth, random)
    true = truth.reshape(np.column_stack([counts, spans]).ravel()).mean(axis=(1, 3, 5)).reshape(1, -1)
    spans, counts = spans[::-1][: samples.dims], counts[::-1][: samples.dims]
    tool = tools.SGSSimulate(variable="v", seed=seed, block_grades=True, discretisation=spans, **options)
    drawn = tool.run(samples, Grid(np.zeros(samples.dims), NODE * spans, counts)).realizations["v"]
    cutoffs = np.quantile(true, [0.5, 0.8])
    return totals(drawn, cutoffs), totals(true, cutoffs)[0]


def scores(scenario, count, options):
    drawn, true = map(np.array, zip(*(campaign(*scenario, seed, options) for seed in range(count)), strict=True))
    low, high = np.quantile(drawn, [0.1, 0.9], axis=1, method="weibull")
    outside, errors = np.abs(true - true.clip(low, high)), drawn.mean(axis=1) - true
    interval, (mean, _, rich, *_) = np.mean((high - low + 10 * outside) / true), np.mean(errors / true, axis=0)
    return np.mean(outside == 0), np.abs(errors / drawn.std(axis=1)).max(), interval, mean, rich


if __name__ == "__main__":
    count, options = int(sys.argv[1]) if sys.argv[1:] else 30, dict(each.split("=") for each in sys.argv[2:])
    table("Deposit", "Inside", "Worst miss", "Interval score", "Bias of the mean", "Bias of the rich tonnes")
    for name, scenario in SCENARIOS.items():
        found = scores(scenario, count, options)
        row(name, *map(str.format, ("{:.0%}", "{:.1f}", "{:.2f}", "{:+.1%}", "{:+.0%}"), found))
