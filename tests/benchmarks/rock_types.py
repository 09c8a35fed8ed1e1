"""Print the tables of PGSDomains' speed: all, or those named among speed, whole and scaling.

Needs the `benchmark` extra, and a machine with nothing else to do. Memory is read as Linux gives it.
"""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from measure import in_new_process, in_turn, row, table
from scipy.signal import fftconvolve
from scipy.special import ndtri
from workloads import NEIGHBOURS

from orecast import Grid, Samples, tools

RANGES = (130, 75, 7)
MODEL, RULE = f"1 spherical{RANGES}", "field1(0, field2(1, 2, 3))"


def workload(side=100, holes=100):
    """Vertical holes of 50 samples in a grid of `side` by `side` by 25 blocks, with four types cut from two fields."""
    rng = np.random.default_rng(0)
    names = np.repeat(np.arange(holes), 50)
    coords = np.column_stack([rng.uniform(0, 10 * side, (holes, 2))[names], np.tile(np.arange(50) / 2 + 0.25, holes)])
    # Noise averaged over an ellipsoid has a spherical variogram, with the ellipsoid's diameters as ranges.
    step = np.array([5, 5, 0.5])
    ball = sum(axis**2 for axis in np.ix_(*(np.arange(-14, 15) * 2 * each for each in step / RANGES))) <= 1
    first, second = (
        fftconvolve(rng.normal(size=(2 * side + 28, 2 * side + 28, 78)), ball / np.sqrt(ball.sum()), "valid")[
            tuple((coords // step).astype(int).T)
        ]
        for _ in range(2)
    )
    types = np.where(first < ndtri(0.25), 0, 1 + np.searchsorted(ndtri([1 / 3, 2 / 3]), second))
    return Samples(coords, {"rock": types, "v": first}, names), Grid((0, 0, 0), (10, 10, 1), (side, side, 25))


def orecast(work, realizations, given=True):
    """With the model given, it has the peer's rule and proportions. Otherwise it finds everything itself."""
    options = {"model": MODEL, "rule": RULE, "proportions": "global", "decluster": False} if given else {}
    tool = tools.PGSDomains(variable="rock", realizations=realizations, neighbours=NEIGHBOURS, **options)
    return tool.run(*work).realizations["rock"]


def peer(work, realizations):
    """The same from boitata, which has no settings for its search or its sampler."""
    import boitata

    samples, grid = work
    types = samples["rock"].astype(np.int64)
    ratios = tuple(length / RANGES[0] for length in RANGES[1:])
    # Its major axis points north, as Orecast's does.
    model = boitata.Variogram([boitata.Structure("spherical", 1.0, RANGES[0])], ratios=ratios)
    shares = (np.bincount(types) / len(types)).tolist()
    method = boitata.Plurigaussian([model, model], proportions=shares, rule=(0, [0, (1, [1, 2, 3])]))
    blocks = boitata.BlockModel(grid.origin, grid.cell, grid.shape)
    return method.fit(samples.coords, types).simulate(blocks, n=realizations, keep=True).realizations


def habits(work, drawn):
    """The largest miss of a proportion, how often a sample's block has its type, and how often neighbours differ."""
    samples, grid = work
    miss = max(abs(np.mean(drawn == code) - np.mean(samples["rock"] == code)) for code in range(4))
    cubes = drawn.reshape(-1, *grid.shape[::-1]).transpose(0, 3, 2, 1)
    agreeing = np.mean(cubes[(slice(None), *(samples.coords // grid.cell).astype(int).T)] == samples["rock"])
    return np.array([miss, agreeing, *(np.mean(np.diff(cubes, axis=axis) != 0) for axis in (1, 2, 3))])


def speed():
    work = workload(50, 17)
    (ours, theirs), outputs = in_turn(partial(orecast, work, 5), partial(peer, work, 5))
    found = [habits(work, np.asarray(each, float)) for each in outputs]
    assert outputs[0].shape == outputs[1].shape and np.abs(found[0] - found[1]).max() < 0.05, found
    heads = "Largest miss of a proportion", "A sample's block has its type", "Type changes along x", "y", "z"
    table("Quarter workload, 5 realizations", "Time, s", "Times as long", *heads)
    for name, taken, own in zip(("Orecast", "boitata"), (ours, theirs), found, strict=True):
        row(name, f"{taken:.2f}", f"{taken / ours:.1f}", *(f"{each:.3f}" for each in own))


def whole():
    work = workload()
    sgs = tools.SGSSimulate(variable="v", model=MODEL, realizations=100, neighbours=NEIGHBOURS)
    runs = partial(sgs.run, *work), partial(orecast, work, 100), partial(orecast, work, 100, False)
    times, (_, *outputs) = in_turn(*runs)
    assert all(habits(work, each)[0] < 0.02 for each in outputs)
    table("Whole workload, 100 realizations", "Time, s", "Times as long as SGS")
    for name, taken in zip(("SGS", "PGSDomains, the model given", "PGSDomains, all fitted"), times, strict=True):
        row(name, f"{taken:.2f}", f"{taken / times[0]:.1f}")


def scaling():
    table("Samples", "100 realizations, s", "The same, all fitted, s", "Peak of the process, MB")
    for holes in (100, 300, 1000):
        print(in_new_process(f"import rock_types; rock_types.scaling_row({holes})"), end="", flush=True)


def scaling_row(holes):
    warm_up()
    work, times = workload(holes=holes), []
    for given in (True, False):
        start = time.perf_counter()
        orecast(work, 100, given)
        times.append(f"{time.perf_counter() - start:.1f}")
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    row(f"{len(work[0]):,}", *times, f"{peak / 1e6:,.0f}")


def warm_up():
    """Compile before the clock starts."""
    small = workload(10, 4)
    orecast(small, 1, False)
    tools.SGSSimulate(variable="v", model=MODEL).run(*small)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, whole, scaling)}
    warm_up()
    for name in sys.argv[1:] or parts:
        parts[name]()
