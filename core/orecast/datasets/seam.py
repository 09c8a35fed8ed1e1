"""A made-up folded seam of varying thickness. No number in it was measured."""

import numpy as np

from orecast.compute.notes import Note
from orecast.data.samples import Samples
from orecast.data.surface import Surface

_SIZE, _SPACING, _WAVES = np.array([600.0, 300.0]), 40.0, 300


def _walls(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    base = 200 + 35 * np.sin(x / 48 + y / 400)
    return base, base + 24 + 8 * np.sin(x / 70 + 1) * np.cos(y / 90)


def folded(seed: int) -> tuple[Samples, Surface, Surface]:
    random = np.random.RandomState(seed)
    collars = _SPACING * np.indices((15, 7)).reshape(2, -1).T + random.uniform(10, 30, (105, 2)).round(1)
    base, top = _walls(*collars.T)
    levels = np.arange(150.5, 280)
    hole, level = np.nonzero((levels > base[:, None]) & (levels < top[:, None]))
    coords = np.column_stack([collars[hole], levels[level]])
    # The grade was laid down in beds, before the folding.
    flat = np.column_stack([collars[hole], (levels[level] - base[hole]) / (top - base)[hole]]) / (160, 160, 0.25)
    waves = random.normal(size=(3, _WAVES)) / np.abs(random.normal(size=_WAVES))
    scores = np.cos(flat @ waves + random.uniform(0, 2 * np.pi, _WAVES)).sum(axis=1) * np.sqrt(2 / _WAVES)
    grades = np.exp(0.5 * scores + 0.1 * random.normal(size=len(scores))).round(3)
    holes = np.array([f"SYNTHETIC-{number + 1:03}" for number in hole], object)
    note = Note(f"These samples are synthetic (seed {seed}), and are no real deposit.", "synthetic-data", "caution")

    x, y = np.meshgrid(*(np.arange(0, each + 1, 5) for each in _SIZE), indexing="ij")
    first, row = np.arange(x.size).reshape(x.shape)[:-1, :-1].reshape(-1, 1, 1), x.shape[1]
    triangles = (first + np.array([[0, row, row + 1], [0, row + 1, 1]])).reshape(-1, 3)
    footwall, hanging_wall = (Surface(np.stack([x, y, z], axis=-1).reshape(-1, 3), triangles) for z in _walls(x, y))
    return Samples(coords, {"Hole": holes, "Cu": grades}, holes, notes=[note]), footwall, hanging_wall
