"""The angles of local anisotropy that the user gives, and those that a result reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.data.grid import Grid, Targets, active_targets
from orecast.data.missing import numbers
from orecast.data.result import Result, targets_of
from orecast.data.samples import Samples
from orecast.data.surface import Surface, is_prism
from orecast.errors import InputError, counted, near_names, quoted
from orecast.fitting.drilling import Drilling
from orecast.fitting.inference import probes_of
from orecast.framework.parameters import ArrayValue
from orecast.settings.anisotropy import ANGLE_ARRAYS, GUIDE, GUIDED, AnisotropySettings
from orecast.spatial.ellipsoid import angles_of_each
from orecast.spatial.hilbert import CHUNK
from orecast.spatial.layering import along_surface, spread_on
from orecast.spatial.orientation import GivenAngles, Layering, between
from orecast.steps.findings import ModelledVariable

#: What follows the variable's name in the arrays of the angles.
ANGLES = ("azimuth", "dip", "third_angle")
_VECTORS = [f"{axis}_{part}" for axis in ("major", "pole") for part in "xyz"]
_LIMITS = (360, 90, 360)


@dataclass(frozen=True)
class AngleSource:
    """Where a run's angles come from: a `guide`, the `angles` of its targets, or with neither, the samples."""

    targets: Targets
    guide: Surface | None = None
    #: Rows of azimuths, dips and third angles; NaN where a target has none.
    angles: np.ndarray | None = None
    #: The samples that have columns of the same names, and their angles.
    sampled: tuple[Samples, np.ndarray] | None = None

    def from_arrays(self, drilling: Drilling, axes: np.ndarray) -> tuple[GivenAngles, GivenAngles]:
        """The orientation at the targets, and that at the samples, for a model with these axes."""
        assert self.angles is not None  # nosec: for the type checker
        assays = drilling.assays

        def given(targets: Targets, angles: np.ndarray) -> GivenAngles:
            if not isinstance(targets, Grid):
                return GivenAngles(angles, assays.local(targets.coords), axes, probes_of(drilling))
            dims = min(targets.dims, len(assays.origin))
            corner = assays.local(np.array([targets.origin]))[0, :dims]
            grid = Grid(corner, targets.cell[:dims], targets.shape[:dims], targets.azimuth)
            return GivenAngles(angles, grid, axes, probes_of(drilling))

        own = given(self.targets, self.angles)
        return own, given(*self.sampled) if self.sampled else own

    def from_guide(self, drilling: Drilling, job: Job) -> Layering:
        assert self.guide is not None  # nosec: for the type checker
        assays, reach = drilling.assays, drilling.diameter
        if drilling.dims == 2:
            raise InputError(
                "The samples are in 2D, which a guide surface cannot tilt; leave it out, or give an azimuth_array."
            )
        # Targets far beyond the samples take the angles of the edge.
        low, high = drilling.coords.min(axis=0), drilling.coords.max(axis=0)
        some = assays.local(
            places_of(self.targets, np.flatnonzero(active_targets(self.targets))[:: len(self.targets) // 20_000 + 1])
        )
        covered = np.vstack([drilling.coords, some.clip(low - reach / 2, high + reach / 2)])
        corners = (self.guide.points - assays.origin)[self.guide.triangles]
        gaps = np.maximum(corners.min(axis=1) - covered.max(axis=0), covered.min(axis=0) - corners.max(axis=1)).max(
            axis=1
        )
        if gaps.min() > reach:
            raise InputError(
                f"The guide surface is about {gaps.min():,.0f} away from the samples; check that both use the same "
                "coordinate system and unit."
            )
        corners = corners[gaps <= max(gaps.min(), 0) + reach / 4]
        if not np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]).any():
            raise InputError("The guide surface has no area near the samples; export it again.")
        points, normals = spread_on(corners, drilling.spacing / 6)
        layering = along_surface(points, normals, covered, drilling.spacing / 5, probes_of(drilling))
        if layering.heights is None:
            job.note(
                "The guide is no single sheet, as where a fold is overturned, so each ellipsoid is parallel to its "
                "nearest part, and does not bend.",
                "guide-not-a-sheet",
            )
            return layering
        plan = layering.base[:2].T
        step = 2 * np.sqrt(np.prod(np.ptp(points @ plan, axis=0)) / len(points))
        if (beyond := np.mean(cKDTree(points @ plan).query(covered @ plan)[0] > drilling.spacing + step)) > 0.05:
            job.caution(
                f"About {beyond:.0%} of the samples and targets lie beyond the edge of the guide, and take the slope "
                "of that edge; extend the surface to cover them.",
                "beyond-guide",
            )
        return layering


