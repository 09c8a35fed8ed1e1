"""An earlier run's raster, points or store as an input: its realizations, its settings or its fitted transform."""

import numpy as np
from qgis import core

from orecast import InputError, Result, Samples
from orecast.io.records.fitted import Fitted, fitted_in
from orecast.io.records.stored import inherit, recorded_run, stored_result

from .algorithm import Run
from .lineage import layer_lineage
from .points import open_source, read_points
from .raster_inputs import InputRaster
from .records import open_layer, read_record
from .stores import open_store, pointed_to, with_stored
from .systems import Crs, from_text, known, require_lengths, units_of
from .versions import POINT_GEOMETRY


def read_settings(run: Run) -> Result:
    return recorded_run(read_record(run, "SIMULATION"))


def read_fitted(run: Run, name: str) -> Fitted:
    if (fitted := fitted_in([read_record(run, name)])) is None:
        raise InputError(f"The layer {name} holds no fitted transform; give the output that made one, or none.")
    return fitted


def read_realizations(run: Run, or_estimates: bool) -> tuple[Crs, Result]:
    if run.given("INPUT") == run.given("INPUT_STORE"):
        raise InputError("The realizations come from a layer (INPUT) or a store (INPUT_STORE); give one of the two.")
    if run.given("INPUT_STORE"):
        result = open_store(run.text("INPUT_STORE"))
        return from_text(result.crs), result
    layer, record = open_layer(run, "INPUT"), read_record(run, "INPUT")
    require_lengths(layer.crs(), "realizations")
    crs = known(layer.crs())
    if isinstance(layer, core.QgsRasterLayer):
        result = InputRaster(run, "INPUT", "raster of realizations").result()
    else:
        points = read_points(run, open_source(run, "INPUT", "realizations", POINT_GEOMETRY), crs, "realizations")
        places = Samples(points.coords[:, : 3 if np.isfinite(points.coords[:, 2]).any() else 2], points.columns)
        result = stored_result(places, places.arrays, record)
    if result.targets is not None and (stored := pointed_to(record, result.targets)):
        result = with_stored(result, stored)
    if not result.realizations and not or_estimates:
        raise InputError(
            "The input holds no realizations; give a simulation's Raster of realizations, its Points, or its store."
        )
    result.units = units_of(crs) + result.units
    return crs, inherit(result, layer_lineage(run, "INPUT", "realizations"))
