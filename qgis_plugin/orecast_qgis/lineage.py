"""The files behind a layer, and the warnings of the runs that made it."""

from dataclasses import replace
from pathlib import Path

from qgis import core

from orecast.data.lineage import Lineage
from orecast.data.record import lost_record, recorded_lineage
from orecast.data.units import Units
from orecast.io.formats import format_of
from orecast.io.reading import files_read
from orecast.io.records.hashing import input_file

from . import versions
from .algorithm import Run
from .records import find_layer, read_record, source_parts
from .systems import on_earth


def layer_lineage(run: Run, name: str, what: str) -> Lineage:
    """The lineage of the parameter `name`, whose role in the run is `what`. Notes say if the file is not all of it."""
    layer = find_layer(run, name) if run.given(name) else None
    if layer is None:
        return Lineage()
    record, path = read_record(run, name), Path(source_parts(layer).get("path") or "")
    earlier = recorded_lineage(record)
    if not record and format_of(path).sidecar and isinstance(layer, core.QgsVectorLayer):
        earlier = lost_record(set(layer.fields().names()), path.name)
    # The run has the layer in its own system, whose unit may be another.
    if on_earth(layer.crs()):
        earlier = replace(earlier, units=Units("", earlier.units.columns))
    changes = _changes(layer, run.values[name])
    if changes:
        text = f"The layer of the {what} is used with {changes}, so its source alone will not repeat this run."
        run.caution(text, "layer-differs-from-file", name)
    if not path.is_file():
        text = f"The layer of the {what} is in memory or in a database, so the record names no file for it."
        run.note(text, "layer-without-file", name)
        return earlier
    # While a GeoPackage is open, the edits that were saved may still be in its journal.
    journal = Path(f"{path}-wal")
    files = files_read(path, format_of(path)) + [journal] * (journal.is_file() and journal.stat().st_size > 0)
    role = f"{what} (with {changes})" if changes else what
    return earlier + Lineage(tuple(replace(input_file(each), tool=run.tool_name, role=role) for each in files))


def _changes(layer: core.QgsMapLayer, value: object) -> str:
    """What makes the features that the run gets differ from those in the layer's source."""
    if not isinstance(layer, core.QgsVectorLayer):
        return ""
    fields = layer.fields()
    added = (fields.fieldOrigin(index) in versions.ADDED_FIELDS for index in range(fields.count()))
    found = {
        "unsaved edits": layer.isModified(),
        # Only a QgsProcessingFeatureSourceDefinition has these attributes.
        "a selection": getattr(value, "selectedFeaturesOnly", False) or getattr(value, "featureLimit", -1) >= 0,
        "a filter": layer.subsetString() or getattr(value, "filterExpression", ""),
        "joined or virtual fields": any(added),
    }
    return " and ".join(change for change, present in found.items() if present)
