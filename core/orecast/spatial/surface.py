"""Wireframes and topography."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Surface:
    """Triangles in 3D: `points` has a row of x, y and z each, and `triangles` three of its row numbers each."""

    points: np.ndarray
    triangles: np.ndarray
    notes: tuple[str, ...] = ()
