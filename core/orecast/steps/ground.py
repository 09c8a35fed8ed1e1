"""The ground as a mesh, from collars, from the samples of holes, or from any points."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.data.grid import Grid
from orecast.data.lengths import interval_ends
from orecast.data.missing import CODES
from orecast.data.samples import Samples
from orecast.drillholes.traces import traces_of
from orecast.errors import InputError, counted
from orecast.rocks.ground import Ground, hole_numbers
from orecast.spatial.assays import collect_locations
from orecast.spatial.meshing import lattice, triangulated


@dataclass(frozen=True)
class GroundMesh:
    """`heights` are at the centres of the `nodes`. `errors` are those of `points` that are left out in turn."""

    points: np.ndarray
    nodes: Grid
    heights: np.ndarray
    errors: np.ndarray

    def corners_and_triangles(self) -> tuple[np.ndarray, np.ndarray]:
        plan = self.nodes.coords
        free = cKDTree(self.points[:, :2]).query(plan)[0] > 1e-3 * self.nodes.cell[0]
        corners = np.r_[np.c_[plan, self.heights][free], self.points]
        return corners, triangulated(corners[:, :2])


def ground_mesh(samples: Samples, mesh_size: float | None, margin: float | None, job: Job) -> GroundMesh:
    points, covered = _ground_points(samples, job)
    plan = points[:, :2]
    if len(points) < 3:
        raise InputError("The points lie at fewer than 3 places in plan; give the collars, or a survey of the ground.")
    corner, gaps = points.min(axis=0), cKDTree(plan).query(plan, [2, min(4, len(plan))])[0]
    spacing = float(max(np.median(gaps[:, 0]), np.median(gaps[:, 1]) / 2))
    margin = float(f"{max(spacing, 0.1 * np.ptp(plan, axis=0).max()):.2g}") if margin is None else margin
    nodes = lattice(covered[0] - margin, covered[1] + margin, mesh_size, spacing)
    ground = Ground(points - corner, np.arange(len(points)), job)
    job.advance(0.3)
    heights = ground.at(nodes.coords - corner[:2], job) + corner[2]
    job.advance(0.6)
    errors = ground.leave_one_out_errors()
    job.choices["Points used"] = f"{len(points):,} from {len(samples):,} rows"
    job.choices["Mesh size"], job.choices["Margin"] = f"{nodes.cell[0]:g}", f"{margin:g}"
    job.note(
        f"At points left out, the root mean square error of the ground is {np.sqrt(np.mean(errors**2)):.3g}.",
        "surface-errors",
    )
    # Natural ground is seldom steeper than 45 degrees, and the other points show how rough it is.
    extent = np.ptp(plan, axis=0).max()
    wild = np.abs(errors) > np.maximum(gaps[:, 1], np.clip(10 * np.median(np.abs(errors)), extent / 50, extent / 2))
    if wild.any():
        worst = int(np.argmax(np.abs(errors) * wild))
        east, north = plan[worst]
        job.warn(
            f"Far above or below the points nearby: {counted(wild.sum(), 'point')}. The worst, at {east:.8g}, "
            f"{north:.8g}, is off by {abs(errors[worst]):.3g}; correct it, and leave out underground collars.",
            "ground-spikes",
        )
    return GroundMesh(points, nodes, heights, errors)


def _ground_points(samples: Samples, job: Job) -> tuple[np.ndarray, np.ndarray]:
    """The highest point at each place in plan, and the corners in plan of all that the surface must cover."""
    if samples.dims < 3:
        raise InputError("The points have no z; name the column of their elevations when they are read.")
    heights = samples.coords[:, 2]
    coded = np.isin(heights, [code for code in CODES if code <= -99])
    if coded.any() and not (~coded & (np.abs(heights - heights[coded].max()) < 50)).any():
        text = f"Left out, as the elevation is a code for a blank, such as {heights[coded][0]:g}"
        job.warn(f"{text}: {counted(coded.sum(), 'row')}; fill it in.", "ground-elevation-coded")
    else:
        coded[:] = False
    assays = collect_locations(samples, job, ~coded)
    used = np.flatnonzero(assays.rows >= 0)
    if (far := assays.strays[assays.rows[used]]).any():
        job.caution(f"Left out, as far from all the others: {counted(far.sum(), 'row')}.", "far-holes-left-out")
    points = samples.coords[used[~far]]
    covered = np.array([points[:, :2].min(axis=0), points[:, :2].max(axis=0)])
    with_depths = interval_ends([name for name, values in samples.arrays.items() if values.dtype != object])
    if samples.holes is not None and (with_depths or 2 * len(np.unique(assays.holes)) <= len(assays)):
        traces = [
            each for each in traces_of(samples, assays, hole_numbers(assays)) if not assays.strays[each.places].any()
        ]
        points = np.concatenate([each.at([0.0]) for each in traces])
        text = "The points are samples along holes, so the ground is put at the upper end of each hole"
        if with_depths:
            job.note(f"{text}, carried on in a straight line to the depth 0.", "ground-from-samples")
        else:
            job.caution(f"{text}. That is too low if sampling began deeper; give the collars.", "ground-from-samples")
    points = points[np.lexsort((-points[:, 2], *points[:, :2].round(3).T))]
    first = np.r_[True, np.diff(points[:, :2].round(3), axis=0).any(axis=1)]
    if lower := np.count_nonzero(points[first][np.cumsum(first) - 1, 2] - points[:, 2] > 0.01):
        job.caution(f"Left out, as under a higher point at the same place: {counted(lower, 'point')}.", "twin-samples")
    return points[first], covered
