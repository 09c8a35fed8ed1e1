"""The reports of the ground, of a unit's top and base, and of a domain by grade."""

import numpy as np

from orecast.data.figures import Chart, Heatmap, Layer, Maps, Section, Series, Table
from orecast.data.grid import Grid
from orecast.data.result import Result
from orecast.drillholes.traces import Trace
from orecast.rocks.unit import PINCHED
from orecast.settings.surfaces import UNIT_SHARE
from orecast.steps.ground import GroundMesh
from orecast.steps.realizations import sample_places
from orecast.steps.unit_meshes import UnitMesh
from orecast.steps.unit_model import UnitModel

_IN, _OUT = "#d95f02", "#9aa5b1"
_MOST_DOTS, _MOST_HOLES = 3000, 12


def _map(
    title: str, label: str, nodes: Grid, corner: np.ndarray, values: np.ndarray, dots: np.ndarray, axes: tuple[str, str]
) -> Heatmap:
    x, y = (corner[k] + nodes.origin[k] + nodes.cell[k] * np.arange(nodes.shape[k] + 1) for k in (0, 1))
    rows = values[: len(nodes)].reshape(nodes.shape[::-1])
    return Heatmap(title, *axes, label, x, y, rows, dots + corner if len(dots) <= _MOST_DOTS else None)


def _histogram(title: str, label: str, counted: str, values: np.ndarray) -> Chart:
    values = values[np.isfinite(values)]
    counts, edges = np.histogram(values, int(np.clip(np.sqrt(len(values)) * 1.5, 5, 30)))
    return Chart(title, label, counted, [Series(counted, "bars", edges, counts)], from_zero=True)


def ground_sections(mesh: GroundMesh, result: Result) -> list[Section]:
    text = (
        "The surface passes through every point. A lone peak or pit is often a mistyped elevation. The errors are "
        "those of each point, estimated from the others."
    )
    plan = _map("Ground", "Elevation", mesh.nodes, np.zeros(2), mesh.heights, mesh.points[:, :2], ("East", "North"))
    errors = _histogram("Errors at points left out", "Estimate less the point's elevation", "Points", mesh.errors)
    return [Section("The ground", text, [plan, errors])]


def unit_sections(model: UnitModel, mesh: UnitMesh, result: Result) -> list[Section]:
    unit, holes = model.unit, result.tables["holes"]
    tilted = bool(unit.plane.dip)
    corner, level = (np.zeros(2), 0.0) if tilted else (unit.plane.origin[:2], unit.plane.origin[2])
    axes = ("Along the strike", "Up the dip") if tilted else ("East", "North")
    label, reached = "Distance across the plane" if tilted else "Elevation", model.reached(mesh.plan)
    present = np.where(mesh.thickness > 0, mesh.thickness, np.nan)
    crossings = unit.tops.plan[unit.tops.closed]
    maps = [
        _map("Thickness", "Thickness", model.nodes, corner, present, unit.bases.plan, axes),
        _map("Top", label, model.nodes, corner, np.where(reached, mesh.top + level, np.nan), crossings, axes),
    ]
    text = "Dots are the holes that test the unit. The thickness is blank at pinch-outs, and beyond the reach."
    cuts = "Each section is the line with the most holes. The samples are projected onto it."
    sections = [
        Section(f"Maps of {model.name}", text, maps),
        Section("Sections", cuts, [_cross_section(model, mesh, axis) for axis in (0, 1)]),
    ]
    errors, found = result.tables["errors"], np.isfinite(holes["thickness_error"])
    if found.any():
        logged, ends = holes["thickness"][found], np.array([0, holes["thickness"][found].max()])
        series = [
            Series("Holes", "dots", logged, logged + holes["thickness_error"][found]),
            Series("No error", "reference", ends, ends),
        ]
        titles = ("Surface", "Holes", "Mean error", "RMS error", "RMS error of a plane, or of the mean thickness")
        text = (
            "A fifth of the holes is left out at a time, and estimated from the rest with the same models. The "
            "surfaces have found a shape only if their error is below that of a plane."
        )
        figures = [
            Chart("Thickness at holes left out", "In the hole", "Estimated", series),
            _histogram("Errors of the top", "Estimate less the hole's", "Holes", holes["top_error"]),
        ]
        sections.append(
            Section(
                "Holes left out", text, [*figures, Table("Errors", dict(zip(titles, errors.values(), strict=True)))]
            )
        )
    return sections


