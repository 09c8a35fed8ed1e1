"""Running any tool in unfolded coordinates, and giving its result back in the world's."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.categories import distinct_cells, name_key
from orecast.data.figures import Maps, Section
from orecast.data.grid import KEPT_SHARE, Grid, Targets, active_targets, arrays_of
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
# So many blocks show whether a model is cut to the sheet.
_PROBES = 1000


def compute_unfolded(compute: Callable[[Result, Job], None], result: Result, job: Job) -> None:
    """Call a tool's `compute` with the samples, the soft data and the targets unfolded, and then put them back."""
    job.stage(0.0, 0.0, "Unfolding")
    _check(result)
    frame = frame_of(result.inputs.get(FOOTWALL.name), result.inputs.get(HANGING_WALL.name))
    job.choices[UNFOLDING] = describe_frame(frame, [each.label.lower() for each in WALLS if each.name in result.inputs])
    note_frame(frame, job)
    world, outside = copy(result), result.tool.outside
    between = _lie_between(frame, _of_targets_domains(world))
    result.samples, kept = _unfold_samples(frame, world.samples, outside, between, "sample", job)
    if world.soft is not None:
        result.soft = _unfold_samples(frame, world.soft, outside, False, "soft sample", job)[0]
        result.inputs = world.inputs | {SOFT.name: result.soft}
    if world.targets is not None:
        result.targets = _unfold_targets(frame, world.targets, outside, between, job)
        _note_tall_blocks(frame, result, job)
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


def _placed(frame: Frame, points: Samples, mirror: bool = False) -> Placed:
    """Rows without coordinates keep theirs, and count as between the walls."""
    located = points.located
    placed = frame.place(np.where(located[:, None], points.coords, frame.centre), mirror)
    placed.coords[~located], placed.outside[~located] = points.coords[~located], -np.inf
    return placed._replace(beyond_edge=placed.beyond_edge & located)


def _is_outside(frame: Frame, placed: Placed) -> np.ndarray:
    return np.asarray((placed.outside > _ON_WALL * frame.thickness) & ~placed.beyond_edge)


def _unfold_samples(
    frame: Frame, samples: Samples, outside: str, between: bool, noun: str, job: Job
) -> tuple[Samples, np.ndarray]:
    """The unfolded samples, and which rows they are. With `between`, those outside are few or of other domains."""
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
        unused = between and off.sum() > _FEW * len(rows)
        _note_kept(0 if unused else int(off.sum()), int(beyond.sum()), len(rows), noun, "samples", job)
    flat = copy(samples)
    flat.coords = frozen(placed.coords)
    if not kept.all():
        flat = flat._rows(kept)
        flat.notes = samples.notes
    return flat, kept


def _lie_between(frame: Frame, samples: Samples) -> bool:
    """Whether there are two walls, and nearly all the samples lie between them."""
    placed = _placed(frame, samples)
    over = np.count_nonzero(samples.located & ~placed.beyond_edge)
    return bool(frame.thickness and over and _is_outside(frame, placed).sum() <= _FEW * over)


def _of_targets_domains(world: Result) -> Samples:
    """The samples of the domains that the targets have, or all of them if the run has no such domains."""
    samples, targets, column = world.samples, world.targets, getattr(world.tool, "domain", "")
    given = getattr(world.tool, "domain_array", "") or column
    if targets is None or not (isinstance(given, str) and given in arrays_of(targets) and column in samples):
        return samples
    present = set(map(name_key, distinct_cells(arrays_of(targets)[given][active_targets(targets)])[0]))
    cells, places = distinct_cells(samples[column])
    rows = np.array([name_key(cell) in present for cell in cells])[places]
    return samples._rows(rows) if rows.any() else samples


