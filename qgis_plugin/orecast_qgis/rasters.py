"""Grids as GeoTIFFs. A 3D grid has a band for each level of each array, from the bottom up."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np
from osgeo import gdal

from orecast import Grid
from orecast.io.gis.files import RECORD
from orecast.io.gis.raster_layout import band_names, check_band_count, geotransform, level_count

#: A value for each cell, or what fetches a realization's.
Band: TypeAlias = np.ndarray | Callable[[], np.ndarray]


def values_of(band: Band) -> np.ndarray:
    return band() if callable(band) else band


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
    path: Path, grid: Grid, arrays: Mapping[str, Band], wkt: str, record: str, check_cancel: Callable[[], None]
) -> None:
    check_band_count(grid, len(arrays))
    single = all(callable(values) or values.dtype == np.float32 for values in arrays.values())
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
            plans = (plan for values in arrays.values() for plan in values_of(values).reshape(-1, height, width))
            for number, plan in enumerate(plans, 1):
                check_cancel()
                # Bytes, as GDAL's bridge to numpy breaks when a user upgrades numpy.
                raster.GetRasterBand(number).WriteRaster(0, 0, width, height, plan[::-1].astype(dtype).tobytes())
                raster.GetRasterBand(number).FlushCache()
        finally:
            raster = None  # closes the file
