"""Running any tool in unfolded coordinates, and giving its result back in the world's."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.figures import Maps, Section
from orecast.data.grid import Grid, Targets, active_targets, arrays_of
from orecast.data.places import far_points, note_places
from orecast.data.result import Result
from orecast.data.samples import Samples, frozen
from orecast.data.surface import Surface
from orecast.data.unfolded import UnfoldedGrid, UnfoldedPoints
from orecast.errors import InputError, counted
from orecast.framework.inputs import FOOTWALL, HANGING_WALL, SOFT, UNFOLDING, WALLS
from orecast.spatial.hilbert import CHUNK
from orecast.unfolding.description import describe_frame, frame_section, note_frame
from orecast.unfolding.frame import Frame, Placed, frame_of

# A point this share of the thickness outside a wall is on it.
_ON_WALL = 1e-3
# Rough walls put this share of a unit's own samples or blocks outside it.
_FEW = 0.05


def compute_unfolded(compute: Callable[[Result, Job], None], result: Result, job: Job) -> None:
    """Call a tool's `compute` with the samples, the soft data and the targets unfolded, and then put them back."""
    job.stage(0.0, 0.0, "Unfolding")
    _check(result)
    frame = frame_of(result.inputs.get(FOOTWALL.name), result.inputs.get(HANGING_WALL.name))
    job.choices[UNFOLDING] = describe_frame(frame, [each.label.lower() for each in WALLS if each.name in result.inputs])
    note_frame(frame, job)
    world, outside = copy(result), result.tool.outside
    result.samples, kept, between = _unfold_samples(frame, world.samples, outside, "sample", job)
    if world.soft is not None:
        result.soft = _unfold_samples(frame, world.soft, outside, "soft sample", job)[0]
        result.inputs = world.inputs | {SOFT.name: result.soft}
    if world.targets is not None:
        result.targets = _unfold_targets(frame, world.targets, outside, between, job)
    result._in_world = world
    compute(result, job)

    flat = Result(result.tool, result.samples, result.targets)
    result.samples, result.targets, result.soft, result.inputs = world.samples, world.targets, world.soft, world.inputs
    result._in_world = None
    for name, values in result.sample_arrays.items():
        result.sample_arrays[name] = np.full(len(kept), np.nan)
        result.sample_arrays[name][kept] = values
    result.describe = partial(_sections, frame, flat, kept, result.describe)


def _check(result: Result) -> None:
    if getattr(result.tool, "anisotropy", "") == "local":
        raise InputError(
            "Local anisotropy and unfolding both follow the folds; set anisotropy to global, or give no walls."
        )
    for each in WALLS:
        if not isinstance(given := result.inputs.get(each.name), Surface | None):
            raise InputError(f"The {each.label.lower()} is a {type(given).__name__}; give what read_surface makes.")
    for name, points in (("samples", result.samples), ("soft data", result.soft), ("targets", result.targets)):
        if points is not None and points.dims == 2:
            raise InputError(f"The {name} are in 2D, so they cannot be unfolded; give them a z, or give no walls.")


def _placed(frame: Frame, points: Samples) -> Placed:
    """Rows without coordinates keep theirs, and count as between the walls."""
    located = points.located
    placed = frame.place(np.where(located[:, None], points.coords, frame.centre))
    placed.coords[~located], placed.outside[~located] = points.coords[~located], -np.inf
    return placed._replace(beyond_edge=placed.beyond_edge & located)


def _is_outside(frame: Frame, placed: Placed) -> np.ndarray:
    return np.asarray((placed.outside > _ON_WALL * frame.thickness) & ~placed.beyond_edge)


def _unfold_samples(
    frame: Frame, samples: Samples, outside: str, noun: str, job: Job
) -> tuple[Samples, np.ndarray, bool]:
    """The unfolded samples, which rows they are, and whether nearly all lie between two walls."""
    placed, rows = _placed(frame, samples), np.flatnonzero(samples.located)
    off, beyond = _is_outside(frame, placed), placed.beyond_edge
    astray, hard = off | beyond, noun == "sample"
    if hard and len(rows):
        # A slip in the coordinates can be recognised only in the world's.
        coords, holes = samples.coords[rows], None if samples.holes is None else samples.holes[rows]
        note_places(coords, far_points(coords), holes, lambda at: samples._where(rows[at]), noun, job)
    if len(rows) and astray[rows].all() and (hard or outside == "leave-out"):
        where = "between the walls" if frame.thickness else "over the surface to unfold"
        raise InputError(f"No {noun} lies {where}; check that both use the same coordinate system and unit.")
    kept = ~astray if outside == "leave-out" else np.ones(len(samples), bool)
    if outside == "leave-out":
        _note_left_out(int(astray.sum()), len(rows), noun, "samples-outside-walls", job)
    else:
        _note_kept(int(off.sum()), int(beyond.sum()), len(rows), noun, "samples", job)
    flat = copy(samples)
    flat.coords = frozen(placed.coords)
    if not kept.all():
        flat = flat._rows(kept)
        flat.notes = samples.notes
    return flat, kept, bool(frame.thickness and off.sum() <= _FEW * np.count_nonzero(~beyond[rows]))


