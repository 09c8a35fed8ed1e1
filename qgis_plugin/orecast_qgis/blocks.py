"""The grid that an extent, a cell size, a template and a boundary describe."""

from dataclasses import replace

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsGeometry, QgsRectangle

from orecast import Grid, InputError, Samples, tools
from orecast.compute.memory import require_memory
from orecast.data.grid import FilledGrid
from orecast.errors import counted
from orecast.io.gis.raster_layout import geotransform, on_levels

from . import versions
from .algorithm import Run
from .lineage import layer_lineage
from .parameters import CELL_SIZE, ELEVATION, value_of
from .points import open_source
from .systems import Crs, reprojecting


def make_grid(run: Run, samples: Samples, template: FilledGrid | None, crs: Crs) -> Grid:
    polygons = read_polygons(run, "BOUNDARY", "boundary", crs) if run.given("BOUNDARY") else []
    if template is None:
        grid = _blocks(run, samples, _area(run, polygons, crs))
    elif template.dims >= samples.dims:
        run.unused(("EXTENT", "CELL_SIZE", "ELEVATION"), "the template raster sets the cells")
        grid = template
    else:
        run.unused(("EXTENT",), "the template raster sets the cells")
        grid = _stacked(run, template, samples)
    grid = _clipped(run, grid, polygons) if polygons else grid
    grid.lineage = layer_lineage(run, "TEMPLATE", "targets") + layer_lineage(run, "BOUNDARY", "boundary")
    return grid


def _area(run: Run, polygons: list[QgsGeometry], crs: Crs) -> QgsRectangle | None:
    if not run.given("EXTENT"):
        return QgsGeometry.collectGeometry(polygons).boundingBox() if polygons else None
    area = run.algorithm.parameterAsExtent(run.values, "EXTENT", run.context)
    if area.isEmpty() or not area.isFinite():
        raise InputError("The extent has no area; give it as west, east, south, north, or leave it empty.")
    own = run.algorithm.parameterAsExtentCrs(run.values, "EXTENT", run.context)
    # An extent that names no system would get the project's, though it was surely typed in the samples'.
    value = run.values["EXTENT"]
    typed = type(value) is QgsRectangle or (isinstance(value, str) and value.count(",") == 3 and "[" not in value)
    if typed or not own.isValid():
        return area
    with reprojecting(run, own, crs, "extent") as transform:
        return area if transform is None else transform.transformBoundingBox(area)


def _blocks(run: Run, samples: Samples, area: QgsRectangle | None) -> Grid:
    """Blocks that fill the area and the elevations, or span the samples where those are not given."""
    located = samples.coords[samples.located]
    if not len(located):
        raise InputError("No sample has coordinates; choose a layer whose features have geometries.")
    corners = np.array([located.min(axis=0), located.max(axis=0)])
    if area is not None:
        corners[:, :2] = [[area.xMinimum(), area.yMinimum()], [area.xMaximum(), area.yMaximum()]]
    elevations, cell = value_of(run, ELEVATION), value_of(run, CELL_SIZE)
    if len(elevations) > 2:
        raise InputError("The elevation has more than two numbers; give one, or a bottom and a top.")
    if samples.dims == 2:
        run.unused(("ELEVATION",), "the samples are in 2D")
    elif elevations:
        corners[:, 2] = min(elevations), max(elevations)
    if not cell:
        chosen = tools.BlockModel().run(Samples(corners), cancel=run.feedback.isCanceled)
        run.notes.extend(chosen.notes)
        assert isinstance(chosen.targets, Grid)  # nosec: for the type checker
        cell = chosen.targets.cell
    if len(cell) == 2 and samples.dims == 3 and corners[0, 2] == corners[1, 2]:
        cell = (*cell, cell[0])
    return Grid.around(Samples(corners), cell)


def _stacked(run: Run, plan: FilledGrid, samples: Samples) -> Grid:
    """A flat template, repeated on each level of samples in 3D."""
    # Only the levels are kept, so a note on the size of the cells would mislead.
    levels = _blocks(replace(run, notes=[]), samples, None)
    run.note(
        f"The template raster is flat, so it is repeated on {counted(levels.shape[2], 'level')} of height "
        f"{levels.cell[2]:g}; ELEVATION and the last number of CELL_SIZE set them.",
        "targets-template-repeated",
    )
    grid = on_levels(plan, levels)
    _require_room(grid)
    grid = FilledGrid(grid, {name: np.tile(values, levels.shape[2]) for name, values in plan.arrays.items()}, plan.runs)
    return grid if plan.mask is None else _masked(grid, plan.mask)


def read_polygons(run: Run, name: str, what: str, crs: Crs) -> list[QgsGeometry]:
    source = open_source(run, name, what, versions.POLYGON_GEOMETRY)
    polygons = [feature.geometry() for feature in source.getFeatures() if not feature.geometry().isEmpty()]
    if not polygons:
        raise InputError(f"The {what} has no polygon, or none is selected; choose or select some.")
    with reprojecting(run, source.sourceCrs(), crs, what) as transform:
        for polygon in polygons:
            polygon.convertToStraightSegment()
            if transform is not None:
                polygon.transform(transform)
    return polygons


def _clipped(run: Run, grid: Grid, polygons: list[QgsGeometry]) -> Grid:
    _require_room(grid)
    vectors = versions.memory_vectors()
    layer = vectors.CreateLayer("boundary")
    for polygon in polygons:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkb(bytes(polygon.asWkb())))
        layer.CreateFeature(feature)
    raster = gdal.GetDriverByName("MEM").Create("", *grid.shape[:2], 1, gdal.GDT_Byte)
    raster.SetGeoTransform(geotransform(grid))
    gdal.RasterizeLayer(raster, [1], layer, burn_values=[1])
    inside = np.frombuffer(raster.ReadRaster(), bool).reshape(grid.shape[1::-1])[::-1].ravel()
    clipped = _masked(grid, inside)
    assert clipped.mask is not None  # nosec: for the type checker
    kept = np.count_nonzero(clipped.mask)
    if not kept:
        raise InputError(
            "No cell's centre lies inside the boundary; use smaller cells, or check the extent and each layer's "
            "coordinate system."
        )
    run.note(f"Inside the boundary: {kept:,} of {counted(len(grid), 'cell')}.", "targets-in-boundary")
    return clipped


def _masked(grid: Grid, plan_mask: np.ndarray) -> Grid:
    """The grid without the blocks that lie under the plan's masked cells."""
    _require_room(grid)
    mask = np.tile(plan_mask, len(grid) // len(plan_mask))
    return grid.with_mask(mask if grid.mask is None else mask & grid.mask)


def _require_room(grid: Grid) -> None:
    require_memory(8.0 * len(grid), counted(len(grid), "block"), "use larger cells or a smaller area")
