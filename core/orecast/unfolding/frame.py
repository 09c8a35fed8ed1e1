"""The one frame that takes samples and targets alike from the world to unfolded coordinates."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from orecast.compute.jit import device, kernel
from orecast.data.surface import Surface
from orecast.errors import InputError
from orecast.unfolding.direction import Direction, find_direction
from orecast.unfolding.flattening import flatten, slopes
from orecast.unfolding.heights import HeightIndex, crossings, heights_at, index_heights

#: A sheet is stretched as if it were at least this share of its mean thickness.
THINNEST = 0.05
# The fewest and the most nodes of the lattice on which lengths are measured.
_NODES = 96**2, 256**2
# Below this dip, the footwall is the lower wall.
_STEEP = 60
# The most of the area over which the walls may cross.
_MOST_CROSSED = 1 / 3


class _Lattice(NamedTuple):
    low: np.ndarray
    step: np.ndarray
    #: For each node: how far unfolding moves it along each axis, the sheet's middle above `plane`, and its thickness.
    nodes: np.ndarray
    #: The plane that fits the sheet's middle: its two slopes, and its height at the centre.
    plane: np.ndarray


class Placed(NamedTuple):
    """Points in unfolded coordinates, and how they lie to the walls."""

    coords: np.ndarray
    #: How far each lies outside the walls, along the direction across the sheet; negative between them.
    outside: np.ndarray
    beyond_edge: np.ndarray


@dataclass(frozen=True, eq=False)
class Frame:
    """Unfolded x and y are lengths along the sheet's middle, and agree with the world's near its centre.

    Between two walls, z runs from 0 at the footwall to the mean `thickness` at the hanging wall, and beyond them it
    goes on as a distance. With one wall, z is the distance above it, and `thickness` is 0.
    """

    direction: Direction
    centre: np.ndarray
    #: With one wall, both are that one.
    walls: tuple[HeightIndex, HeightIndex]
    lattice: _Lattice
    thickness: float
    #: The sheet's area over that of its outline in the plane, and the typical error of a length along it.
    stretch: float
    length_error: float
    #: Shares of the area: where a wall overhangs, where the walls cross, and where they are closer than THINNEST.
    overhang: float
    crossed: float
    pinched: float
    #: Whether the footwall that was given lies above the hanging wall, so that they changed places.
    swapped: bool

    def place(self, coords: np.ndarray, mirror: bool = False) -> Placed:
        placed = Placed(np.empty((len(coords), 3)), np.empty(len(coords)), np.empty(len(coords), bool))
        world = np.array(coords, np.float64, order="C", copy=True)
        _place(world, self.centre, self.direction.axes, *self.walls, self.lattice, self.thickness, mirror, placed)
        return placed

    def unfold(self, coords: np.ndarray) -> np.ndarray:
        return self.place(coords).coords

    def mirrored(self, coords: np.ndarray) -> np.ndarray:
        """As `unfold`, but a point outside two walls is reflected in them until it lies between them.

        Blocks that count by their share of the sheet then stand evenly for its whole thickness.
        """
        return self.place(coords, bool(self.thickness)).coords


def frame_of(footwall: Surface | None, hanging_wall: Surface | None) -> Frame:
    """The frame of one wall or two. It rests on them alone, so that a model fitted in one run suits the next."""
    given = {"footwall": footwall, "hanging wall": hanging_wall}
    walls = {name: each.points[each.triangles] for name, each in given.items() if each is not None}
    every = np.concatenate(list(walls.values())).reshape(-1, 3)
    centre = np.array([(axis.min() + axis.max()) / 2 for axis in every.T])
    walls = {name: corners - centre for name, corners in walls.items()}
    direction, indexes, overhang = find_direction(walls)
    low, step, places, heights = _on_lattice(indexes)
    both = np.isfinite(heights).all(axis=0)
    if not _cells(both).any():
        raise InputError(
            "The footwall and the hanging wall do not lie over one another; check that both use the same coordinate "
            "system, or give only one."
        )
    swapped = bool(np.mean(heights[1][both] - heights[0][both]) < 0)
    if swapped and direction.dip >= _STEEP:
        direction, swapped = direction.opposite(), False
        indexes = [index_heights(direction.turned(each)) for each in walls.values()]
        low, step, places, heights = _on_lattice(indexes)
        both = np.isfinite(heights).all(axis=0)
    elif swapped:
        indexes, heights = indexes[::-1], heights[::-1]

    gaps = heights[1] - heights[0]
    mean_gap = float(gaps[both].clip(0).mean())
    crossed = float(np.mean(gaps[both] < -1e-3 * mean_gap))
    if len(walls) == 2:
        _check_gap(mean_gap, crossed, step.min())

    # Where one wall ends first, the other goes on with the nearest thickness. Beyond both, the sheet follows its plane.
    gaps = _filled(gaps.clip(0), step)
    middle = np.where(both, heights.mean(axis=0), np.fmax(heights[0] + gaps / 2, heights[1] - gaps / 2))
    covered, terms = np.isfinite(middle), np.stack([*places, np.ones(middle.shape)], axis=-1)
    plane = np.linalg.lstsq(terms[covered], middle[covered], rcond=None)[0]
    relief = _filled(middle - terms @ plane, step)
    middle = relief + terms @ plane

    flat, error = flatten(middle, step, _cells(covered))
    moves = flat - (places[0] + 1j * places[1])
    moves -= moves[covered].mean()
    stretch = float(np.sqrt(1 + sum(each**2 for each in slopes(middle, step)))[_cells(both)].mean())
    lattice = _Lattice(low, step, np.stack([moves.real, moves.imag, relief, gaps], axis=-1), plane)
    thickness = mean_gap / stretch
    pinched = float(np.mean(gaps[both] < THINNEST * thickness))
    pair = indexes[0], indexes[-1]
    return Frame(direction, centre, pair, lattice, thickness, stretch, error, overhang, crossed, pinched, swapped)


def _check_gap(mean_gap: float, crossed: float, step: float) -> None:
    if mean_gap < 1e-6 * step:
        raise InputError("The footwall and the hanging wall are the same surface; give two, or only one of them.")
    if crossed > _MOST_CROSSED:
        raise InputError(
            f"The footwall and the hanging wall cross, and each is on the wrong side over {crossed:.0%} of their area; "
            "give the two walls of one unit, or only one of them."
        )


def _on_lattice(indexes: list[HeightIndex]) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The corner, the step and the nodes of a lattice over the walls, and both walls' heights at those nodes."""
    low = np.min([each.low for each in indexes], axis=0)
    extent = np.max([each.low + each.shape / each.bins_per_length for each in indexes], axis=0) - low
    # The outer nodes must lie on the walls, not just beside them.
    low, extent = low + 1e-5 * extent, (1 - 2e-5) * extent
    nodes = np.clip(max(len(each.triangles) for each in indexes), *_NODES)
    # Multiples of 16 keep the cosine transforms quick.
    shape = 16 * np.ceil(np.clip(np.sqrt(nodes * extent / extent[::-1]), 1, 2048) / 16 - 1e-6).astype(int)
    step = extent / (shape - 1)
    places = np.indices(tuple(shape)) * step[:, None, None] + low[:, None, None]
    heights = [heights_at(each, *places.reshape(2, -1))[0].reshape(shape) for each in indexes]
    return low, step, places, np.array([heights[0], heights[-1]])


