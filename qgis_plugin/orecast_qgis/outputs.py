"""The outputs that a tool's declaration calls for, and a result written to them. The ids here are public."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from qgis import core

from orecast import Grid, InputError, Result
from orecast.io.stored import own_arrays
from orecast.spatial.grid import Targets
from orecast.tools._result import realization_name
from orecast.tools._tool import Tool

from . import versions
from .algorithm import Run
from .destinations import TEMPORARY, Destination, Saving, asked_place, check_distinct, find_destination
from .features import MOST_FIELDS, Features
from .inputs import Inputs
from .parameters import Definition, described, labelled_model
from .points import Points
from .rasters import band_names, check_band_count, level_count
from .styles import Style

RASTER, REALIZATIONS, POINTS, SAMPLES, REPORT = "raster", "realizations", "points", "samples", "report"
MODEL = "OUTPUT_MODEL"


def output_ids(tool: type[Tool]) -> dict[str, str]:
    """The id of each part that can be saved. The main one is OUTPUT."""
    parts = [
        *[RASTER, POINTS] * ("arrays" in tool.gives),
        *[REALIZATIONS] * ("realizations" in tool.gives),
        *tool.table_names,
        *[SAMPLES] * ("sample_arrays" in tool.gives),
    ]
    return {**{part: f"OUTPUT_{part.upper()}" for part in [*parts, REPORT]}, **dict.fromkeys(parts[:1], "OUTPUT")}


def output_definitions(tool: type[Tool]) -> list[Definition]:
    raster, sink = core.QgsProcessingParameterRasterDestination, core.QgsProcessingParameterFeatureSink
    definitions = []
    for part, name in output_ids(tool).items():
        if part == RASTER:
            made, text = raster(name, "Raster", None, True), "A named band for each result, and in 3D for each level."
        elif part == REALIZATIONS:
            made, text = (
                raster(name, "Raster of realizations", None, True, False),
                "A band for each realization, and the template's own bands.",
            )
        elif part == POINTS:
            made = sink(name, "Points", versions.POINT_LAYER, None, True, False)
            text = "The target points, or else the cells' centres, with every result as a field."
        elif part == SAMPLES:
            made, text = sink(name, "Samples with results", versions.POINT_LAYER, None, True), ""
        elif part == REPORT:
            made = core.QgsProcessingParameterFileDestination(name, "Report", "HTML files (*.html)", None, True)
            text = "One page with the plots, every choice made, and the notes. It opens from the Results Viewer."
        else:
            made, text = sink(name, f"{_title(part)} table", versions.TABLE_LAYER, None, True), ""
        definitions.append(described(made, text))
    return definitions


def find_destinations(run: Run, tool: type[Tool]) -> dict[str, Destination]:
    """The outputs asked for, by part."""
    ids = output_ids(tool)
    if tool.takes_targets and run.given("TARGETS"):
        _send_to_points(run, ids)
    found = {part: destination for part, name in ids.items() if (destination := find_destination(run, name))}
    check_distinct(run, {each.name: each for each in found.values()})
    if not found:
        run.notes.append("No output is asked for, so nothing is saved; give OUTPUT a name to keep the result.")
    return found


def _send_to_points(run: Run, ids: Mapping[str, str]) -> None:
    """Target points make no raster. The dialog's temporary raster becomes a temporary point layer."""
    run.values = dict(run.values)
    for name in (ids[part] for part in (RASTER, REALIZATIONS) if part in ids and asked_place(run, ids[part])):
        temporary, value = asked_place(run, name) == TEMPORARY, run.values.pop(name)
        if temporary:
            if not asked_place(run, ids[POINTS]):
                run.values[ids[POINTS]] = value
        elif asked_place(run, ids[POINTS]):
            run.notes.append(f"The raster {name} is not written: the targets are points.")
        else:
            raise InputError(
                f"Target points make no raster; leave {name} empty and give the output Points ({ids[POINTS]}) a name."
            )


def check_room(destinations: Mapping[str, Destination], tool: Tool, targets: Targets | None) -> None:
    """Refuse before the run what would be refused after it."""
    if REALIZATIONS in destinations and isinstance(targets, Grid):
        check_band_count(targets, getattr(tool, "realizations", 1))


