"""A made-up nickel laterite, layered like the one that Talebi et al. (2019) describe. No number in it was measured.

It uses none of Orecast's simulators, so that it favours none: its rock types lie between random surfaces.
"""

import numpy as np

from orecast.compute.notes import Note
from orecast.data.samples import Samples
from orecast.transforms.compositions import from_centred

PARTS = ("Ni", "Co", "Fe", "Al", "Mg")
ROCK = "Rock"
CONDITIONS = "Ni > 1, Co > 0.06"
# From the top down: the typical percentage of each part, and how much its logarithm varies.
_ROCKS = {
    "Ferruginous": ((0.35, 0.020, 36.0, 6.0, 0.5), (0.45, 0.60, 0.30, 0.35, 0.45)),
    "Smectite": ((1.25, 0.100, 21.0, 2.4, 2.8), (0.30, 0.65, 0.25, 0.40, 0.40)),
    "Saprolite": ((0.90, 0.035, 11.0, 0.9, 11.0), (0.35, 0.50, 0.25, 0.45, 0.30)),
    "Ultramafic": ((0.28, 0.011, 5.8, 0.4, 21.0), (0.20, 0.20, 0.12, 0.35, 0.12)),
}
_SIDE, _SPACING, _DEPTH, _WAVES = 14, 25.0, 32, 300


def drilled(seed: int) -> Samples:
    # Unlike a Generator's, this stream is the same in every numpy.
    random = np.random.RandomState(seed)
    collars = (_SPACING * np.indices((_SIDE, _SIDE)).reshape(2, -1).T + random.uniform(0, 6, (_SIDE**2, 2))).round(1)
    depth = np.tile(np.arange(_DEPTH) + 0.5, len(collars))
    coords = np.column_stack([collars.repeat(_DEPTH, axis=0), 100 - depth])

    def field(across: float, down: float, nugget: float = 0.0) -> np.ndarray:
        """Standard normal, with an exponential covariance of these scales."""
        waves = random.normal(size=(3, _WAVES)) / np.abs(random.normal(size=_WAVES))
        phases = coords / (across, across, down) @ waves + random.uniform(0, 2 * np.pi, _WAVES)
        smooth = np.cos(phases).sum(axis=1) * np.sqrt(2 / _WAVES)
        return np.sqrt(1 - nugget) * smooth + np.sqrt(nugget) * random.normal(size=len(coords))

    cover = 9 + 3 * field(90, np.inf)
    clay = cover + np.maximum(3 + 4 * field(60, np.inf), 0)  # it pinches out in places
    fresh = np.maximum(24 + 4 * field(80, np.inf), clay + 2)
    rock = (depth + field(15, 1.5) > np.array([cover, clay, fresh])).sum(axis=0)
    weathering, nickel, *own = (field(45, 4, 0.1) for _ in range(2 + len(PARTS)))
    shared = [nickel, 0.8 * nickel + 0.5 * (nickel**2 - 1), weathering, weathering, -weathering]
    typical, spread = (np.array(each)[rock] for each in zip(*_ROCKS.values(), strict=True))
    logs = np.log(typical) + spread * (0.75 * np.transpose(shared) + 0.6 * np.transpose(own))
    grades = from_centred(np.column_stack([logs, np.log(100 - typical.sum(axis=1))]), 100).round(4)
    holes = np.array([f"SYNTHETIC-{number + 1:03}" for number in range(len(collars))], object).repeat(_DEPTH)
    columns = {"Hole": holes, **dict(zip(PARTS, grades.T, strict=False)), ROCK: np.array(list(_ROCKS), object)[rock]}
    note = Note(f"These samples are synthetic (seed {seed}), and are no real deposit.", "synthetic-data", "caution")
    return Samples(coords, columns, holes, notes=[note])
