"""An earlier run's raster, points or store as an input: its realizations, its settings or its fitted transform."""

import numpy as np
from qgis import core

from orecast import InputError, Result, Samples
from orecast.data.realizations import ESTIMATE
from orecast.framework.tool import Tool
from orecast.io.records.fitted import Fitted, fitted_in
from orecast.io.records.store_pointer import pointed_to, with_stored
from orecast.io.records.stored import inherit, recorded_run, stored_result

from .algorithm import Run
from .lineage import layer_lineage
from .points import open_source, read_points
from .raster_inputs import InputRaster
from .records import open_layer, read_record
from .stores import open_store
from .systems import Crs, from_text, known, require_lengths, units_of
from .versions import POINT_GEOMETRY


def read_settings(run: Run) -> Result:
    return recorded_run(read_record(run, "SIMULATION"))


def read_fitted(run: Run, name: str) -> Fitted:
    if (fitted := fitted_in([read_record(run, name)])) is None:
        raise InputError(f"The layer {name} holds no fitted transform; give the output that made one, or none.")
    return fitted


def read_model(run: Run, tool: Tool) -> tuple[Crs, Result]:
    """The main input of a tool that takes realizations."""
    if run.given("INPUT") == run.given("INPUT_STORE"):
        raise InputError("The realizations come from a layer (INPUT) or a store (INPUT_STORE); give one of the two.")
    if run.given("INPUT_STORE"):
        result = open_store(run.text("INPUT_STORE"))
        return from_text(result.crs), result
    crs, result = _layer_result(run, "INPUT", "realizations")
    arrays = result.target_arrays | result.arrays
    # A tool without a variable works on any arrays.
    named = not hasattr(tool, "variable") or tool.variable in arrays
    estimated = named or any(name.endswith(ESTIMATE) for name in arrays)
    if not result.realizations and not (tool.takes_estimates and estimated):
        raise InputError(
            f"The input holds no realizations; give {'a kriged raster, or ' * tool.takes_estimates}a simulation's "
            "Raster of realizations, its Points, or its store."
        )
    return crs, result


def _layer_result(run: Run, name: str, role: str) -> tuple[Crs, Result]:
    layer, record = open_layer(run, name), read_record(run, name)
    require_lengths(layer.crs(), role)
    crs = known(layer.crs())
    if isinstance(layer, core.QgsRasterLayer):
        result = InputRaster(run, name, f"raster of {role}").result()
    else:
        points = read_points(run, open_source(run, name, role, POINT_GEOMETRY), crs, role)
        places = Samples(points.coords[:, : 3 if np.isfinite(points.coords[:, 2]).any() else 2], points.columns)
        result = stored_result(places, places.arrays, record)
    if result.targets is not None and (stored := pointed_to(record, result.targets)):
        result = with_stored(result, stored)
    result.units = units_of(crs) + result.units
    return crs, inherit(result, layer_lineage(run, name, role))
