"""GeoTIFF through rasterio. GDAL is given only bytes in memory, so it can open nothing else."""

import json
import math
import re
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.io import MemoryFile

from orecast.compute.memory import require_memory
from orecast.compute.notes import Note, by_level
from orecast.data.grid import FilledGrid, Targets
from orecast.data.realizations import ESTIMATE, realization_of
from orecast.data.record import recorded_lineage
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.data.surface import Surface, ground
from orecast.errors import InputError, counted
from orecast.io.atomic import replacing, shown_path, writing
from orecast.io.gis import raster_layout as layout
from orecast.io.gis.files import RECORD, checked_crs, starts_with, system
from orecast.io.records.output import OutputColumns, parsed_record
from orecast.io.records.stored import listed_in, stored_result, with_names
from orecast.io.request import ReadRequest

_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_samples(request: ReadRequest) -> Samples:
    """The centres of the cells that have data."""
    request.refuse_axes(2)
    grid, record = read_raster(request.file, masking=False)
    arrays = with_names({name: each for name, each in grid.arrays.items() if not realization_of(name)}, record)
    filled = np.flatnonzero(np.ones(len(grid), bool) if grid.mask is None else grid.mask)
    columns = {name: values[filled] for name, values in arrays.items()}
    note = Note(f"The points are the centres of {counted(len(filled), 'cell')} that have data.", "grid-as-points")
    coords = grid.offsets(filled) + grid.origin
    return Samples(coords, columns, notes=[note, *grid.notes], crs=grid.crs, lineage=grid.lineage)


def read_targets(request: ReadRequest) -> Targets:
    request.refuse_axes(2)
    grid, record = read_raster(request.file)
    arrays = with_names(grid.arrays, record)
    return FilledGrid(grid, arrays, [listed_in(record, "arrays")], notes=grid.notes, crs=grid.crs)


def read_result(request: ReadRequest) -> Result:
    grid, record = read_raster(request.file)
    return stored_result(grid, grid.arrays, record, by_level(grid.notes)["warning"])


def read_raster(file: Path, masking: bool = True) -> tuple[FilledGrid, dict[str, Any]]:
    """The cells with their arrays, and any record of ours.

    Cells are masked where no array has data; in another program's raster, if `masking`, where the first has none.
    """
    with _opened(file) as raster:
        what, titles = f"raster {shown_path(file.name)}", [title or "" for title in raster.descriptions]
        if raster.transform.is_identity:
            raise InputError(f"The {what} does not hold its position; export it as a GeoTIFF that does.")
        crs, notes = checked_crs(raster.crs and raster.crs.to_wkt(), file)
        record = parsed_record(raster.tags().get(RECORD), file)
        plan, top_down = layout.plan_of(raster.transform.to_gdal(), (raster.width, raster.height), what)
        grid, changed = layout.as_recorded(plan, record.get("grid"), titles, what)
        bands = layout.array_bands(grid, titles)
        require_memory(8.0 * len(grid) * (len(bands) + 2), f"The bands of the {what}", "use fewer, or a smaller area")
        arrays = {}
        for name, places in bands.items():
            # Single precision would merge long codes of zones.
            dtype = np.float32 if realization_of(name) else np.float64
            values = raster.read([place + 1 for place in places], masked=True).astype(dtype).filled(np.nan)
            values = values * raster.scales[places[0]] + raster.offsets[places[0]]
            arrays[name] = values[:, :: -1 if top_down else 1].ravel()
    filled = np.zeros(len(grid), bool)
    for values in list(arrays.values())[: 1 if masking and not record else None]:
        filled |= ~np.isnan(values)
    if not filled.any():
        raise InputError(f"The {what} has no data; choose another.")
    if not filled.all():
        grid = grid.with_mask(filled)
        text = f"Left out, as the raster has no data there: {np.count_nonzero(~filled):,} of {len(grid):,} cells."
        notes.append(Note(text, "cells-without-data"))
    return FilledGrid(grid, arrays, notes=(*notes, *changed), crs=crs, lineage=recorded_lineage(record)), record


def read_surface(request: ReadRequest) -> Surface:
    """The only band, or the only kriged one, as elevations."""
    file = request.file
    grid, _ = read_raster(file)
    bands = [name for name in grid.arrays if name.endswith(ESTIMATE)] or list(grid.arrays)
    if grid.dims == 3 or len(bands) > 1:
        raise InputError(f"{shown_path(file.name)} has several bands; export the band of elevations on its own.")
    return replace(ground(grid, grid.arrays[bands[0]], grid.notes, grid.crs), lineage=grid.lineage)


@contextmanager
def _opened(file: Path) -> Iterator[Any]:
    starts_with(file, _MARKS, "GeoTIFF")
    side = file.with_name(file.name + ".aux.xml")
    if side.is_file() and re.search(rb"<(NoDataValue|GeoTransform|SRS|Scale|Offset)\b", side.read_bytes()):
        raise InputError(
            f"{shown_path(side.name)} changes the position or the values of the raster, and is not read; "
            "export the raster again as one GeoTIFF."
        )
    require_memory(2.0 * file.stat().st_size, f"The bands of {shown_path(file.name)}", "use a smaller raster")
    try:
        with warnings.catch_warnings(), rasterio.Env(), MemoryFile(file.read_bytes()) as held:
            warnings.simplefilter("ignore")
            with held.open(driver="GTiff") as raster:
                yield raster
    except (RasterioError, UnicodeError, rasterio.errors.CRSError, rasterio._err.CPLE_BaseError):
        raise InputError(f"{shown_path(file)} is damaged or cut short; export it again.") from None


def write(result: Result, path: Path, realizations: bool) -> None:
    output = OutputColumns(result, realizations)
    grid = output.grid
    assert grid is not None  # nosec: for the type checker
    output.text_as_codes()
    names, own, levels = output.names, len(output.own), layout.level_count(grid)
    layout.check_band_count(grid, len(names))
    single = all(values.dtype == np.float32 for values in (*output.own.values(), *output.arrays.values()))
    require_memory(4.0 * len(grid) * len(names), counted(len(names), "array"), "save them without the realizations")
    profile = {
        "driver": "GTiff", "width": grid.shape[0], "height": grid.shape[1], "count": len(names) * levels,
        "dtype": "float32" if single else "float64", "nodata": math.nan,
        "crs": system(output.crs) if output.crs else None,
        "transform": rasterio.Affine.from_gdal(*layout.geotransform(grid)),
        "interleave": "band", "compress": "deflate", "zlevel": 1, "bigtiff": "if_safer",
    }  # fmt: skip
    # A disk that fills as GDAL closes a file raises nothing, so the file is made in memory.
    with warnings.catch_warnings(), MemoryFile() as held:
        warnings.simplefilter("ignore")
        with held.open(**profile) as raster:
            raster.update_tags(**{RECORD: json.dumps(output.record)})
            for place, (name, values) in enumerate(zip(names, output.columns(), strict=True)):
                # The results come first, as a GIS shows the first band.
                first = 1 + (place - own) % len(names) * levels
                bands = range(first, first + levels)
                kept = values if grid.mask is None else np.where(grid.mask, values, np.nan)
                raster.write(kept.reshape(levels, *grid.shape[1::-1])[:, ::-1].astype(profile["dtype"]), list(bands))
                for band, title in zip(bands, layout.band_names(grid, name), strict=True):
                    raster.set_band_description(band, title)
        with replacing(path) as file, file.open("wb") as stream:
            shutil.copyfileobj(held, stream)
    # A GIS would show the old file's overviews and statistics.
    with writing(path):
        for suffix in (".aux.xml", ".ovr"):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
