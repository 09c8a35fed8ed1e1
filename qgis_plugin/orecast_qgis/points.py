"""Point layers as samples and targets."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsFields, QgsGeometry, QgsProcessingFeatureSource, QgsWkbTypes

from orecast import InputError, Samples
from orecast.data.headers import Header
from orecast.data.hole_names import first_of_like_holes
from orecast.data.lineage import Lineage
from orecast.data.units import Units, factor, in_one_unit
from orecast.errors import counted, quoted
from orecast.framework.tool import Tool
from orecast.io.records.codes import codes_of, named
from orecast.io.records.fitted import takes_fitted
from orecast.io.records.stored import listed_in, recorded_categories, with_names

from . import versions
from .algorithm import Run
from .records import Record
from .systems import Crs, reprojecting

_DECIMAL_COMMA = re.compile(r"\s*[<>]?-?\d+,\d+\s*")


@dataclass(frozen=True)
class Points:
    """A row per point: x, y and z (NaN where there is none), and its feature's attributes by field."""

    coords: np.ndarray
    fields: QgsFields
    columns: dict[str, np.ndarray]

    def without(self, names: Iterable[str]) -> "Points":
        dropped, fields = set(names), QgsFields()
        for field in self.fields:
            if field.name() not in dropped:
                fields.append(field)
        return Points(self.coords, fields, {name: self.columns[name] for name in fields.names()})

    def elevations(self, field: str) -> np.ndarray:
        """The numbers in `field`, or the points' own Z if none is named."""
        if not field:
            return self.coords[:, 2]
        try:
            return np.array([None if cell == "" else cell for cell in self.columns[field]], np.float64)
        except (TypeError, ValueError):
            raise InputError(f"The field {quoted(field)} holds text; choose a field of elevations.") from None


def open_source(
    run: Run, name: str, what: str, geometry: Any = None, or_table: bool = False
) -> QgsProcessingFeatureSource:
    """The features of a parameter, which are only the selected ones if the user said so."""
    source = run.algorithm.parameterAsSource(run.values, name, run.context)
    if source is None:
        raise InputError(f"The layer of the {what} ({name}) cannot be opened; check its name, or choose another.")
    any_will_do = geometry is None or (or_table and source.wkbType() == versions.NO_GEOMETRY)
    if not any_will_do and QgsWkbTypes.geometryType(source.wkbType()) != geometry:
        shape = "point" if geometry == versions.POINT_GEOMETRY else "polygon"
        raise InputError(f"The layer of the {what} ({name}) holds no {shape}s; choose a {shape} layer.")
    return source


def read_points(run: Run, source: QgsProcessingFeatureSource, crs: Crs | None, what: str) -> Points:
    """Each part of a multipoint is a row, and so is a feature without a geometry. With no `crs`, each feature is."""
    coords: list[tuple[float, ...]] = []
    rows, multipoints = [], 0
    with reprojecting(run, source.sourceCrs(), source.sourceCrs() if crs is None else crs, what) as transform:
        for feature in source.getFeatures(QgsFeatureRequest(), versions.SKIP_VALIDITY_CHECKS):
            run.check_cancel()
            geometry = QgsGeometry() if crs is None else feature.geometry()
            if transform is not None and not geometry.isEmpty():
                geometry.transform(transform)
            places = [(point.x(), point.y(), point.z()) for point in geometry.vertices()] or [(np.nan,) * 3]
            multipoints += len(places) > 1
            coords += places
            rows += [list(map(versions.plain, feature.attributes()))] * len(places)
    if not rows:
        raise InputError(f"The layer of the {what} has no features, or none is selected; choose or select some.")
    if multipoints:
        text = f"The {what} include {counted(multipoints, 'multipoint')}; each point has its feature's values."
        run.caution(text, "multipoints", what)
    names, cells = source.fields().names(), zip(*rows, strict=True)
    columns = {name: np.fromiter(column, object, len(rows)) for name, column in zip(names, cells, strict=True)}
    return Points(np.array(coords, np.float64), source.fields(), columns)


