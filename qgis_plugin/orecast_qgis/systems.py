"""Coordinate systems: which can be worked in, and how to get from one to another."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsUnitTypes

from orecast import InputError
from orecast.compute.notes import Note
from orecast.data.crs import is_code
from orecast.data.units import Units, length_unit_named

from .algorithm import Run
from .versions import WKT_FOR_GDAL

Crs: TypeAlias = QgsCoordinateReferenceSystem


def for_geopackage(crs: Crs) -> Crs:
    """Given no system, a GeoPackage would claim to be in degrees."""
    return crs if crs.isValid() else Crs.fromWkt('LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]')


def wkt(crs: Crs) -> str:
    return crs.toWkt(WKT_FOR_GDAL)


def as_text(crs: Crs) -> str:
    """As a record or a store holds it. The codes of a user's own systems mean nothing elsewhere."""
    code = crs.authid()
    return "" if not known(crs).isValid() else code if is_code(code) and not code.startswith("USER") else wkt(crs)


def from_text(text: object) -> Crs:
    if not isinstance(text, str) or not text:
        return Crs()
    return Crs.fromOgcWmsCrs(text) if is_code(text) else Crs.fromWkt(text)


def known(crs: Crs) -> Crs:
    """The system, or none if it is only what a GeoPackage says when it has none."""
    return Crs() if re.search("Undefined (geographic|Cartesian) SRS", wkt(crs), re.IGNORECASE) else crs


def on_earth(crs: Crs) -> bool:
    return known(crs).isValid() and not wkt(crs).startswith(("ENGCRS", "LOCAL_CS"))


def units_of(crs: Crs) -> Units:
    """A local system says metres whatever it holds, so only one on the earth states a unit."""
    words = QgsUnitTypes.encodeUnit(crs.mapUnits()).split() if on_earth(crs) else []
    return Units(next(filter(None, map(length_unit_named, words)), ""))


def require_lengths(crs: Crs, what: str) -> None:
    if on_earth(crs) and crs.isGeographic():
        raise InputError(
            f"The coordinates of the {what} are degrees ({_name(crs)}), in which distances mean nothing; reproject the "
            "layer to a projected system such as UTM, or assign it the right system if they are not degrees."
        )


def working_system(run: Run, samples: Crs, template: Crs | None) -> Crs:
    """The samples' system, unless a template has another: its cells cannot be reprojected and stay cells."""
    require_lengths(samples, "samples")
    crs = known(samples)
    if template is not None:
        require_lengths(template, "template raster")
        if on_earth(template) or not crs.isValid():
            crs = known(template)
    if crs.authid() == "EPSG:3857":
        text = (
            "Web Mercator (EPSG:3857) stretches lengths away from the equator; reproject to a system such as UTM to "
            "get true ranges and cell sizes."
        )
        run.notes.append(Note(text, "web-mercator", "warning"))
    return crs


@contextmanager
def reprojecting(run: Run, source: Crs, working: Crs, what: str) -> Iterator[QgsCoordinateTransform | None]:
    """The transform into the working system, or None if coordinates are to be taken as they are."""
    transform = None
    if on_earth(source) and on_earth(working) and source != working:
        transform = QgsCoordinateTransform(source, working, run.context.transformContext())
        run.note(
            f"Reprojected the {what} from {_name(source)} to {_name(working)}; all lengths "
            f"({QgsUnitTypes.toString(working.mapUnits())}) and azimuths, a model's too, are measured in the latter.",
            "reprojected",
            what,
        )
    elif on_earth(source) != on_earth(working):
        run.caution(
            f"The coordinates of the {what} are taken as they are: there is no way from their system "
            f"({_name(source)}) to the run's ({_name(working)}).",
            "not-reprojected",
            what,
        )
    try:
        if transform is not None and not transform.isValid():
            raise QgsCsException("")
        yield transform
    except QgsCsException:
        raise InputError(
            f"The {what} cannot be reprojected from {_name(source)} to {_name(working)}; check that each layer has "
            "the right coordinate system."
        ) from None


def move(run: Run, places: np.ndarray, transform: QgsCoordinateTransform) -> None:
    """Reproject the x and y of each row, in place."""
    for place in places:
        run.check_cancel()
        moved = transform.transform(QgsPointXY(*place[:2]))
        place[:2] = moved.x(), moved.y()


def _name(crs: Crs) -> str:
    return (crs.authid() or crs.description() or "unnamed") if known(crs).isValid() else "none"