def _unfold_targets(frame: Frame, targets: Targets, outside: str, samples_between: bool, job: Job) -> Targets:
    active = active_targets(targets)
    count, noun, blank, mirror = int(active.sum()), "target", outside == "leave-out", outside == "mirror"
    if mirror and not frame.thickness:
        raise InputError("Targets can be mirrored only between two walls; give both, or set outside to keep.")
    if isinstance(targets, Grid):
        require_memory(4.0 * len(targets) + 32.0 * count, f"Unfolding {counted(count, 'block')}", "mask more of them")
        blocks = np.flatnonzero(active)
        off, beyond = _survey_blocks(frame, targets, blocks, job)
        if outside == "auto" and samples_between and off.any():
            # No sample speaks for the rock outside, and the sheet's grades there would be counted as tonnes.
            kept = _kept_shares(targets)
            cut = np.mean(kept[off] < 1) > 0.5
            whole = targets.mask is None and not cut
            blank = (off.sum() / count if whole else _share_clear(frame, targets, blocks, kept)) > _FEW
            mirror = bool(cut and not blank)
    else:
        placed = _placed(frame, targets, mirror)
        off, beyond = _is_outside(frame, placed), placed.beyond_edge
        if count < len(targets):
            text = f"Left blank for want of coordinates: {counted(len(targets) - count, noun)}."
            job.caution(text, "targets-without-coordinates")
    astray = off | beyond
    if blank and count and np.count_nonzero(astray) == count:
        raise InputError("No target lies between the walls; check their coordinates, or use smaller blocks.")
    if blank:
        _note_left_out(int(astray.sum()), count, noun, "targets-outside-walls", job)
        _note_lost_shares(targets, active & ~astray, astray, job)
    else:
        _note_kept(0 if mirror else int(off.sum()), int(beyond.sum()), count, noun, "targets", job)
    if mirror and off.any():
        (job.note if outside == "auto" else job.caution)(
            f"Outside the walls, and mirrored in them: {counted(off.sum(), noun)} of {count:,}. They have the grades "
            "of the sheet, so only their share of it may count as tonnes.",
            "targets-mirrored",
        )
    if isinstance(targets, Grid):
        grid = Grid.with_mask(targets, active & ~astray) if blank else targets
        return UnfoldedGrid(grid, arrays_of(targets), frame.mirrored if mirror else frame.unfold, mirror)
    points = UnfoldedPoints(np.where((astray & blank)[:, None], np.nan, placed.coords))
    points.arrays = targets.arrays
    return points


def _survey_blocks(frame: Frame, grid: Grid, blocks: np.ndarray, job: Job) -> tuple[np.ndarray, np.ndarray]:
    """True for the blocks whose centres are outside the walls, and for those beyond their edge."""
    off, beyond = np.zeros((2, len(grid)), bool)

    def work(start: int, stop: int) -> None:
        some = blocks[start:stop]
        placed = frame.place(grid.offsets(some) + grid.origin)
        off[some], beyond[some] = _is_outside(frame, placed), placed.beyond_edge

    job.quiet().each(work, len(blocks), CHUNK)
    return off, beyond


def _kept_shares(grid: Grid) -> np.ndarray:
    kept = arrays_of(grid).get(KEPT_SHARE)
    return np.ones(len(grid), np.float32) if kept is None or kept.dtype == object else np.nan_to_num(kept)


def _share_clear(frame: Frame, grid: Grid, blocks: np.ndarray, kept: np.ndarray) -> float:
    """About what share of the kept volume is in blocks that lie wholly on one side of the sheet."""
    some = blocks if len(blocks) <= _PROBES else np.random.RandomState(0).choice(blocks, _PROBES)
    steps = (np.indices((3, 3, 3)).reshape(3, -1).T - 1) / 2 * grid.cell @ grid.axes
    heights = frame.unfold((grid.offsets(some)[:, None] + grid.origin + steps).reshape(-1, 3))[:, 2]
    heights = heights.reshape(len(some), -1)
    clear = (heights.max(axis=1) < 0) | (heights.min(axis=1) > frame.thickness)
    return float(kept[some] @ clear / (kept[some].sum() or 1))


def _note_tall_blocks(frame: Frame, result: Result, job: Job) -> None:
    """Kriging searches once, from a block's middle. That of a tall mirrored block is always the sheet's middle."""
    grid, tool = result.targets, result.tool
    kriges_blocks = np.prod(getattr(tool, "discretisation", ())) > 1 and not hasattr(tool, "block_grades")
    if not (kriges_blocks and isinstance(grid, UnfoldedGrid) and grid.mirrored) or getattr(tool, "search", None):
        return
    if np.abs(grid.axes @ frame.direction.axes[2]) @ grid.cell > frame.thickness:
        job.caution(
            "The blocks span the sheet, and the search favours the samples in its middle; if the grade changes across "
            "it, give a search with three equal radii, and neighbours and max_per_hole for several whole intercepts.",
            "blocks-span-sheet",
        )


def _note_lost_shares(targets: Targets, filled: np.ndarray, blank: np.ndarray, job: Job) -> None:
    """Blocks are left blank by their centres. With partial volumes, nothing makes up for the parts lost."""
    for name, shares in arrays_of(targets).items():
        if shares.dtype != object and (name == KEPT_SHARE or "_share_" in name):
            held, lost = np.nansum(shares[filled]), np.nansum(shares[blank & (shares < 1)])
            # The sheet's own domain is in nearly all the filled blocks, and fills them only in part.
            if (
                np.mean(shares[filled] > 0) > 1 - _FEW
                and held < (1 - _FEW / 2) * filled.sum()
                and lost > _FEW / 2 * held
            ):
                job.warn(
                    f"Blocks that are left blank hold partial volumes ({name}), so the sheet's tonnes are too low; "
                    "flag the blocks with only the sheet kept, and set outside to auto.",
                    "partial-volumes-blank",
                )
                return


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
