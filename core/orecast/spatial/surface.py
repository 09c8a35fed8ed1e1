"""Wireframes and topography."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from orecast.errors import InputError
from orecast.spatial.samples import frozen

# Above and below any block model, in metres or in feet.
_TALL = 1e7


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """Triangles in 3D: `points` has a row of x, y and z each, and `triangles` three of its row numbers each.

    The inputs are copied. Triangles that meet need not share rows of `points`.
    """

    points: np.ndarray
    triangles: np.ndarray
    notes: tuple[str, ...] = ()
    crs: str = ""

    def __post_init__(self) -> None:
        try:
            points, triangles = np.array(self.points, np.float64), np.array(self.triangles)
        except (TypeError, ValueError):
            points = triangles = np.zeros(1)
        if not triangles.size:
            raise InputError("The surface has no triangles; give a triangulated wireframe, not points or strings.")
        if points.shape[1:] != (3,) or triangles.shape[1:] != (3,) or triangles.dtype.kind not in "iu":
            raise InputError("The surface is not a list of triangles; give x, y, z per point and three rows for each.")
        if triangles.min() < 0 or triangles.max() >= len(points):
            raise InputError("A triangle of the surface has a corner that is not among its points; export it again.")
        if not np.abs(points).max(axis=1)[triangles].max() < 1e15:
            raise InputError("A corner of the surface has a blank or impossible coordinate; export it again.")
        object.__setattr__(self, "points", frozen(points))
        object.__setattr__(self, "triangles", frozen(triangles.astype(np.int64)))
        object.__setattr__(self, "notes", tuple(self.notes))

    def __repr__(self) -> str:
        return f"<Surface: {len(self.triangles):,} triangles>"


def prism(polygons: Iterable[Sequence[np.ndarray]], notes: Sequence[str] = (), crs: str = "") -> Surface:
    """A boundary in plan as a solid with upright walls. A polygon is its outer ring of x and y, then its holes."""
    points, triangles, start = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0
    for polygon in polygons:
        for place, ring in enumerate(polygon):
            if len(ring) < 3:
                continue
            x, y = (ring[:, :2] - ring[0, :2]).T
            anticlockwise = x @ np.roll(y, -1) > y @ np.roll(x, -1)
            plan = ring[:: 1 if anticlockwise == (place == 0) else -1, :2]
            points += [np.column_stack([plan, np.full(len(plan), level)]) for level in (-_TALL, _TALL)]
            low = start + np.arange(len(plan))
            after, up, hub = np.roll(low, -1), len(plan), np.full(len(plan), start)
            # The lids are fans. Where one overlaps itself, its triangles face opposite ways and cancel.
            lids = ((hub, after, low), (hub + up, low + up, after + up))
            triangles += map(np.column_stack, (*lids, (low, after, after + up), (low, after + up, low + up)))
            start += 2 * up
    return Surface(np.concatenate(points), np.concatenate(triangles), tuple(notes), crs)


def is_prism(surface: Surface) -> bool:
    return bool((np.abs(surface.points[:, 2]) == _TALL).all())
