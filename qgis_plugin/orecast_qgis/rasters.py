"""Grids to and from GDAL's rasters. A 3D grid has a band for each level of each array, from the bottom up."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from orecast import Grid, InputError
from orecast.compute.memory import require_memory
from orecast.errors import counted

from .algorithm import Run

#: The metadata item that holds a file's provenance as JSON, and the version of that record and of the bands' layout.
RECORD, FORMAT = "ORECAST_PROVENANCE", 1
_MOST_BANDS = 65535


def geotransform(grid: Grid) -> tuple[float, ...]:
    """GDAL's rows run down the grid's y axis from its far end."""
    across, up = grid.axes[:2, :2] * np.array(grid.cell[:2])[:, None]
    corner = np.array(grid.origin[:2]) + grid.shape[1] * up
    return tuple(float(each) + 0.0 for each in (corner[0], across[0], -up[0], corner[1], across[1], -up[1]))


def level_count(grid: Grid) -> int:
    return math.prod(grid.shape[2:])


def band_names(grid: Grid, name: str) -> list[str]:
    if grid.dims == 2:
        return [name]
    centres = grid.origin[2] + (np.arange(grid.shape[2]) + 0.5) * grid.cell[2]
    return [f"{name} z={round(centre, 9) + 0.0:.12g}" for centre in centres.tolist()]


def check_band_count(grid: Grid, arrays: int) -> None:
    if (bands := arrays * level_count(grid)) > _MOST_BANDS:
        raise InputError(
            f"The raster needs {bands:,} bands, but a GeoTIFF holds {_MOST_BANDS:,}; use fewer levels or realizations."
        )


@contextmanager
def gdal_failures() -> Iterator[None]:
    """Raise OSError if GDAL fails. Its switch for exceptions is shared by all of QGIS, and not ours to set."""
    failures: list[str] = []
    gdal.PushErrorHandler(lambda level, _, text: failures.append(text) if level >= gdal.CE_Failure else None)
    try:
        yield
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise OSError(f"the disk may be full: {failures[0]}")


def write_raster(
    path: Path, grid: Grid, arrays: Mapping[str, np.ndarray], wkt: str, record: str, check_cancel: Callable[[], None]
) -> None:
    check_band_count(grid, len(arrays))
    single = all(values.dtype == np.float32 for values in arrays.values())
    dtype, kind = (np.float32, gdal.GDT_Float32) if single else (np.float64, gdal.GDT_Float64)
    options = ["INTERLEAVE=BAND", "COMPRESS=DEFLATE", "ZLEVEL=1", "BIGTIFF=IF_SAFER"]
    width, height = grid.shape[:2]
    count, driver = len(arrays) * level_count(grid), gdal.GetDriverByName("GTiff")
    with gdal_failures():
        raster = driver.Create(str(path), width, height, count, kind, options)
        if raster is None:
            return
        try:
            raster.SetGeoTransform(geotransform(grid))
            raster.SetProjection(wkt)
            raster.SetMetadataItem(RECORD, record)
            for number, title in enumerate((title for name in arrays for title in band_names(grid, name)), 1):
                raster.GetRasterBand(number).SetDescription(title)
                raster.GetRasterBand(number).SetNoDataValue(math.nan)
            plans = (plan for values in arrays.values() for plan in values.reshape(-1, height, width))
            for number, plan in enumerate(plans, 1):
                check_cancel()
                # Bytes, as GDAL's bridge to numpy breaks when a user upgrades numpy.
                raster.GetRasterBand(number).WriteRaster(0, 0, width, height, plan[::-1].astype(dtype).tobytes())
                raster.GetRasterBand(number).FlushCache()
        finally:
            raster = None  # closes the file


def read_template(run: Run, source: str) -> Grid:
    """The raster's cells, masked where it has no data. QGIS itself would resample a rotated one."""
    raster: Any = None
    with suppress(OSError), gdal_failures():
        raster = gdal.Open(source)
    placement = None if raster is None else raster.GetGeoTransform(can_return_null=True)
    if placement is None or not raster.RasterCount:
        raise InputError("The template is not a georeferenced raster file; export it as a GeoTIFF, and use that.")
    grid, top_down = _recorded_grid(raster), True
    if grid is None:
        grid, top_down = _plan(placement, raster.RasterXSize, raster.RasterYSize)
    require_memory(8.0 * len(grid), f"The template's {counted(len(grid), 'cell')}", "use a coarser or smaller one")
    bands = [raster.GetRasterBand(level + 1).GetMaskBand().ReadRaster() for level in range(level_count(grid))]
    if None in bands:
        raise InputError("The template raster cannot be read to its end; use a whole copy of it.")
    mask = np.frombuffer(b"".join(bands), np.uint8).reshape(-1, *grid.shape[1::-1])[:, :: -1 if top_down else 1] > 0
    if mask.all():
        return grid
    run.notes.append(
        f"Left blank, as the template has no data there: {np.count_nonzero(~mask):,} of {len(grid):,} cells."
    )
    return grid.with_mask(mask.ravel())


def _recorded_grid(raster: Any) -> Grid | None:
    """The exact grid of a raster of ours, levels included, unless another program has since cut or warped it."""
    try:
        record = json.loads(raster.GetMetadataItem(RECORD))
        newer = record["format_version"] > FORMAT
        grid = None if newer else Grid(**record["grid"])
    except (TypeError, ValueError, KeyError):
        return None
    if grid is None:
        raise InputError("The template raster was made by a newer Orecast; upgrade Orecast to use it.")
    levels = band_names(grid, "")
    same = (
        (raster.RasterXSize, raster.RasterYSize) == grid.shape[:2]
        and np.allclose(raster.GetGeoTransform(), geotransform(grid), rtol=0, atol=1e-7 * min(grid.cell))
        and raster.RasterCount >= len(levels)
        and all(raster.GetRasterBand(number).GetDescription().endswith(end) for number, end in enumerate(levels, 1))
    )
    return grid if same else None


def _plan(placement: tuple[float, ...], width: int, height: int) -> tuple[Grid, bool]:
    """The 2D grid of a geotransform, and whether the raster's first row is the grid's last."""
    corner, across, down = np.reshape(placement, (2, 3)).T
    cell = np.hypot(*across), np.hypot(*down)
    if abs(across @ down) > 1e-9 * cell[0] * cell[1]:
        raise InputError("The template raster's cells are sheared; warp it to rectangular cells first.")
    top_down = across[0] * down[1] < across[1] * down[0]
    azimuth = round(math.degrees(math.atan2(-across[1], across[0])), 12) + 0.0
    return Grid(corner + height * down if top_down else corner, cell, (width, height), azimuth), bool(top_down)
