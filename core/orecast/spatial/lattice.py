"""The regular block model that a list of centres belongs to: its cell size, rotation and absent blocks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from orecast.data.grid import Grid, _axes

# How far a centre that was rounded in a file may be from its place, as a share of a block.
_ROUNDING = 0.02
# A lattice of which fewer blocks are listed is a coincidence, or would not fit in memory.
_SPARSEST, _ALWAYS = 1e-3, 2e7


@dataclass(frozen=True)
class Lattice:
    """`grid` is masked to the blocks that are listed. `blocks` is the block of each centre."""

    grid: Grid
    blocks: np.ndarray
    #: The farthest that a listed centre is from its block's, along any axis.
    misfit: float

    def described(self) -> str:
        grid = self.grid
        shape, cell = (" by ".join(f"{each:.10g}" for each in numbers) for numbers in (grid.shape, grid.cell))
        text = f"{shape} blocks of {cell} from the corner ({', '.join(f'{each:.12g}' for each in grid.origin)})"
        if grid.azimuth:
            text += f", with the y axis at azimuth {grid.azimuth:.10g}"
        if absent := len(grid) - len(self.blocks):
            text += f"; {absent:,} are absent, and so masked"
        if self.misfit > 1e-6 * min(grid.cell):
            text += f"; the centres given are up to {self.misfit:.2g} off, which is taken for rounding"
        return text


def shortest(value: float, error: float) -> float:
    """The number with the fewest decimals within `error`: most likely the one that was typed."""
    return next((near for digits in range(17) if abs((near := round(float(value), digits)) - value) <= error), value)


def lattice_of(
    centres: np.ndarray, cell: Sequence[float] | None = None, indices: np.ndarray | None = None
) -> Lattice | None:
    """The upright blocks that these are the centres of, one each, if there are any.

    `indices` has a column for each axis. Without them or `cell`, the blocks must mostly touch.
    """
    if not len(centres) or not (np.abs(centres) < 1e15).all():
        return None
    # Without the last digits of a large origin, the centres of one column are at one place.
    local = np.round(centres - centres[0], 7)
    for azimuth, sizes, least in _guesses(local, cell, indices):
        along = local @ _axes(azimuth, local.shape[1]).T
        steps = [_steps(*each) for each in zip(along.T, sizes, (least, least, 0.0), strict=False)]
        if any(each is None for each in steps):
            continue
        found = _fitted(centres, np.column_stack(steps), azimuth, cell)  # type: ignore[arg-type]
        if found and (cell is not None or indices is not None or _touching(found)):
            return found
    return None


def _guesses(
    local: np.ndarray, cell: Sequence[float] | None, indices: np.ndarray | None
) -> Iterator[tuple[float, Sequence[float | None], float]]:
    """Azimuths to try, each with the known block sizes and a lower limit in plan for the unknown ones."""
    sizes: Sequence[float | None] = [None] * local.shape[1] if cell is None else cell
    if indices is not None:
        counted = indices - indices.mean(axis=0)
        edges, _, rank, _ = np.linalg.lstsq(counted, local - local.mean(axis=0), rcond=1e-9)
        if rank == local.shape[1]:
            # Some programs count rows from the north, or levels from the top.
            edges = edges[np.argsort(np.abs(edges[:, 2:]).sum(axis=1) > np.hypot(*edges[:, :2].T), kind="stable")]
            azimuth = math.degrees(math.atan2(-edges[0, 1], edges[0, 0]))
            yield azimuth, np.linalg.norm(edges, axis=1).tolist() if cell is None else cell, 0.0
        if cell is None:
            return
    yield 0.0, sizes, 0.0
    azimuth, nearest = _neighbours(local[:, :2])
    yield azimuth, sizes, nearest / 2
    if cell is not None:
        yield azimuth + 90, sizes, 0.0


def _neighbours(plan: np.ndarray) -> tuple[float, float]:
    """The direction between nearest neighbours, from -45 to 45 degrees, and their distance."""
    from scipy.spatial import cKDTree

    places = np.unique(plan[:, 0] + 1j * plan[:, 1])
    if len(places) < 2:
        return 0.0, 0.0
    tree = cKDTree(np.column_stack([places.real, places.imag]))
    gaps, near = tree.query(tree.data, k=min(5, len(places)))
    nearest = float(np.quantile(gaps[:, 1], 0.25))
    # With the neighbours on both sides, the rounding of all but the ends of a row cancels.
    close = np.abs(gaps / nearest - 1) < 3 * _ROUNDING
    ways = (places[near] - places[:, None])[close]
    return -math.degrees(np.angle(np.sum((ways / np.abs(ways)) ** 4))) / 4, nearest


def _steps(values: np.ndarray, size: float | None, least: float) -> np.ndarray | None:
    """Each value's number of blocks from the lowest."""
    levels, places = np.unique(values, return_inverse=True)
    gaps = np.diff(levels)
    if size is None:
        size = _spacing(gaps, least)
    if not size or not gaps.sum() / size < 2**31:
        return None
    return np.concatenate([[0], np.cumsum(np.round(gaps / size))]).astype(np.int64)[places]


