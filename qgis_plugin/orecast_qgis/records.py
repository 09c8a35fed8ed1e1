"""The record that an output of ours keeps of its run."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from osgeo import gdal
from qgis import core

from orecast import InputError
from orecast.io.gis.files import RECORD, parsed_record
from orecast.io.reading import read_sidecar
from orecast.io.records.output import SIDECAR_VERSION

from .algorithm import Run
from .rasters import gdal_failures

Record: TypeAlias = Mapping[str, Any]

#: The property that holds the record of a layer that has no file of its own.
LAYER_RECORD = "orecast/provenance"


def find_layer(run: Run, name: str) -> core.QgsMapLayer | None:
    """The whole layer of a parameter, also if only its selected features are to be used."""
    definition, value = run.algorithm.parameterDefinition(name), run.values.get(name)
    value = value.source if isinstance(value, core.QgsProcessingFeatureSourceDefinition) else value
    return core.QgsProcessingParameters.parameterAsLayer(definition, value, run.context)


def open_layer(run: Run, name: str) -> core.QgsMapLayer:
    layer = find_layer(run, name)
    if layer is None:
        raise InputError(f"The layer {name} cannot be opened; check its name, or choose another.")
    return layer


def source_parts(layer: core.QgsMapLayer) -> dict[str, Any]:
    return dict(core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()))


def read_record(run: Run, name: str) -> Record:
    """From the layer's file, which may have been written again since it was loaded, or else from the layer."""
    layer = open_layer(run, name)
    parts = source_parts(layer)
    path, text = Path(parts.get("path") or ""), None
    if path.is_file() and path.suffix.lower() == ".csv":
        return read_sidecar(path)
    if path.is_file():
        with suppress(OSError, AttributeError), gdal_failures():
            file = holder = gdal.OpenEx(str(path))
            if not isinstance(layer, core.QgsRasterLayer):
                holder = file.GetLayerByName(parts["layerName"]) if parts.get("layerName") else file.GetLayer(0)
            text = holder.GetMetadataItem(RECORD)
    return parsed_record(text or layer.customProperty(LAYER_RECORD), path)


def record_text(record: Record) -> str:
    return json.dumps({"format": SIDECAR_VERSION, **record})
