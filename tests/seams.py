"""Synthetic seams with a known top and thickness. They are made of waves, and by none of Orecast's simulators."""

from itertools import pairwise

import numpy as np

from orecast import Grid, Samples, tools

SIDE = 400.0


def waves(random, scale, rough=False):
    """A standard normal field in a plane: smooth, or with an exponential covariance."""
    vectors = random.normal(size=(2, 200)) / scale
    vectors /= np.abs(random.normal(size=200)) if rough else 1
    phases = random.uniform(0, 2 * np.pi, 200)
    return lambda plan: 0.1 * np.cos(plan @ vectors + phases).sum(axis=-1)


class Seam:
    """It fills a square of 400 m in a plane that dips east. With `pinched`, it is missing in about a fifth of that."""

    def __init__(self, seed=0, dip=0.0, pinched=False, rough=False, usual=2.0):
        self.random = np.random.RandomState(seed)
        folds, swells = waves(self.random, 150), waves(self.random, 70, rough)
        cos, sin = np.cos(np.radians(dip)), np.sin(np.radians(dip))
        self.axes, self.origin = np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]]), np.array([5e5, 7e6, 500])
        self.top = lambda plan: 5 * folds(plan)
        self.thickness = lambda plan: (
            usual * (np.maximum(0.85 + swells(plan), 0) if pinched else np.exp(0.4 * swells(plan)))
        )

    def local(self, points):
        return (points - self.origin) @ self.axes.T

    def drilled(self, across=7, slant=0.0, short=0.0, types=("host", "host")):
        """Holes `slant` degrees off the seam's normal, logged exactly. The share `short` stops near or in the seam."""
        steps = (np.indices((across, across)).reshape(2, -1).T + 0.5) * SIDE / across
        direction = np.array([np.sin(np.radians(slant)), 0, -np.cos(np.radians(slant))])
        rows = []
        for number, plan in enumerate(steps + self.random.uniform(-10, 10, steps.shape)):
            collar, top = np.array([*plan, 0]) - 40 * direction, 40.0
            for _ in range(20):
                top = (collar[2] - self.top((collar + top * direction)[:2])) / -direction[2]
            base = top
            for _ in range(20):
                at = (collar + base * direction)[:2]
                base = max((collar[2] - self.top(at) + self.thickness(at)) / -direction[2], top)
            end = top + self.random.uniform(-6, 2) if self.random.random_sample() < short else 80.0
            edges = np.r_[np.arange(0, 80, 4.0), [top, base] * int(base > top + 1e-3 or types[0] != types[1]), end]
            edges = np.unique(edges[edges <= end].round(4))
            for start, stop in pairwise(edges):
                middle = (start + stop) / 2
                rock = types[0] if middle < top else "seam" if middle < base else types[1]
                rows.append((self.origin + (collar + middle * direction) @ self.axes, start, stop, rock, f"S{number}"))
        coords, starts, stops, rocks, holes = zip(*rows, strict=True)
        grades = np.where(np.array(rocks) == "seam", np.exp(self.random.normal(1, 0.3, len(rows))), 0.1)
        return Samples(coords, {"hole": holes, "from": starts, "to": stops, "rock": rocks, "Au": grades}, holes)

    def volume(self, grid):
        """That of the seam within a block model, from its thickness at the middle of each 4 m square."""
        plan = np.indices((200, 200)).reshape(2, -1).T * 4.0 - 198
        flat = (self.origin + np.c_[plan, np.zeros(len(plan))] @ self.axes - grid.origin) / grid.cell
        plan = plan[((flat > -3) & (flat < np.add(grid.shape, 3))).all(axis=1)]
        thickness = self.thickness(plan)
        middles = self.origin + np.c_[plan, self.top(plan) - thickness / 2] @ self.axes
        steps = (middles - grid.origin) / grid.cell
        return 16 * thickness[((steps > 0) & (steps < grid.shape)).all(axis=1)].sum()


#: The settings of the seam, and those of its drilling.
KINDS = {
    "Flat, smooth, 49 holes": ({}, {}),
    "Flat, rough, 25 holes": ({"rough": True}, {"across": 5}),
    "Pinching out, a fifth of the holes short": ({"pinched": True, "rough": True}, {"short": 0.2}),
    "Steep, pinching out, oblique holes": ({"dip": 70, "pinched": True}, {"slant": 30}),
}


def blocks_of(seam):
    """Blocks of 25 by 25 by 10, which cut the seam at the edge of the drilling."""
    if seam.axes[2, 2] > 0.9:
        return Grid(seam.origin - (0, 0, 40), (25, 25, 10), (16, 16, 8))
    return Grid(seam.origin - (50, 0, 370), (25, 25, 10), (10, 16, 37))


def volume_trial(kind, seed):
    """The true volume of a seam, and the P10, P50 and P90 of UnitSimulate with its defaults."""
    seam = Seam(seed, **KINDS[kind][0])
    samples, blocks = seam.drilled(**KINDS[kind][1]), blocks_of(seam)
    table = tools.UnitSimulate(variable="rock", unit="seam", seed=seed).run(samples, blocks).tables["volume"]
    return seam.volume(blocks), *(table[f"volume_p{level}"][0] for level in (10, 50, 90))