def note_decimal_commas(run: Run, columns: Mapping[str, np.ndarray]) -> None:
    """QGIS takes such numbers for text. A tool then refuses them, and cannot know of the cure."""
    for name, cells in columns.items():
        if any(isinstance(cell, str) and _DECIMAL_COMMA.fullmatch(cell) for cell in cells[:1000]):
            run.caution(
                f"QGIS has read the numbers with commas in {quoted(name)} as text; to use them, open their file with "
                "Orecast's 'Open a table'.",
                "decimal-commas-as-text",
                name,
            )
            return


def with_rock_names(arrays: Mapping[str, np.ndarray], record: Record) -> dict[str, np.ndarray]:
    """The rock types of an output of ours by their names, though it holds codes or a CSV's guards against formulas."""
    arrays, categories = with_names(arrays, record), recorded_categories(record)
    for name in arrays.keys() & categories.keys() & set(listed_in(record, "named")) & set(listed_in(record, "arrays")):
        # The user may have added names since.
        with suppress(InputError):
            arrays[name] = named(codes_of(arrays[name], categories[name], name), categories[name])
    return arrays


def _goes_on_from_named_fields(tool: Tool) -> bool:
    """Whether the run's store is of release 0.1, and so holds a digest of only the fields that the parameters name."""
    folder = getattr(tool, "store", "")
    if not folder or any(each.kind == "samples" for each in tool.inputs) or takes_fitted(tool):
        return False
    from orecast.runs.store import Store

    store = Store.find(Path(folder))
    return store is not None and store.record["version"] == "0.1.0"


def as_samples(run: Run, points: Points, tool: Tool, record: Record, units: Units) -> Samples:
    header, wanted = Header(list(points.columns), "the layer of the samples"), list[str]()
    for each in tool.parameters():
        if each.kind in ("column", "category", "columns") and (value := getattr(tool, each.name)):
            wanted += value if each.kind == "columns" else [value]
    arrays = {name: points.columns[header.named(name)] for name in wanted}
    note_decimal_commas(run, arrays)
    if not _goes_on_from_named_fields(tool):
        # Lengths, the errors of soft samples and formulas may be in any field.
        arrays = points.columns | arrays
    hole = header.hole(run.text("HOLE") or first_of_like_holes(points.columns, points.columns.__getitem__))
    if hole and not run.text("HOLE"):
        run.note(f"The holes are named in {quoted(hole)}.", "hole-column")
    field = run.text("Z_FIELD") and header.named(run.text("Z_FIELD"))
    coords = points.coords[:, :2]
    if run.flag("USE_Z"):
        z = points.elevations(field)
        if len(np.unique(z[np.isfinite(z)])) > 1:
            coords, units, converted = in_one_unit(np.column_stack([coords, z]), ["", "", field], units)
            run.notes += converted
            run.note(
                f"The samples are in 3D, with elevations from {quoted(field) if field else 'their Z'}; to map them in "
                "2D, turn off 'Work in 3D' (USE_Z) under the advanced parameters.",
                "samples-in-3d",
            )
        elif np.isfinite(z).any() or field:
            run.note("The samples' elevations do not vary, so they are taken as in 2D.", "samples-in-2d")
    elif field:
        run.caution("The elevation field is unused: 'Work in 3D' (USE_Z) is off.", "unused-parameter", "Z_FIELD")
    samples = Samples(coords, arrays, points.columns[hole] if hole else None, lineage=Lineage(units=units))
    samples.arrays = with_rock_names(samples.arrays, record)
    return samples


def places_among(run: Run, points: Points, samples: Samples, what: str, prefix: str = "") -> np.ndarray:
    """Other points' coordinates. In 3D, elevations are in a field named as the samples' is, or else their own Z.

    The code of any note starts with `prefix`.
    """
    if samples.dims == 2:
        z = points.elevations("")
        if len(np.unique(z[np.isfinite(z)])) > 1:
            run.caution(f"The Z of the {what} is unused: the samples are in 2D.", f"{prefix}z-unused", what)
        return points.coords[:, :2]
    field = run.text("Z_FIELD")
    field, units = field if field in points.columns else "", samples.lineage.units
    z = points.elevations(field) * factor(units.length_of(field), units.length)
    return np.column_stack([points.coords[:, :2], z]) if np.isfinite(z).any() else points.coords[:, :2]
