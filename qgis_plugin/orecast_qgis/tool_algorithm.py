"""Any tool as a Processing algorithm."""

import sys
from typing import Any

from qgis.core import QgsProcessingOutputString

from orecast import InputError, hosts
from orecast.spatial.grid import Targets
from orecast.tools._tool import Tool

from . import outputs
from .algorithm import Algorithm, Run, paragraphs_of
from .blocks import make_grid, note_unused
from .getting_started import SET_UP_CURE
from .parameters import input_definitions, make_tool
from .points import as_samples, as_targets, open_source, read_points
from .rasters import read_template
from .systems import reprojecting, working_system
from .versions import POINT_GEOMETRY


class ToolAlgorithm(Algorithm):
    def __init__(self, tool: type[Tool]) -> None:
        super().__init__()
        self._tool = tool

    def createInstance(self) -> "ToolAlgorithm":
        return ToolAlgorithm(self._tool)

    def name(self) -> str:
        return self._tool.__name__.lower()

    def displayName(self) -> str:
        return self._tool.label

    def tags(self) -> list[str]:
        return ["geostatistics", *self._tool.command().split("-")]

    def paragraphs(self) -> list[str]:
        return paragraphs_of(self._tool)

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in (*input_definitions(self._tool), *outputs.output_definitions(self._tool)):
            self.addParameter(definition)
        if "model" in self._tool.gives:
            self.addOutput(QgsProcessingOutputString(outputs.MODEL, "Variogram model"))

    def perform(self, run: Run) -> dict[str, Any]:
        tool = make_tool(run, self._tool)
        destinations = outputs.find_destinations(run, self._tool)
        if "orecast.compute.jit" not in sys.modules:
            run.feedback.pushInfo("The first run after installing compiles the numerics, which can take a minute.")
        hosts.require(SET_UP_CURE, report=outputs.REPORT in destinations)

        run.progress(0.0, "Reading the layers")
        source = open_source(run, "INPUT", "samples", POINT_GEOMETRY)
        template = self._template(run)
        crs = working_system(run, source.sourceCrs(), None if template is None else template.crs())
        points = read_points(run, source, crs, "samples")
        samples, target_points = as_samples(run, points, tool), None
        targets: Targets | None = None
        if tool.takes_targets and run.given("TARGETS"):
            note_unused(run, ("CELL_SIZE", "EXTENT", "ELEVATION", "BOUNDARY"), "the targets are points")
            layer = open_source(run, "TARGETS", "target points", POINT_GEOMETRY)
            target_points = read_points(run, layer, crs, "target points")
            targets = as_targets(run, target_points, samples)
        elif template is not None:
            # Nothing is left to reproject, but there is a note if only one of the two has a system.
            with reprojecting(run, template.crs(), crs, "template raster"):
                targets = make_grid(run, samples, read_template(run, template.source()), crs)
        elif tool.takes_targets:
            targets = make_grid(run, samples, None, crs)
        outputs.check_room(destinations, tool, targets)

        result = tool.run(
            samples,
            targets,
            progress=lambda fraction, stage: run.progress(0.9 * fraction, stage if fraction < 1 else ""),
            cancel=run.feedback.isCanceled,
        )
        run.notes = result.notes = list(dict.fromkeys(run.notes + result.notes))
        run.progress(0.9, "Saving")
        saved = outputs.save(run, result, destinations, crs, points, target_points)
        run.feedback.setProgress(100)
        return saved

    def _template(self, run: Run) -> Any:
        if not (self._tool.takes_targets and run.given("TEMPLATE")):
            return None
        if run.given("TARGETS"):
            raise InputError("Both a template raster and target points are given; keep one of them.")
        layer = self.parameterAsRasterLayer(run.values, "TEMPLATE", run.context)
        if layer is None:
            raise InputError("The template raster cannot be opened; check its name, or choose another.")
        return layer