def _spacing(gaps: np.ndarray, least: float) -> float | None:
    """The usual gap between neighbouring rows of blocks. Those under `least` are rounding, within a row."""
    real = gaps[gaps > max(least, 1e-5 * gaps.max(initial=0))]
    return float(np.median(real[real < 1.5 * real.min()])) if len(real) else None


def _fitted(centres: np.ndarray, steps: np.ndarray, azimuth: float, cell: Sequence[float] | None) -> Lattice | None:
    """The grid that fits best, in the roundest numbers that fit as well."""
    shape, dims = steps.max(axis=0) + 1, centres.shape[1]
    if math.prod(shape.tolist()) > max(len(steps) / _SPARSEST, _ALWAYS) or (cell is None and (shape < 2).any()):
        return None
    spread, local = steps - steps.mean(axis=0), centres - centres[0]
    local -= local.mean(axis=0)
    sizes = np.array(cell, np.float64) if cell is not None else np.ones(dims)
    for _ in range(3):
        along = local @ _axes(azimuth, dims).T
        if cell is None:
            sizes = (along * spread).sum(axis=0) / (spread * spread).sum(axis=0)
        ideal = spread * sizes
        turn = np.vdot(ideal[:, 0] + 1j * ideal[:, 1], along[:, 0] + 1j * along[:, 1])
        azimuth -= math.degrees(np.angle(turn))
    misfit = np.abs(along - ideal).max(axis=0)
    if not (misfit <= _ROUNDING * sizes).all() or not (sizes > 0).all():
        return None
    error = misfit + 1e-9 * sizes + 8 * np.spacing(np.abs(centres).max())
    error[:2] = error[:2].max()
    if cell is None:
        sizes = np.array([shortest(*each) for each in zip(sizes, error / shape, strict=True)])
    azimuth = shortest(azimuth, math.degrees(error[0] / (shape * sizes)[:2].max())) + 0.0
    offsets = ((steps + 0.5) * sizes) @ _axes(azimuth, dims)
    corner = centres[0] + (centres - centres[0] - offsets).mean(axis=0)
    grid = Grid([shortest(*each) + 0.0 for each in zip(corner, error, strict=True)], sizes, shape, azimuth)
    blocks = np.ravel_multi_index(tuple(steps.T), grid.shape, order="F")
    listed = np.zeros(len(grid), bool)
    listed[blocks] = True
    if np.count_nonzero(listed) < len(blocks):
        return None
    misfit = np.abs((centres - grid.origin - offsets) @ grid.axes.T).max()
    return Lattice(grid if listed.all() else grid.with_mask(listed), blocks, float(misfit))


def _touching(found: Lattice) -> bool:
    """Whether the blocks touch as a model's do. Any rounded points lie on some lattice, but far apart on it."""
    grid = found.grid
    if grid.mask is None:
        return True
    listed = grid.mask.reshape(grid.shape, order="F")
    alone = listed.copy()
    for axis in range(grid.dims):
        rows, lone = np.moveaxis(listed, axis, 0), np.moveaxis(alone, axis, 0)
        pairs = rows[1:] & rows[:-1]
        if np.count_nonzero(pairs) < 0.2 * len(found.blocks):
            return False
        lone[1:] &= ~pairs
        lone[:-1] &= ~pairs
    places = np.argwhere(alone)[:, :2]
    # Whole blocks among sub-blocks a third or a fifth as wide lie on the sub-blocks' lattice, alone and in step.
    in_step = any(len(places) > 2 and not np.ptp(places % ratio, axis=0).any() for ratio in (3, 5, 7))
    return len(places) <= 0.05 * len(found.blocks) and not in_step