def places_of(targets: Targets, rows: np.ndarray) -> np.ndarray:
    return targets.offsets(rows) + targets.origin if isinstance(targets, Grid) else targets.coords[rows]


def angle_source(settings: AnisotropySettings, result: Result, job: Job) -> AngleSource | None:
    """None for one global ellipsoid. What cannot work is refused here, before the slow steps."""
    guide, targets = result.inputs.get(GUIDE.name), targets_of(result)
    given = {name: each for name in ANGLE_ARRAYS if (each := getattr(settings, name))}
    if settings.anisotropy != "local":
        if guide is not None:
            job.caution(
                "The guide surface is unused: it applies only when anisotropy is local.", "unused-input", GUIDE.name
            )
        return None
    if guide is not None and not isinstance(guide, Surface):
        raise InputError(f"The guide is a {type(guide).__name__}; give what Surface(...) or read_surface(...) makes.")
    if guide is not None and is_prism(guide):
        raise InputError("The guide is an outline in plan, which has no dip; give a mesh, or a raster of elevations.")
    if guide is not None and given:
        raise InputError(f"Both a guide surface and the {next(iter(given))} are given; keep one of them.")
    if guide is not None:
        job.choices[GUIDED] = counted(len(guide.triangles), "triangle")
    if not given:
        return AngleSource(targets, guide)
    if ANGLE_ARRAYS[0] not in given:
        raise InputError(f"The {next(iter(given))} is given without an azimuth_array; give that too.")
    active, samples = active_targets(targets), result.samples
    angles = _read(given, result.target_arrays, active)
    if (known := np.count_nonzero(np.isfinite(angles[0]))) < np.count_nonzero(active):
        if not known:
            raise InputError("No target has all its angles; fill the arrays, or leave them out to infer the angles.")
        blank = counted(np.count_nonzero(active) - known, "target")
        job.caution(f"Given the angles of a target nearby, as their own are blank: {blank}.", "targets-without-angles")
    if all(isinstance(each, str) and each in samples for each in given.values()):
        own = _read(given, samples.arrays, samples.located)
        return AngleSource(targets, None, angles, (samples, own) if np.isfinite(own).any() else None)
    return AngleSource(targets, None, angles)


def _read(given: Mapping[str, object], arrays: Mapping[str, np.ndarray], active: np.ndarray) -> np.ndarray:
    angles = np.zeros((3, len(active)))
    for row, (name, limit) in enumerate(zip(ANGLE_ARRAYS, _LIMITS, strict=True)):
        if (each := given.get(name)) is None:
            continue
        if not isinstance(each, ArrayValue) and each not in arrays:
            cure = f"use one of {near_names(str(each), arrays)}" if arrays else "use targets that have it"
            raise InputError(f"The targets have no array {quoted(each)} for {name}; {cure}.")
        column = numbers(each.array.ravel() if isinstance(each, ArrayValue) else arrays[str(each)], name)
        if len(column) != len(active):
            raise InputError(f"The {name} has {len(column):,} values for {len(active):,} targets; give one each.")
        if len(wrong := column[active & (np.abs(column) > limit)]):
            raise InputError(f"The {name} holds {wrong[0]:g}; give degrees from -{limit} to {limit}, or a blank.")
        angles[row] = column
    angles[:, ~(active & np.isfinite(angles).all(axis=0))] = np.nan
    return angles


def angle_arrays(
    targets: Targets, parts: Sequence[tuple[np.ndarray, ModelledVariable]], dims: int, job: Job
) -> dict[str, np.ndarray]:
    """The angles and the unit vectors of the axes, by what follows the variable's name. Each part has its own rows."""
    names = (*ANGLES, *_VECTORS) if dims == 3 else (ANGLES[0], *_VECTORS[:3])
    arrays = {name: np.full(len(targets), np.nan, np.float32) for name in names}

    def work(rows: np.ndarray, variable: ModelledVariable, start: int, stop: int) -> None:
        some, turned = rows[start:stop], variable.orientation
        turns = turned.turns(variable.assays.local(places_of(targets, some))) if turned else np.eye(3)[None]
        axes = between(variable.model.anisotropy.axes, turns, np.eye(3))
        major, semi, pole = np.ascontiguousarray(axes.transpose(1, 2, 0), np.float32)
        columns = (*angles_of_each(major, semi), *major, *(pole * np.copysign(1, pole[2])))
        for name, column in zip((*ANGLES, *_VECTORS), columns, strict=True):
            if name in arrays:
                arrays[name][some] = column + 0.0

    for rows, variable in parts:
        job.quiet().each(partial(work, rows, variable), len(rows), CHUNK // 4)
    return arrays
