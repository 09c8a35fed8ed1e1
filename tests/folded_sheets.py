"""Synthetic folded seams whose true flat coordinates are known."""

from dataclasses import dataclass

import numpy as np

from orecast import Samples, Surface

LENGTH, WIDTH, THICKNESS = 800.0, 400.0, 16.0
MODEL = "0.05 nugget + 0.95 exponential(300, 300, 12)"


def mesh(points):
    """A lattice of points as a surface."""
    rows, columns, _ = points.shape
    first = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1, 1)
    return Surface(points.reshape(-1, 3), (first + [[0, columns, columns + 1], [0, columns + 1, 1]]).reshape(-1, 3))


@dataclass(frozen=True)
class Seam:
    """A sheet that is bent without stretching, until its limbs dip at `limb`, and then tilted by `dip` to `azimuth`.

    Its thickness is measured at right angles to it if it is `parallel`, and else along the folds' axial plane.
    `lean` makes one limb steeper, and `domes` adds cross folds of that height.
    """

    limb: float = 40
    dip: float = 0
    azimuth: float = 120
    parallel: bool = False
    lean: float = 0
    domes: float = 0
    origin: tuple = (500_000.0, 7_000_000.0, 300.0)

    def world(self, flat):
        """From lengths along and across the folds, and a height from 0 to THICKNESS."""
        u, v, w = np.moveaxis(flat, -1, 0)
        along = np.linspace(-LENGTH, 2 * LENGTH, 24_001)
        phases = 2 * np.pi * along / 400
        angles = np.radians(self.limb * np.cos(phases) + self.lean * np.exp(4 * (np.cos(phases) - 1)))
        curve = np.cumsum(np.exp(1j * angles)) * (along[1] - along[0])
        across = (w - THICKNESS / 2) * (1 + 0.45 * np.sin(u / 90) * np.cos(v / 110))
        normal = 1j * np.exp(1j * np.interp(u, along, angles)) if self.parallel else 1j
        section = np.interp(u, along, curve - curve[8000]) + across * normal
        z = section.imag + self.domes * np.sin(u / 70) * np.sin(v / 60)
        tilted = (v + 1j * z) * np.exp(-1j * np.radians(self.dip))
        plan = (section.real + 1j * tilted.real) * np.exp(-1j * np.radians(self.azimuth))
        return np.stack([plan.real, plan.imag, tilted.imag], axis=-1) + self.origin

    def walls(self, nodes=(161, 41)):
        u, v = np.meshgrid(np.linspace(-30, LENGTH + 30, nodes[0]), np.linspace(-30, WIDTH + 30, nodes[1]))
        footwall, hanging_wall = (mesh(self.world(np.stack([u, v, u * 0 + w], axis=-1))) for w in (0, THICKNESS))
        return {"footwall": footwall, "hanging_wall": hanging_wall}

    def drilled(self, seed=1, spacing=50, targets=1500):
        """The samples in the world and in flat coordinates; then the same for target points, with their true grade."""
        random = np.random.RandomState(seed)
        plan = spacing * np.indices((int(LENGTH / spacing), int(WIDTH / spacing))).reshape(2, -1).T
        plan = plan + spacing * random.uniform(0.2, 0.8, plan.shape)
        holes = np.arange(len(plan)).repeat(12)
        flat = np.column_stack([plan[holes], np.tile((np.arange(12) + 0.5) / 12 * THICKNESS, len(plan))])
        flat = np.r_[flat, random.uniform(0.01, 0.99, (targets, 3)) * (LENGTH, WIDTH, THICKNESS)]
        waves = random.normal(size=(3, 400)) / np.abs(random.normal(size=400))
        smooth = np.cos(flat / (100, 100, 4) @ waves + random.uniform(0, 2 * np.pi, 400)).sum(axis=1) / 200**0.5
        grade = 5 + 0.95**0.5 * smooth + 0.05**0.5 * random.normal(size=len(flat))
        parts = (slice(len(holes)), holes), (slice(len(holes), None), None)
        return [
            Samples(each[rows], {"grade": grade[rows]}, own) for rows, own in parts for each in (self.world(flat), flat)
        ]


def error(result, truth):
    """The root mean square error of kriging, in standard deviations."""
    return float(np.sqrt(np.mean((result.arrays["grade_estimate"] - truth["grade"]) ** 2)) / truth["grade"].std())
