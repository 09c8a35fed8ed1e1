"""Solids whose insides are known on paper."""

from pathlib import Path

import numpy as np

from orecast.data.surface import Surface

_BOX = [(0, 2, 3, 1), (4, 5, 7, 6), (0, 1, 5, 4), (2, 6, 7, 3), (0, 4, 6, 2), (1, 3, 7, 5)]


def box(low, high, facing=1):
    points = [(x, y, z) for z in (low[2], high[2]) for y in (low[1], high[1]) for x in (low[0], high[0])]
    triangles = np.array([each for a, b, c, d in _BOX for each in ((a, b, c), (a, c, d))])
    return Surface(points, triangles[:, ::facing])


def octahedron(centre, radius):
    """Inside it, the distances from the centre along the axes add up to less than the radius."""
    triangles = [(x, y, z)[:: (-1) ** (x // 3 + y // 3 + z // 3)] for x in (0, 3) for y in (1, 4) for z in (2, 5)]
    return Surface(centre + radius * np.concatenate([np.eye(3), -np.eye(3)]), triangles)


def joined(*parts):
    """The parts as one surface, in which no two triangles share a row of the points."""
    points = np.concatenate([part.points[part.triangles.ravel()] for part in parts])
    return Surface(points, np.arange(len(points)).reshape(-1, 3))


def write_obj(surface, path):
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in surface.points.tolist()]
    Path(path).write_text("\n".join(lines + [f"f {a} {b} {c}" for a, b, c in surface.triangles + 1]))
