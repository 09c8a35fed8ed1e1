"""The meshes of a unit, and their errors at holes that are left out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.errors import InputError, quoted
from orecast.rocks.unit_picks import MISSING
from orecast.spatial.meshing import plan_areas, solid_between, triangulated
from orecast.steps.unit_model import UnitModel


@dataclass(frozen=True)
class UnitMesh:
    """The top and the thickness at the model's nodes, then at the marks of its top, and then at those of its base."""

    plan: np.ndarray
    top: np.ndarray
    thickness: np.ndarray
    triangles: np.ndarray

    @property
    def volume(self) -> float:
        return float(plan_areas(self.plan, self.triangles) @ self.thickness[self.triangles].mean(axis=1))


def unit_mesh(model: UnitModel, job: Job) -> UnitMesh:
    """Each contact in a hole is a corner, so the surfaces pass through it. They share all corners, so cannot cross."""
    unit = model.unit
    plan = np.r_[model.nodes.coords, unit.tops.plan, unit.bases.plan]
    top, thickness, _ = unit.estimate(plan, job.stage(0.0, 0.6))
    thickness = np.where(model.reached(plan) & (thickness > 1e-6 * thickness.max()), thickness, 0.0)
    if not thickness.any():
        raise InputError(f"The unit {quoted(model.name)} has no thickness across its plane; check the orientation.")
    job.advance(0.7)
    # Corners that all but coincide would give slivers. The later one stays, as the marks come last.
    twins = cKDTree(plan).query_pairs(1e-3 * model.nodes.cell[0], output_type="ndarray")
    kept = np.delete(np.arange(len(plan)), twins[:, 0])
    return UnitMesh(plan, top, thickness, kept[triangulated(plan[kept])])


def meshes(model: UnitModel, mesh: UnitMesh) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The points and triangles of the solid, the top and the base."""
    used, corners = np.unique(mesh.triangles.ravel(), return_inverse=True)
    triangles, plane = corners.reshape(-1, 3), model.unit.plane
    top, base = (plane.world(mesh.plan[used], each[used]) for each in (mesh.top, mesh.top - mesh.thickness))
    return {"solid": solid_between(top, base, triangles), "top": (top, triangles), "base": (base, triangles)}


def hole_table(model: UnitModel, mesh: UnitMesh, job: Job) -> dict[str, np.ndarray]:
    """A row for each hole: what it shows, and how far the other holes' surfaces are from that."""
    unit, count = model.unit, len(model.traces)
    tops, bases = unit.tops, unit.bases

    def by_hole(holes: np.ndarray, values: np.ndarray) -> np.ndarray:
        column = np.full(count, np.nan)
        column[holes] = values
        return column.round(4) + 0.0

    holes = np.array(list(model.runs))
    depths = np.array([(model.traces[k].tops[i], model.traces[k].bottoms[j]) for k, (i, j) in model.runs.items()])
    thickness = np.maximum(mesh.top[-len(bases.low) :] - bases.middle, 0)
    thickness = np.where(bases.low == MISSING, 0.0, thickness)
    thickness[np.isin(bases.holes, tops.holes[np.isinf(tops.high)])] = np.nan
    top, above, found = unit.left_out(job)
    table = {
        "hole": np.array([each.name for each in model.traces], object),
        "state": np.array(unit.states, object),
        "from": by_hole(holes, depths[:, 0]),
        "to": by_hole(holes, depths[:, 1]),
        "thickness": by_hole(bases.holes, thickness),
    }
    for name, marks in (("top", tops), ("base", bases)):
        points = unit.plane.world(marks.plan, marks.middle)
        points[~marks.closed] = np.nan
        table |= {f"{name}_{axis}": by_hole(marks.holes, each) for axis, each in zip("xyz", points.T, strict=True)}
    return table | {
        "top_error": by_hole(tops.holes, top - tops.middle),
        "base_error": by_hole(bases.holes, above - found - bases.middle),
        "thickness_error": by_hole(bases.holes, found - thickness),
    }


def error_table(model: UnitModel, holes: dict[str, np.ndarray], job: Job) -> dict[str, np.ndarray]:
    """The errors at holes left out, beside those of a plane through each contact and of the mean thickness."""
    rows: list[tuple[Any, ...]] = []
    for name, marks in (("top", model.unit.tops), ("base", model.unit.bases), ("thickness", None)):
        errors = holes[f"{name}_error"][np.isfinite(holes[f"{name}_error"])]
        if marks is None:
            values = holes[name][np.isfinite(holes[name])]
            terms = np.ones((len(values), 1))
        else:
            values, terms = marks.middle[marks.closed], np.c_[np.ones(marks.closed.sum()), marks.plan[marks.closed]]
        if len(errors) and len(values) > terms.shape[1]:
            inverse = np.linalg.pinv(terms)
            plain = (values - terms @ (inverse @ values)) / np.maximum(1 - np.sum(terms * inverse.T, axis=1), 1e-9)
            rows.append((name, len(errors), errors.mean(), *(np.sqrt(np.mean(each**2)) for each in (errors, plain))))
    if rows:
        told = ", ".join(f"{row[3]:.3g} for the {row[0]}" for row in rows)
        job.note(f"At holes left out, the root mean square error is {told}.", "surface-errors")
    # A thin seam is seldom placed within its own thickness, so the error must be large beside the spacing too.
    allowed = max(np.nanmean(np.r_[holes["thickness"], 0]), model.unit.spacing / 3)
    if rows and rows[0][0] == "top" and rows[0][3] > allowed:
        job.warn(
            f"The other holes miss a hole's top by about {rows[0][3]:.3g}, so the unit is not one even sheet at this "
            "spacing; if it is faulted, folded or overturned, model each part apart or use PGSDomains.",
            "unit-not-a-sheet",
        )
    names = ("surface", "holes", "mean_error", "rms_error", "rms_error_of_a_plane")
    return {name: np.array([row[k] for row in rows], float if k else object) for k, name in enumerate(names)}
