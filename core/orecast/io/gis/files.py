"""GeoPackage, shapefile and GeoTIFF. Importing this loads nothing of the `gis` extra."""

import importlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from orecast.data.crs import crs_name, is_code
from orecast.data.grid import FilledGrid, Targets
from orecast.data.realizations import realization_of
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError, counted
from orecast.io.atomic import shown_path
from orecast.io.records.output import SIDECAR_VERSION, Output
from orecast.io.records.stored import listed_in, stored_result, with_names
from orecast.io.tables.blocks import block_targets
from orecast.io.tables.points import as_given

VECTORS, RASTERS = (".gpkg", ".shp"), (".tif", ".tiff")
GIS_SUFFIXES = VECTORS + RASTERS
#: The metadata item that holds a file's provenance as JSON.
RECORD = "ORECAST_PROVENANCE"


def gis_samples(file: Path, hole: str | None = None, z: str | None = None) -> Samples:
    """The points, or the centres of the raster's cells that have data."""
    if file.suffix.lower() in VECTORS:
        return _as_given(*backend(file).read_points(file, hole, z))
    grid, record = backend(file).read_raster(file, masking=False)
    arrays = with_names({name: each for name, each in grid.arrays.items() if not realization_of(name)}, record)
    filled = np.flatnonzero(np.ones(len(grid), bool) if grid.mask is None else grid.mask)
    columns = {name: values[filled] for name, values in arrays.items()}
    note = f"The points are the centres of {counted(len(filled), 'cell')} that have data."
    return Samples(grid.offsets(filled) + grid.origin, columns, notes=[note, *grid.notes], crs=grid.crs)


def gis_soft(file: Path, z: str | None = None) -> Samples:
    return gis_samples(file, "", z)


def gis_targets(file: Path, z: str | None = None, blocks: bool | None = None) -> Targets:
    """The points, or the raster's cells as a grid that is masked where the first array has no data."""
    if file.suffix.lower() in VECTORS:
        points, record = backend(file).read_points(file, "", z)
        return block_targets(_as_given(points, record), record, blocks, shown_path(file.name))
    grid, record = backend(file).read_raster(file)
    arrays = with_names(grid.arrays, record)
    return FilledGrid(grid, arrays, [listed_in(record, "arrays")], notes=grid.notes, crs=grid.crs)


def gis_result(file: Path) -> Result:
    """The result, with its realizations as `Rows`."""
    if file.suffix.lower() in VECTORS:
        targets, record = backend(file).read_points(file, "", None)
    else:
        targets, record = backend(file).read_raster(file)
    return stored_result(targets, targets.arrays, record)


def _as_given(points: Samples, record: dict[str, Any]) -> Samples:
    arrays = as_given(points.arrays, record)
    return Samples(points.coords, arrays, points.holes, notes=points.notes, crs=points.crs)


def check_output(path: Path) -> None:
    """Refuse before a run what `write_gis` would refuse after it."""
    reader = backend(path)
    if path.suffix.lower() == ".gpkg":
        reader.check_replaceable(path)


def write_gis(output: Output, path: Path) -> None:
    backend(path).write(output, path)


def shapefile_parts(path: Path) -> list[Path]:
    others = (".shx", ".dbf", ".prj", ".cpg")
    return [path, *(path.with_suffix(each.upper() if path.suffix.isupper() else each) for each in others)]


def backend(file: Path) -> Any:
    """The module that reads and writes this kind of file."""
    vector = file.suffix.lower() in VECTORS
    try:
        for package in ("rasterio", "pyogrio")[: 1 + vector]:
            importlib.import_module(package)
    except ImportError:
        raise InputError(
            f'{shown_path(file.name)} needs the gis extra, which is missing; run pip install "orecast[gis]".'
        ) from None
    return importlib.import_module("orecast.io.gis.vectors" if vector else "orecast.io.gis.rasters")


def starts_with(file: Path, marks: tuple[bytes, ...], kind: str) -> None:
    """GDAL goes by a file's content, and would follow a VRT of any name to other files or to the network."""
    with file.open("rb") as stream:
        if not stream.read(16).startswith(marks):
            raise InputError(f"{shown_path(file)} is not a {kind}; export the layer as one.")


def parsed_record(text: Any, file: Path) -> dict[str, Any]:
    """The provenance of an output of ours, or an empty one."""
    try:
        record = json.loads(text)
        newer = record["format"] > SIDECAR_VERSION
    except (TypeError, ValueError, KeyError):
        return {}
    if newer:
        raise InputError(f"{shown_path(file)} was made by a newer Orecast; upgrade Orecast to use it.")
    return record


def system(crs: str) -> Any:
    """rasterio's object for a code or WKT. GDAL's own parser would take any other text for a file or an address."""
    import rasterio
    from rasterio.crs import CRS

    try:
        with rasterio.Env():
            return CRS.from_authority(*crs.split(":")) if is_code(crs) else CRS.from_wkt(crs)
    except ValueError:
        raise InputError(f"The coordinate system {crs_name(crs)} is unknown; assign the layer a known one.") from None


def checked_crs(crs: str | None, file: Path) -> tuple[str, list[str]]:
    """A file's system as a code, if it has one, and notes on it. One in degrees is refused."""
    if not crs or crs_name(crs).casefold().startswith("'undefined"):
        return "", []
    found = system(crs)
    code = ":".join(found.to_authority() or ())
    crs = code if is_code(code) else found.to_wkt()
    if found.is_geographic:
        raise InputError(
            f"The coordinates in {shown_path(file.name)} are degrees ({crs_name(crs)}), in which distances mean "
            "nothing; reproject it to a system such as UTM, or assign it the right system if they are not degrees."
        )
    stretched = "Web Mercator (EPSG:3857) stretches lengths away from the equator; reproject to a system such as UTM."
    return crs, [stretched] * (crs == "EPSG:3857")
