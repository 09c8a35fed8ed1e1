"""Rasters as inputs: a template's cells, a simulation's realizations, and the settings that it recorded."""

import json
import math
from contextlib import suppress
from typing import Any

import numpy as np
from osgeo import gdal

from orecast import Grid, InputError, Result
from orecast.compute.memory import require_memory
from orecast.errors import counted
from orecast.io.stored import recorded_run, stored_result

from .algorithm import Run
from .rasters import FORMAT, RECORD, band_names, gdal_failures, geotransform, level_count


class InputRaster:
    """The raster of a parameter, read through GDAL, as QGIS itself would resample a rotated one."""

    def __init__(self, run: Run, name: str, what: str) -> None:
        self._run, self._what = run, what
        layer = run.algorithm.parameterAsRasterLayer(run.values, name, run.context)
        if layer is None:
            raise InputError(f"The {what} ({name}) cannot be opened; check its name, or choose another.")
        self.crs = layer.crs()
        self._raster: Any = None
        with suppress(OSError), gdal_failures():
            self._raster = gdal.Open(layer.source())
        if not (self._raster and self._raster.RasterCount and self._raster.GetGeoTransform(can_return_null=True)):
            raise InputError(f"The {what} is not a georeferenced file; export it as a GeoTIFF, and use that.")
        self._bands = [self._raster.GetRasterBand(number + 1) for number in range(self._raster.RasterCount)]
        self._record = self._read_record()
        plan, self._top_down = self._plan()
        self._grid = self._as_recorded(plan)

    def cells(self) -> Grid:
        """The grid, masked where the first array has no data."""
        grid = self._grid
        require_memory(8.0 * len(grid), counted(len(grid), "cell"), f"use a coarser or smaller {self._what}")
        mask = self._values([band.GetMaskBand() for band in self._bands[: level_count(grid)]]) > 0
        if mask.all():
            return grid
        self._run.notes.append(
            f"Left blank, as the {self._what} has no data there: {np.count_nonzero(~mask):,} of {len(grid):,} cells."
        )
        return grid.with_mask(mask)

    def settings(self) -> Result:
        return recorded_run(self._record)

    def result(self) -> Result:
        """Every array whose levels are all there."""
        grid, step = self.cells(), level_count(self._grid)
        require_memory(4.0 * len(grid) * len(self._bands) / step, "The realizations", "use fewer, or a smaller area")
        titles, columns = [band.GetDescription() for band in self._bands], {}
        lowest = band_names(grid, "")[0]
        for start, title in enumerate(titles):
            name, bands = title.removesuffix(lowest), self._bands[start : start + step]
            if titles[start : start + step] == band_names(grid, name):
                self._run.check_cancel()
                known = self._values([band.GetMaskBand() for band in bands]) > 0
                columns[name] = np.where(known, self._values(bands), np.float32(np.nan))
        return stored_result(grid, columns, self._record)

    def _values(self, bands: list[Any]) -> np.ndarray:
        """One band for each level, in the grid's order."""
        plans = [None]
        with suppress(OSError), gdal_failures():
            plans = [band.ReadRaster(buf_type=gdal.GDT_Float32) for band in bands]
        if None in plans:
            raise InputError(f"The {self._what} cannot be read to its end; use a whole copy of it.")
        values = np.frombuffer(b"".join(filter(None, plans)), np.float32).reshape(-1, *self._grid.shape[1::-1])
        return values[:, :: -1 if self._top_down else 1].ravel()

    def _read_record(self) -> dict[str, Any]:
        try:
            record = json.loads(self._raster.GetMetadataItem(RECORD))
            newer = record["format"] > FORMAT
        except (TypeError, ValueError, KeyError):
            return {}
        if newer:
            raise InputError(f"The {self._what} was made by a newer Orecast; upgrade Orecast to use it.")
        return record

    def _plan(self) -> tuple[Grid, bool]:
        """The 2D grid of the geotransform, and whether the raster's first row is the grid's last."""
        corner, across, down = np.reshape(self._raster.GetGeoTransform(), (2, 3)).T
        cell, shape = (np.hypot(*across), np.hypot(*down)), (self._raster.RasterXSize, self._raster.RasterYSize)
        if abs(across @ down) > 1e-9 * cell[0] * cell[1]:
            raise InputError(f"The cells of the {self._what} are sheared; warp it to rectangular cells first.")
        top_down = bool(across[0] * down[1] < across[1] * down[0])
        azimuth = round(math.degrees(math.atan2(-across[1], across[0])), 12) + 0.0
        return Grid(corner + shape[1] * down if top_down else corner, cell, shape, azimuth), top_down

    def _as_recorded(self, plan: Grid) -> Grid:
        """A raster of ours has its exact grid and its levels, as far as no other program has since changed them."""
        try:
            grid = Grid(**self._record["grid"])
        except (TypeError, ValueError, KeyError):
            return plan
        levels = band_names(grid, "")
        titles = [band.GetDescription() for band in self._bands[: len(levels)]]
        if len(titles) < len(levels) or not all(map(str.endswith, titles, levels)):
            return plan
        placed = np.allclose(geotransform(plan), geotransform(grid), rtol=0, atol=1e-7 * min(grid.cell))
        if placed and plan.shape == grid.shape[:2]:
            return grid
        self._run.notes.append(
            f"The {self._what} was cut or warped after Orecast wrote it; its present cells are used."
        )
        return on_levels(plan, grid)


def on_levels(plan: Grid, levels: Grid) -> Grid:
    """The cells of `plan`, unmasked, on each level of `levels`."""
    origin, cell, shape = (getattr(plan, name) + getattr(levels, name)[2:] for name in ("origin", "cell", "shape"))
    return Grid(origin, cell, shape, plan.azimuth)
