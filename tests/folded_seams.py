"""Synthetic folded seams of varying thickness, and folded bands in 2D, with their true grades."""

from dataclasses import dataclass

import numpy as np

from orecast import Samples, Surface


def field(points, ranges, seed):
    """A Gaussian field of unit variance with an exponential covariance of these practical ranges."""
    random = np.random.default_rng(seed)
    waves = 3 * random.normal(size=(300, len(ranges))) / np.abs(random.normal(size=(300, 1))) / ranges
    phases = random.uniform(0, 2 * np.pi, 300)
    parts = np.array_split(points, len(points) // 5000 + 1)
    return np.concatenate([np.cos(part @ waves.T + phases).sum(axis=1) for part in parts]) / 150**0.5


@dataclass(frozen=True)
class Seam:
    """A seam over a square. Its folds strike at an azimuth, and the whole is tilted to a dip.

    The holes cross it at a `slant` from its normal. With `waste`, they are all equally long, and sample the layers
    above and below too.
    """

    wavelength: float = 300
    amplitude: float = 30
    strike: float = 20
    spacing: float = 40
    dip: float = 0
    slant: float = 0
    waste: bool = False
    size: float = 480
    seed: int = 0

    def middle(self, u, v):
        turn = np.radians(self.strike)
        across, along = u * np.cos(turn) - v * np.sin(turn), u * np.sin(turn) + v * np.cos(turn)
        return self.amplitude * np.sin(2 * np.pi * across / self.wavelength + 0.5 * np.sin(along / 150) + self.seed)

    def thickness(self, u, v):
        return 16 * (1 + 0.35 * np.sin(u / 70 + self.seed) * np.cos(v / 90))

    def world(self, points):
        cos, sin = np.cos(np.radians(self.dip)), np.sin(np.radians(self.dip))
        return points @ np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]]) + (5000, 8000, 300)

    def _level(self, points):
        """From -8 at the base to 8 at the top; beyond those, it goes on as a distance."""
        u, v, w = points.T
        above, half = w - self.middle(u, v), self.thickness(u, v) / 2
        return np.where(np.abs(above) < half, 8 * above / half, above + np.sign(above) * (8 - half))

    def _samples(self, points, holes, seed):
        scores = field(np.c_[points[:, :2], self._level(points)], (250, 250, 8), self.seed)
        noise = np.random.default_rng(seed).normal(size=len(points))
        return Samples(self.world(points), {"grade": np.exp(0.4 * (0.95 * scores + 0.3 * noise))}, holes)

    def holes(self):
        steps = np.arange(self.spacing / 2, self.size, self.spacing)
        collars = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        collars += np.random.default_rng(self.seed).uniform(-0.25, 0.25, collars.shape) * self.spacing
        depths = np.arange(-self.amplitude - 15, self.amplitude + 15)
        line = np.outer(depths, (np.tan(np.radians(self.slant)), 0, 1))
        points = (np.pad(collars, ((0, 0), (0, 1)))[:, None] + line).reshape(-1, 3)
        kept = self.waste | (np.abs(self._level(points)) < 8)
        return self._samples(points[kept], np.repeat(np.arange(len(collars)), len(depths))[kept], 1)

    def truth(self, count=2000):
        """Points in the seam, with their grades."""
        u, v, share = np.random.default_rng(2).uniform(0.05, 0.95, (3, count)) * [[self.size], [self.size], [1]]
        return self._samples(np.c_[u, v, self.middle(u, v) + (share - 0.5) * self.thickness(u, v)], None, 3)

    def surface(self, share=0.0, count=50):
        """The middle, or with a share of 0.5 or -0.5 a wall."""
        u, v = np.meshgrid(*[np.linspace(-50, self.size + 50, count)] * 2)
        points = np.stack([u, v, self.middle(u, v) + share * self.thickness(u, v)], axis=-1).reshape(-1, 3)
        first = np.arange(count**2).reshape(count, count)[:-1, :-1].reshape(-1, 1, 1)
        triangles = first + np.array([[0, 1, count + 1], [0, count + 1, count]])
        return Surface(self.world(points), triangles.reshape(-1, 3))


def bands(count, amplitude=40, wavelength=300, seed=0):
    """Samples of folded bands in a square of 400, and other points with their grades."""
    points = np.random.default_rng(seed).uniform(0, 400, (count + 2000, 2))
    level = points[:, 1] - amplitude * np.sin(2 * np.pi * points[:, 0] / wavelength)
    scores = field(np.c_[points[:, 0], level], (300, 35), seed)
    grades = 5 + scores + 0.2 * np.random.default_rng(1).normal(size=len(points))
    return Samples(points[:count], {"grade": grades[:count]}), Samples(points[count:], {"grade": grades[count:]})