def _cells(nodes: np.ndarray) -> np.ndarray:
    """True for the cells whose four corners are."""
    return np.asarray(nodes[1:, 1:] & nodes[1:, :-1] & nodes[:-1, 1:] & nodes[:-1, :-1])


def _filled(values: np.ndarray, step: np.ndarray) -> np.ndarray:
    """With the nearest value in place of each NaN."""
    if not (blank := np.isnan(values)).any():
        return values
    return np.asarray(values[tuple(distance_transform_edt(blank, step, return_distances=False, return_indices=True))])


@device
def _between_nodes(nodes: np.ndarray, i: float, j: float, column: int) -> float:
    row, place = min(int(i), nodes.shape[0] - 2), min(int(j), nodes.shape[1] - 2)
    near = nodes[row, place, column] + (j - place) * (nodes[row, place + 1, column] - nodes[row, place, column])
    far = nodes[row + 1, place, column] + (j - place) * (
        nodes[row + 1, place + 1, column] - nodes[row + 1, place, column]
    )
    return float(near + (i - row) * (far - near))


@kernel
def _place(
    world: np.ndarray,
    centre: np.ndarray,
    axes: np.ndarray,
    footwall: HeightIndex,
    hanging_wall: HeightIndex,
    lattice: _Lattice,
    thickness: float,
    mirror: bool,
    placed: Placed,
) -> None:
    nodes, plane = lattice.nodes, lattice.plane
    for point in range(len(world)):
        x, y, z = world[point, 0] - centre[0], world[point, 1] - centre[1], world[point, 2] - centre[2]
        a, b = axes[0, 0] * x + axes[0, 1] * y + axes[0, 2] * z, axes[1, 0] * x + axes[1, 1] * y + axes[1, 2] * z
        height = axes[2, 0] * x + axes[2, 1] * y + axes[2, 2] * z
        i = min(max((a - lattice.low[0]) / lattice.step[0], 0.0), nodes.shape[0] - 1.0)
        j = min(max((b - lattice.low[1]) / lattice.step[1], 0.0), nodes.shape[1] - 1.0)
        lowest, highest = crossings(footwall, a, b)
        base = top = (lowest + highest) / 2
        if thickness:
            lowest, highest = crossings(hanging_wall, a, b)
            top = (lowest + highest) / 2
        placed.beyond_edge[point] = np.isnan(base) and np.isnan(top)
        middle, gap = (base + top) / 2, top - base
        if np.isnan(gap):
            gap = _between_nodes(nodes, i, j, 3)
            middle = top - gap / 2 if np.isnan(base) else base + gap / 2
            if np.isnan(middle):
                middle = _between_nodes(nodes, i, j, 2) + plane[0] * a + plane[1] * b + plane[2]
        above, half = height - middle, max(gap, THINNEST * thickness) / 2
        within = min(max(above, -half), half)
        placed.coords[point, 0] = centre[0] + a + _between_nodes(nodes, i, j, 0)
        placed.coords[point, 1] = centre[1] + b + _between_nodes(nodes, i, j, 1)
        placed.coords[point, 2] = above - within + (thickness * (1 + within / half) / 2 if thickness else 0.0)
        if mirror:
            placed.coords[point, 2] = thickness * (1 - abs((above / half + 1) % 4 - 2) / 2)
        placed.outside[point] = abs(above) - gap / 2 if thickness else -np.inf
