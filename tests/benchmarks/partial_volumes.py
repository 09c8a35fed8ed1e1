"""Time and memory of WireframeDomains on five million blocks against 500,000 synthetic triangles.

python tests/benchmarks/partial_volumes.py
"""

import resource
import time

import numpy as np

from orecast import Grid, Samples, Surface, tools

MIDDLE = np.array([501000.0, 7001250.0, 250.0])


def triangles_of(rows, columns):
    first = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1, 1)
    return (first + np.array([[0, 1, columns + 1], [0, columns + 1, columns]])).reshape(-1, 3)


def lens(radii, rings, waves):
    """An ellipsoid that is folded to and fro in x, with 4 * rings**2 triangles."""
    down, around = np.meshgrid(np.linspace(0, np.pi, rings + 1), np.linspace(0, 2 * np.pi, 2 * rings + 1))
    unit = np.stack([np.cos(down), np.sin(down) * np.cos(around), np.sin(down) * np.sin(around)], axis=-1)
    points = unit.reshape(-1, 3).round(12) * radii
    points[:, 0] += waves * np.sin(points[:, 1] / 130) * np.cos(points[:, 2] / 90)
    return Surface(MIDDLE + points, triangles_of(*down.shape))


def hills(count):
    x, y = np.meshgrid(*[np.linspace(-1800, 1800, count + 1)] * 2)
    heights = 170 + 50 * np.sin(x / 200) * np.cos(y / 310)
    return Surface(MIDDLE + np.stack([x, y, heights], axis=-1).reshape(-1, 3), triangles_of(*x.shape))


def main():
    blocks = Grid(MIDDLE - (1000, 1250, 250), (10, 10, 5), (200, 250, 100))
    samples = Samples(MIDDLE + np.random.default_rng(1).uniform(-1, 1, (100_000, 3)) * (900, 1100, 120))
    wireframes = {
        "ground": hills(224),
        "vein": lens((0.5, 1200, 240), 158, 30),
        "body": lens((800, 1000, 200), 274, 90),
    }
    tool = tools.WireframeDomains(domains="air = above ground; vein; body")
    tool.run(Samples(samples.coords[:9]), Grid(MIDDLE, 10, 2), wireframes=dict.fromkeys(wireframes, lens(99, 4, 0)))
    wall, cpu = time.perf_counter(), time.process_time()
    result = tool.run(samples, blocks, wireframes=wireframes)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    triangles = sum(len(each.triangles) for each in wireframes.values())
    print(f"{len(blocks):,} blocks, {len(samples):,} samples, {triangles:,} triangles")
    print(f"{wall:.1f} s, {cpu:.1f} s of CPU, {peak:.2f} GB at the peak")
    for name, own, found in zip(*result.tables["solids"].values(), strict=True):
        print(f"{name}: its partial volumes differ from its own volume by {100 * (found / own - 1):+.5f}%")


if __name__ == "__main__":
    main()
