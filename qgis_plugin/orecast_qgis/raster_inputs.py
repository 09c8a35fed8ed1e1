"""Rasters as inputs: a template's cells and arrays, and a simulation's realizations."""

import json
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from osgeo import gdal

from orecast import Grid, InputError, Result
from orecast.compute.memory import require_memory
from orecast.errors import counted
from orecast.io.stored import stored_result
from orecast.tools._result import FilledGrid, realization_of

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
        self._record = parsed_record(self._raster.GetMetadataItem(RECORD), what)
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

    def template(self, with_arrays: bool) -> FilledGrid:
        """The cells, and if asked the arrays to keep with a result on them: all but earlier realizations."""
        arrays = self._arrays(lambda name: with_arrays and not realization_of(name) and " z=" not in name)
        return FilledGrid(self.cells(), arrays, [self._record.get("arrays", ())])

    def filled_cells(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The centres of the cells that have data in any array, and the arrays there. Realizations are left out."""
        arrays = self._arrays(lambda name: not realization_of(name))
        filled = np.zeros(len(self._grid), bool)
        for values in arrays.values():
            filled |= ~np.isnan(values)
        if not filled.any():
            raise InputError(f"The {self._what} has no values, or only realizations; choose another.")
        centres = self._grid.offsets(np.flatnonzero(filled)) + self._grid.origin
        return centres, {name: values[filled] for name, values in arrays.items()}

    def result(self) -> Result:
        return stored_result(self.cells(), self._arrays(lambda name: True), self._record)

    def _arrays(self, wanted: Callable[[str], bool]) -> dict[str, np.ndarray]:
        """The wanted arrays whose levels are all there. A band with no name is band_1 and so on."""
        grid, step = self._grid, level_count(self._grid)
        titles = [band.GetDescription() or f"band_{number}" for number, band in enumerate(self._bands, 1)]
        lowest, found = band_names(grid, "")[0], {}
        for start, title in enumerate(titles):
            name = title.removesuffix(lowest)
            if title.endswith(lowest) and wanted(name) and titles[start : start + step] == band_names(grid, name):
                found[name] = self._bands[start : start + step]
        require_memory(4.0 * len(grid) * len(found), f"The bands of the {self._what}", "use fewer, or a smaller area")
        arrays = {}
        for name, bands in found.items():
            self._run.check_cancel()
            # Single precision would merge long codes of zones.
            values = self._values(bands, np.float32 if realization_of(name) else np.float64)
            values = values * (bands[0].GetScale() or 1) + (bands[0].GetOffset() or 0)
            arrays[name] = np.where(self._values([band.GetMaskBand() for band in bands]) > 0, values, np.nan)
        return arrays

    def _values(self, bands: list[Any], dtype: Any = np.float32) -> np.ndarray:
        """One band for each level, in the grid's order."""
        plans, kind = [None], gdal.GDT_Float32 if dtype is np.float32 else gdal.GDT_Float64
        with suppress(OSError), gdal_failures():
            plans = [band.ReadRaster(buf_type=kind) for band in bands]
        if None in plans:
            raise InputError(f"The {self._what} cannot be read to its end; use a whole copy of it.")
        values = np.frombuffer(b"".join(filter(None, plans)), dtype).reshape(-1, *self._grid.shape[1::-1])
        return values[:, :: -1 if self._top_down else 1].ravel()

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


def parsed_record(text: Any, what: str) -> dict[str, Any]:
    """The provenance of an output of ours, or an empty one."""
    try:
        record = json.loads(text)
        newer = record["format"] > FORMAT
    except (TypeError, ValueError, KeyError):
        return {}
    if newer:
        raise InputError(f"The {what} was made by a newer Orecast; upgrade Orecast to use it.")
    return record


def on_levels(plan: Grid, levels: Grid) -> Grid:
    """The cells of `plan`, unmasked, on each level of `levels`."""
    origin, cell, shape = (getattr(plan, name) + getattr(levels, name)[2:] for name in ("origin", "cell", "shape"))
    return Grid(origin, cell, shape, plan.azimuth)
