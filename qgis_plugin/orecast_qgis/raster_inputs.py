"""Rasters as inputs: a template's cells and arrays, and a simulation's realizations."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from orecast import Grid, InputError, Result
from orecast.compute.memory import require_memory
from orecast.data.grid import FilledGrid
from orecast.data.realizations import ESTIMATE, realization_of
from orecast.errors import counted
from orecast.io.gis.files import RECORD, parsed_record
from orecast.io.gis.raster_layout import array_bands, as_recorded, level_count, plan_of
from orecast.io.records.stored import listed_in, stored_result, with_names

from .algorithm import Run
from .rasters import gdal_failures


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
        self.record = parsed_record(self._raster.GetMetadataItem(RECORD), Path(layer.source()))
        self._titles = [band.GetDescription() for band in self._bands]
        shape = (self._raster.RasterXSize, self._raster.RasterYSize)
        plan, self._top_down = plan_of(self._raster.GetGeoTransform(), shape, what)
        self._grid, notes = as_recorded(plan, self.record.get("grid"), self._titles, what)
        run.notes += notes

    def cells(self) -> Grid:
        """The grid, masked where neither the first array nor any estimate has data."""
        grid = self._grid
        require_memory(8.0 * len(grid), counted(len(grid), "cell"), f"use a coarser or smaller {self._what}")
        mask = self._values([band.GetMaskBand() for band in self._bands[: level_count(grid)]]) > 0
        for name, each in array_bands(grid, self._titles).items():
            if name.endswith(ESTIMATE):
                mask |= self._values([band.GetMaskBand() for band in self._bands[each.start : each.stop]]) > 0
        if mask.all():
            return grid
        self._run.note(
            f"Left blank, as the {self._what} has no data there: {np.count_nonzero(~mask):,} of {len(grid):,} cells.",
            "targets-without-data",
        )
        return grid.with_mask(mask)

    def template(self, wanted: Callable[[str], bool]) -> FilledGrid:
        """The cells with the wanted arrays, which have names in place of the codes of rock types."""
        arrays = with_names(self._arrays(lambda name: wanted(name) and " z=" not in name), self.record)
        return FilledGrid(self.cells(), arrays, [listed_in(self.record, "arrays")])

    def heights(self) -> tuple[Grid, np.ndarray]:
        if len(self._bands) > 1:
            raise InputError(f"The {self._what} has several bands; export the band of elevations on its own.")
        (heights,) = self._arrays(lambda name: True).values()
        return self._grid, heights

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
        return stored_result(self.cells(), self._arrays(lambda name: True), self.record)

    def _arrays(self, wanted: Callable[[str], bool]) -> dict[str, np.ndarray]:
        """The wanted arrays whose levels are all there. A band with no name is band_1 and so on."""
        grid = self._grid
        places = array_bands(grid, self._titles).items()
        found = {name: self._bands[each.start : each.stop] for name, each in places if wanted(name)}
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
