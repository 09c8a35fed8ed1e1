"""Grids as GeoTIFFs. A 3D grid has a band for each level of each array, from the bottom up."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal

from orecast import Grid, InputError

#: The metadata item that holds a file's provenance as JSON, and the version of that record and of the bands' layout.
RECORD, FORMAT = "ORECAST_PROVENANCE", 1
#: The property that holds the record of a layer that has no file.
LAYER_RECORD = "orecast/provenance"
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