def _cross_section(model: UnitModel, mesh: UnitMesh, axis: int) -> Chart:
    """Along the first or the second axis of the unit's plane."""
    unit, plane, count = model.unit, model.unit.plane, len(model.nodes)
    lines, band = np.unique(mesh.plan[:count, 1 - axis]), unit.spacing / 4
    present = [unit.states[each] != PINCHED for each in unit.bases.holes]
    gaps = np.abs(lines[:, None] - unit.bases.plan[present, 1 - axis])
    line = lines[np.argmax(np.maximum(1 - gaps / max(band, model.nodes.cell[0]), 0).sum(axis=1))]
    on = np.flatnonzero(mesh.plan[:count, 1 - axis] == line)
    along, shown = mesh.plan[on, axis], np.where(model.reached(mesh.plan[on]), 1.0, np.nan)
    points = plane.local(np.concatenate([each.centres for each in model.traces]))
    inside = model.inside[np.concatenate([each.places for each in model.traces])]
    near = np.abs(points[:, 1 - axis] - line) <= band

    def drawn(along: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not plane.dip:
            return along + plane.origin[axis], across + plane.origin[2]
        cos, sin = np.cos(np.radians(plane.dip)), np.sin(np.radians(plane.dip))
        return (across * sin - along * cos, plane.origin[2] + along * sin + across * cos) if axis else (along, across)

    series = [
        Series(name, "dots", *drawn(points[rows, axis], points[rows, 2]), colour=colour)
        for name, rows, colour in (("Other rock", near & ~inside, _OUT), (model.name, near & inside, _IN))
    ]
    series += [
        Series(name, "line", *drawn(along, heights * shown), colour=colour)
        for name, heights, colour in (
            ("Top", mesh.top[on], "#1f6fb2"),
            ("Base", (mesh.top - mesh.thickness)[on], "#222222"),
        )
    ]
    if not plane.dip:
        title = f"At {('north', 'east')[axis]} {line + plane.origin[1 - axis]:.7g}"
        return Chart(title, ("East", "North")[axis], "Elevation", series)
    if axis:
        return Chart("Down the dip", f"Distance towards {plane.direction:g}°", "Elevation", series)
    return Chart("Along the strike", "Along the strike", "Distance across the plane", series)


def share_sections(name: str, result: Result) -> list[Section]:
    volumes, sections = result.tables["by_realization"]["volume"], []
    if np.isfinite(volumes).any():
        text = (
            "The volume of the unit within the blocks. P10 is the low case: a tenth of the realizations fall below it."
        )
        summary = {key.removeprefix("volume_").title(): each for key, each in result.tables["volume"].items()}
        chart = _histogram("Volume in each realization", "Volume", "Realizations", volumes)
        sections.append(Section(f"Volume of {name}", text, [chart, Table("Volume", summary)]))
    layers = [
        Layer("Mean share of the block", "Share", result.arrays[f"{UNIT_SHARE}_mean"], "probability"),
        Layer("Realization 1", "Share", result.realizations[UNIT_SHARE][0], "probability"),
    ]
    text = "The share of each block that lies between the top and the base."
    return [*sections, Section(f"Share of {name} in the blocks", text, [Maps(layers, sample_places(result))])]


def domain_sections(
    variable: str, cutoff: float, traces: list[Trace], grades: np.ndarray, inside: np.ndarray, result: Result
) -> list[Section]:
    table = result.tables["intercepts"]
    mineralised = [each for each in traces if inside[each.places].any()]
    shown, series = mineralised[:: -(-len(mineralised) // _MOST_HOLES)], []
    places = np.concatenate([each.places for each in shown])
    columns = np.concatenate([np.full(len(each.places), k + 1.0) for k, each in enumerate(shown)])
    heights, above = -np.concatenate([each.tops + each.lengths / 2 for each in shown]), grades[places] > cutoff
    for name, rows, colour in (
        ("Waste", ~inside[places] & ~above, _OUT),
        ("Above the cut-off, left out", ~inside[places] & above, "#1f6fb2"),
        ("Mineralised", inside[places] & above, _IN),
        ("Waste, included", inside[places] & ~above, "#222222"),
    ):
        series += [Series(name, "dots", columns[rows], heights[rows], colour=colour)] * bool(rows.any())
    charts = [
        Chart("Some of the holes", "Hole", "Depth, as a negative number", series),
        Chart("Intercepts", "Length", variable, [Series("Intercepts", "dots", table["length"], table["grade"])], True),
    ]
    titles = ("Domain", "Length", f"Mean {variable}", "Length above the cut-off (%)", "Share of the metal (%)")
    text = "Lengths are measured along the holes. Means are weighted by length, and are not declustered."
    summary = Table("Domains", dict(zip(titles, result.tables["domains"].values(), strict=True)))
    return [Section(f"The domain above {cutoff:g} {variable}", text, [*charts, summary])]
