"""A run's layers as what its tool takes."""

from dataclasses import dataclass

from qgis.core import QgsPointXY, QgsRasterLayer

from orecast import InputError, Result, Samples
from orecast.spatial.grid import Targets
from orecast.tools._tool import Tool

from .algorithm import Run
from .blocks import make_grid, note_unused
from .points import Points, as_samples, open_source, places_among, read_points
from .raster_inputs import InputRaster
from .results import open_layer, read_realizations
from .systems import Crs, reprojecting, working_system
from .versions import POINT_GEOMETRY


@dataclass
class Inputs:
    """`source` and `targets` go to the tool, in the system `crs`. The points keep their fields for the outputs."""

    crs: Crs
    source: Samples | Result
    sample_points: Points | None = None
    targets: Targets | None = None
    target_points: Points | None = None
    soft: Samples | None = None


def read_inputs(run: Run, tool: Tool) -> Inputs:
    if tool.takes_realizations:
        return Inputs(*read_realizations(run))
    at_points, on_template = (tool.takes_targets and run.given(name) for name in ("TARGETS", "TEMPLATE"))
    if at_points and on_template:
        raise InputError("Both a template raster and target points are given; keep one of them.")
    layer = open_source(run, "INPUT", "samples", POINT_GEOMETRY)
    template = InputRaster(run, "TEMPLATE", "template raster") if on_template else None
    crs = working_system(run, layer.sourceCrs(), None if template is None else template.crs)
    points = read_points(run, layer, crs, "samples")
    samples = as_samples(run, points, tool)
    inputs = Inputs(crs, samples, points)
    if tool.takes_soft and run.given("SOFT"):
        inputs.soft = _read_soft(run, samples, crs)
    if at_points:
        note_unused(run, ("CELL_SIZE", "EXTENT", "ELEVATION", "BOUNDARY"), "the targets are points")
        layer = open_source(run, "TARGETS", "target points", POINT_GEOMETRY)
        inputs.target_points = read_points(run, layer, crs, "target points")
        inputs.targets = Samples(places_among(run, inputs.target_points, samples, "target points"))
    elif template is not None:
        # Nothing is left to reproject, but there is a note if only one of the two has a system.
        with reprojecting(run, template.crs, crs, "template raster"):
            inputs.targets = make_grid(run, samples, template.template("realizations" in tool.gives), crs)
    elif tool.takes_targets:
        inputs.targets = make_grid(run, samples, None, crs)
    return inputs


def _read_soft(run: Run, samples: Samples, crs: Crs) -> Samples:
    if not isinstance(open_layer(run, "SOFT"), QgsRasterLayer):
        points = read_points(run, open_source(run, "SOFT", "soft data", POINT_GEOMETRY), crs, "soft data")
        return Samples(places_among(run, points, samples, "soft data"), points.columns)
    raster = InputRaster(run, "SOFT", "raster of soft data")
    centres, arrays = raster.filled_cells()
    with reprojecting(run, raster.crs, crs, "soft data") as transform:
        if transform is not None:
            for centre in centres:
                run.check_cancel()
                moved = transform.transform(QgsPointXY(*centre[:2]))
                centre[:2] = moved.x(), moved.y()
    return Samples(centres, arrays)