def save(run: Run, result: Result, to: Mapping[str, Destination], given: Inputs) -> dict[str, Any]:
    grid, record = result.targets if isinstance(result.targets, Grid) else None, result.provenance
    if grid is not None:
        record["grid"] = {name: getattr(grid, name) for name in ("origin", "cell", "shape", "azimuth")}
    record["arrays"] = list(result.arrays)
    realizations = {
        realization_name(variable, number): row
        for variable, rows in result.realizations.items()
        for number, row in enumerate(rows, 1)
    }
    # What is no summary, such as the kept share of each block, is needed to read the realizations rightly.
    summaries = tuple(f"{variable}_" for variable in result.realizations)
    named = [getattr(result.tool, each.name) for each in result.tool.parameters() if each.kind == "array"]
    beside = {name: values for name, values in result.arrays.items() if name in named or not name.startswith(summaries)}
    own = {name: values for name, values in own_arrays(result).items() if name not in result.arrays}
    with Saving(run, given.crs, record) as saving:
        drawn = realizations and realizations | {name: _narrowed(values) for name, values in (own | beside).items()}
        for part, every in ((RASTER, result.arrays), (REALIZATIONS, drawn)):
            if part in to and grid is not None and every:
                arrays = {name: values for name, values in every.items() if values.dtype != object}
                if len(arrays) < len(every):
                    run.notes.append("A raster cannot hold an array of text, so only the output Points has it.")
                title, style = _raster_style(grid, arrays)
                saving.raster(
                    to[part], title, replace(style, classes=result.categories.get(style.name, {})), grid, arrays
                )
        if POINTS in to and result.arrays:
            features = _at_targets(run, result, own | realizations, given.target_points, to[POINTS])
            saving.features(to[POINTS], f"{_first(result.arrays).name} at points", _first(result.arrays), features)
        if SAMPLES in to and result.sample_arrays:
            style = _first(result.sample_arrays)
            features = Features(result.sample_arrays, result.samples.coords, given.sample_points)
            saving.features(to[SAMPLES], f"{style.name} at samples", style, features)
        for name in result.tool.table_names:
            if name in to and name in result.tables:
                saving.features(to[name], _title(name), Style(), Features(result.tables[name]))
        run.check_cancel()
        # Last, as it puts itself in place.
        if REPORT in to and (page := to[REPORT].path):
            from orecast.report import write_report

            run.progress(0.95, "Drawing the report")
            write_report(result, page, cancel=run.feedback.isCanceled)
            saving.outputs[to[REPORT].name] = str(page)
    return {**saving.outputs, **({MODEL: labelled_model(result)} if "model" in result.tool.gives else {})}


def _narrowed(values: np.ndarray) -> np.ndarray:
    """In single precision unless that could merge whole numbers: one wider band would widen them all."""
    return values if values.dtype == object or (np.abs(values) > 2**24).any() else values.astype(np.float32)


def _title(table: str) -> str:
    return table.replace("_", " ").capitalize()


def _first(arrays: Mapping[str, np.ndarray]) -> Style:
    return Style(*next(iter(arrays.items())))


def _raster_style(grid: Grid, arrays: Mapping[str, np.ndarray]) -> tuple[str, Style]:
    """The first array, on the middle one of its fullest levels. All levels share its colours."""
    first = _first(arrays)
    filled = np.isfinite(first.values).reshape(level_count(grid), -1).sum(axis=1)
    fullest = np.flatnonzero(filled == filled.max())
    level = int(fullest[len(fullest) // 2])
    return band_names(grid, first.name)[level], Style(first.name, first.values, level + 1)


def _at_targets(
    run: Run, result: Result, realizations: dict[str, np.ndarray], source: Points | None, to: Destination
) -> Features:
    arrays, targets = {**result.arrays, **realizations}, result.targets
    assert targets is not None  # nosec: for the type checker
    roomy = to.path is None or to.path.suffix.lower() == ".csv"
    if not roomy and len(arrays) + len(source.columns if source else ()) > MOST_FIELDS:
        run.notes.append("The points lack the realizations, which are too many for a GeoPackage; a .csv holds all.")
        arrays = result.arrays
    if isinstance(targets, Grid) and targets.mask is not None:
        return Features({name: values[targets.mask] for name, values in arrays.items()}, targets.coords[targets.mask])
    return Features(arrays, targets.coords, source)
