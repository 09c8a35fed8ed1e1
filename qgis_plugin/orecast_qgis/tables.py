"""Layers as the tables, collars and surfaces that a tool takes besides its samples."""

from typing import Any

import numpy as np
from qgis import core

from orecast import InputError, Samples
from orecast.data.headers import Header, has_coordinates
from orecast.data.missing import numbers
from orecast.data.surface import Surface, ground, prism
from orecast.errors import counted, quoted
from orecast.framework.inputs import Input
from orecast.framework.tool import Tool

from .algorithm import Run
from .blocks import read_polygons
from .points import Points, note_decimal_commas, open_source, read_points
from .raster_inputs import InputRaster
from .records import open_layer
from .systems import Crs, move, reprojecting

# The numbers that GeoPackages and databases give their rows would pass for assays.
_ROW_NUMBERS = ("fid", "ogc_fid")


def read_further(run: Run, tool: Tool, crs: Crs) -> dict[str, Any]:
    """The tool's further inputs that were given, by name."""
    given = (each for each in tool.inputs if run.given(each.name.upper()))
    return {each.name: _table(run, each) if each.kind == "table" else _surface(run, each, crs) for each in given}


def as_collars(run: Run, points: Points) -> Samples:
    """In 3D whatever their elevations. Coordinates that the features lack come from the fields."""
    arrays, coords = _cleaned(run, points), points.coords.copy()
    header, field = Header(list(arrays), "the layer of the collars"), run.text("Z_FIELD") or None
    if np.isnan(coords).all():
        if not has_coordinates(header.names):
            raise InputError(
                "The collars have no geometry, nor fields such as X and Y; open their file with Orecast's "
                "'Open a table', which lets you name the coordinates."
            )
        named = dict(enumerate(header.coordinates(z=field)))
    elif field or not np.nan_to_num(coords[:, 2]).any():
        # The points have their own x and y, so those are given names that no field has.
        found = Header([*header.names, "\0x", "\0y"], header.source).coordinates("\0x", "\0y", field)
        named = dict(enumerate(found[2:], 2))
    else:
        named = {}
    for axis, name in named.items():
        coords[:, axis] = numbers(arrays[name], name)
    if np.isnan(coords[:, 2]).all():
        raise InputError("The collars have no elevations; choose their field as the Elevation field (Z_FIELD).")
    if named:
        run.notes.append(f"The collars take their coordinates from {', '.join(map(quoted, named.values()))}.")
    hole = header.hole(run.text("HOLE") or None)
    return Samples(coords, arrays, arrays[hole] if hole else None)


def _cleaned(run: Run, points: Points) -> dict[str, np.ndarray]:
    """Numbers with NaN for NULL, or text."""
    columns = {name: cells for name, cells in points.columns.items() if name.casefold() not in _ROW_NUMBERS}
    note_decimal_commas(run, columns)
    return Samples(points.coords, columns).arrays


def _table(run: Run, declared: Input) -> dict[str, np.ndarray]:
    what = declared.label.lower()
    return _cleaned(run, read_points(run, open_source(run, declared.name.upper(), what), None, what))


def _surface(run: Run, declared: Input, crs: Crs) -> Surface:
    name, what = declared.name.upper(), declared.label.lower()
    if not isinstance(open_layer(run, name), core.QgsRasterLayer):
        polygons = [
            [np.array([(corner.x(), corner.y()) for corner in ring]) for ring in part.asPolygon()]
            for polygon in read_polygons(run, name, what, crs)
            for part in polygon.asGeometryCollection()
        ]
        return prism(polygons, (f"It is {counted(len(polygons), 'polygon')} in plan, at every elevation.",))
    raster = InputRaster(run, name, f"raster of the {what}")
    surface = ground(*raster.heights())
    points = surface.points.copy()
    with reprojecting(run, raster.crs, crs, what) as transform:
        if transform is not None:
            move(run, points, transform)
    return Surface(points, surface.triangles, surface.notes)