def _unfold_targets(frame: Frame, targets: Targets, outside: str, samples_between: bool, job: Job) -> Targets:
    active = active_targets(targets)
    count, noun, blank = int(active.sum()), "target", outside == "leave-out"
    if isinstance(targets, Grid):
        require_memory(4.0 * len(targets) + 32.0 * count, f"Unfolding {counted(count, 'block')}", "mask more of them")
        off, beyond, clear = _survey_blocks(frame, targets, np.flatnonzero(active), job)
        # No sample speaks for the rock outside, and the sheet's grades there would be counted as tonnes.
        blank |= outside == "auto" and samples_between and clear > _FEW * count
    else:
        placed = _placed(frame, targets)
        off, beyond = _is_outside(frame, placed), placed.beyond_edge
        if count < len(targets):
            text = f"Left blank for want of coordinates: {counted(len(targets) - count, noun)}."
            job.caution(text, "targets-without-coordinates")
    astray = off | beyond
    if blank and count and np.count_nonzero(astray) == count:
        raise InputError("No target lies between the walls; check their coordinates, or use smaller blocks.")
    if blank:
        _note_left_out(int(astray.sum()), count, noun, "targets-outside-walls", job)
    else:
        _note_kept(int(off.sum()), int(beyond.sum()), count, noun, "targets", job)
    if isinstance(targets, Grid):
        grid = Grid.with_mask(targets, active & ~astray) if blank else targets
        return UnfoldedGrid(grid, arrays_of(targets), frame.unfold)
    points = UnfoldedPoints(np.where((astray & blank)[:, None], np.nan, placed.coords))
    points.arrays = targets.arrays
    return points


def _survey_blocks(frame: Frame, grid: Grid, blocks: np.ndarray, job: Job) -> tuple[np.ndarray, np.ndarray, int]:
    """True for the blocks whose centres are outside the walls, and beyond their edge; and how many lie well outside."""
    off, beyond = np.zeros((2, len(grid)), bool)
    # A block that is partly between the walls has its centre nearer than this, even on a steep limb.
    reach = float(np.linalg.norm(grid.cell))

    def work(start: int, stop: int) -> int:
        some = blocks[start:stop]
        placed = frame.place(grid.offsets(some) + grid.origin)
        off[some], beyond[some] = _is_outside(frame, placed), placed.beyond_edge
        return int(np.count_nonzero(placed.outside > (reach if grid.mask is not None else 0.0)))

    return off, beyond, sum(job.quiet().chunks(work, len(blocks), CHUNK))


def _note_left_out(astray: int, count: int, noun: str, code: str, job: Job) -> None:
    if astray:
        job.caution(
            f"Left {'blank' if noun == 'target' else 'out'}, as they lie outside the walls or beyond their edge: "
            f"{counted(astray, noun)} of {count:,}; set outside to keep to include them.",
            code,
            noun,
        )


def _note_kept(off: int, beyond: int, count: int, noun: str, prefix: str, job: Job) -> None:
    if off:
        (job.caution if off > _FEW * count else job.note)(
            f"Outside the walls: {counted(off, noun)} of {count:,}, placed by the distance from the nearer wall. "
            "Grades pass through the walls; to stop that, give a domain or set outside to leave-out.",
            f"{prefix}-outside-walls",
            noun,
        )
    if beyond:
        (job.warn if beyond > count / 2 else job.caution)(
            f"Beyond the edge of the surfaces: {counted(beyond, noun)} of {count:,}. The sheet is taken to go on there "
            "along its mean plane; extend the surfaces if it does not.",
            f"{prefix}-beyond-walls",
            noun,
        )


def _sections(
    frame: Frame, flat: Result, kept: np.ndarray, describe: Callable[[Result], list[Section]] | None, result: Result
) -> list[Section]:
    """The tool's checks are made in unfolded coordinates. Its maps are drawn in the world's."""
    located = flat.samples.located
    world, unfolded = result.samples.coords[kept][located], flat.samples.coords[located]
    tree = cKDTree(unfolded)

    def in_world(maps: Maps) -> Maps:
        return replace(maps, sample_coords=world[tree.query(maps.sample_coords)[1]])

    own = describe(replace(result, samples=flat.samples, targets=flat.targets)) if describe else []
    own = [
        replace(section, items=[in_world(each) if isinstance(each, Maps) else each for each in section.items])
        for section in own
    ]
    return [*own[:1], frame_section(frame, result.choices[UNFOLDING], world, unfolded), *own[1:]]
