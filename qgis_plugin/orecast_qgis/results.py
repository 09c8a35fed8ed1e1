"""An earlier run's raster or points as an input: its realizations, or the settings that it records."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis import core

from orecast import InputError, Result, Samples
from orecast.io.reading import read_sidecar
from orecast.io.stored import recorded_run, stored_result

from .algorithm import Run
from .points import open_source, read_points
from .raster_inputs import InputRaster, parsed_record
from .rasters import LAYER_RECORD, RECORD, gdal_failures
from .systems import Crs, known, require_lengths
from .versions import POINT_GEOMETRY


def read_settings(run: Run) -> Result:
    return recorded_run(_record(open_layer(run, "SIMULATION")))


def read_realizations(run: Run) -> tuple[Crs, Result]:
    layer = open_layer(run, "INPUT")
    require_lengths(layer.crs(), "realizations")
    crs = known(layer.crs())
    if isinstance(layer, core.QgsRasterLayer):
        result = InputRaster(run, "INPUT", "raster of realizations").result()
    else:
        points = read_points(run, open_source(run, "INPUT", "realizations", POINT_GEOMETRY), crs, "realizations")
        places = Samples(points.coords[:, : 3 if np.isfinite(points.coords[:, 2]).any() else 2], points.columns)
        result = stored_result(places, places.arrays, _record(layer))
    if not result.realizations:
        raise InputError("The input holds no realizations; give a simulation's Raster of realizations, or its Points.")
    return crs, result


def open_layer(run: Run, name: str) -> core.QgsMapLayer:
    layer = run.algorithm.parameterAsLayer(run.values, name, run.context)
    if layer is None:
        raise InputError(f"The layer {name} cannot be opened; check its name, or choose another.")
    return layer


def _record(layer: core.QgsMapLayer) -> dict[str, Any]:
    """From the layer's file, which may have been written again since it was loaded, or else from the layer."""
    parts = core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path, text = Path(parts.get("path") or ""), None
    if not path.is_file():
        return parsed_record(layer.customProperty(LAYER_RECORD), "layer")
    if path.suffix.lower() == ".csv":
        return read_sidecar(path)
    with suppress(OSError, AttributeError), gdal_failures():
        file = holder = gdal.OpenEx(str(path))
        if not isinstance(layer, core.QgsRasterLayer):
            holder = file.GetLayerByName(parts["layerName"]) if parts.get("layerName") else file.GetLayer(0)
        text = holder.GetMetadataItem(RECORD)
    return parsed_record(text, "layer")
