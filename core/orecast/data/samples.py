"""Points with named columns: assays, or any points used as targets."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orecast.compute.notes import as_note
from orecast.data.lineage import Lineage
from orecast.data.units import with_length
from orecast.errors import InputError, near_names, quoted, row_words

# The most that the elevations of one bench may differ, in metres or feet.
_BENCH = 0.5


def frozen(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def as_column(values: Any) -> np.ndarray:
    """A private copy: float64 with NaN for blanks if it holds numbers, else str objects."""
    if np.ma.isMaskedArray(values):
        values = np.where(np.ma.getmaskarray(values), np.array(None), values.data.astype(object))
    array = np.asarray(values)
    if array.dtype.kind in "biuf":
        return frozen(array.astype(np.float64))
    cells = np.asarray(values, dtype=object)
    if not any(isinstance(cell, str | bytes) for cell in cells.flat):
        try:
            return frozen(cells.astype(np.float64))
        except (TypeError, ValueError):
            pass
    texts = [_text(cell) for cell in cells.flat]
    return frozen(np.array(texts, dtype=object).reshape(cells.shape))


def _text(cell: object) -> str:
    if cell is None or (isinstance(cell, float) and np.isnan(cell)):
        return ""
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


class Samples:
    """Points in 2D or 3D with named columns: assays, or any points used as targets.

    The inputs are copied. A row with a blank coordinate stays in place, and tools leave it out.

    Parameters
    ----------
    coords : array_like
        A row of x, y or of x, y, z for each point. x is east, y is north and z is up.
    arrays : mapping of str to array_like, optional
        The columns by name, each with a number or a text for every point. NaN or None is a blank.
    holes : array_like, optional
        The name or number of each point's drill hole.
    notes : iterable of str, optional
        What a reader did to the file. Tools pass these notes on.
    crs : str, optional
        The coordinate system, as a code such as "EPSG:32633" or as WKT.
    lineage : Lineage, optional
        Where the data came from. The readers set it.
    length_unit : {"auto", "m", "ft"}, optional
        The unit of the coordinates. It goes with every result, so that densities can be given in t/m³.

    Attributes
    ----------
    coords : numpy.ndarray
        The coordinates, read-only.
    arrays : dict of str to numpy.ndarray
        The columns, read-only. `samples[name]` gives one.
    holes : numpy.ndarray or None
        The hole of each point.
    lines : numpy.ndarray or None
        The line of each point in its file, if it was read from a table.

    Examples
    --------
    >>> samples = Samples([[0, 0], [10, 0], [0, 20]], {"Cu": [0.4, 1.2, None]})
    >>> len(samples), samples.dims, "Cu" in samples
    (3, 2, True)
    >>> samples["Cu"].tolist()
    [0.4, 1.2, nan]
    """

    def __init__(
        self,
        coords: ArrayLike,
        arrays: Mapping[str, ArrayLike] | None = None,
        holes: ArrayLike | None = None,
        *,
        notes: Iterable[str] = (),
        crs: str = "",
        lineage: Lineage | None = None,
        length_unit: str = "auto",
    ) -> None:
        try:
            self.coords: np.ndarray = frozen(np.ma.filled(np.ma.array(coords, np.float64, copy=True), np.nan))
        except (TypeError, ValueError):
            raise InputError("The coordinates are not a table of numbers; give x, y and z per row.") from None
        if self.coords.ndim != 2 or self.coords.shape[1] not in (2, 3):
            raise InputError(
                f"The coordinates have the shape {self.coords.shape}; give one row of x, y or x, y, z per point."
            )
        columns = {} if arrays is None else arrays
        self.arrays = {str(name): self._checked(f"Column {quoted(name)}", columns[name]) for name in columns}
        self.holes = None if holes is None else self._checked("The list of holes", holes)
        self.lines: np.ndarray | None = None
        self.notes, self.crs, self.lineage = tuple(map(as_note, notes)), crs, lineage or Lineage()
        if length_unit != "auto":
            self.lineage = replace(self.lineage, units=with_length(self.lineage.units, length_unit, "the samples"))

    def _checked(self, what: str, values: ArrayLike) -> np.ndarray:
        try:
            column = as_column(values)
        except ValueError:
            raise InputError(f"{what} has rows of different lengths; give one value per point.") from None
        if column.shape != (len(self),):
            raise InputError(f"{what} has the shape {column.shape} for {len(self):,} points; give one value per point.")
        return column

    @property
    def dims(self) -> int:
        """The number of coordinates: 2 or 3."""
        return int(self.coords.shape[1])

    @property
    def located(self) -> np.ndarray:
        """True for the rows whose coordinates are all given. 1e30 and above is a code for a blank."""
        return (np.abs(self.coords) < 1e30).all(axis=1)

    def _rows(self, rows: np.ndarray) -> "Samples":
        holes = None if self.holes is None else self.holes[rows]
        arrays = {name: column[rows] for name, column in self.arrays.items()}
        some = Samples(self.coords[rows], arrays, holes, crs=self.crs, lineage=self.lineage)
        some.lines = None if self.lines is None else self.lines[rows]
        return some

    def _where(self, row: int) -> str:
        return row_words(row, None if self.holes is None else self.holes[row], self.lines)

    def __len__(self) -> int:
        return len(self.coords)

    def __contains__(self, name: object) -> bool:
        return name in self.arrays

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self.arrays:
            return self.arrays[name]
        if not self.arrays:
            raise InputError(f"There is no column {quoted(name)}, nor any other; use samples that have values.")
        raise InputError(f"There is no column {quoted(name)}; use one of {near_names(str(name), self.arrays)}.")

    def __repr__(self) -> str:
        return f"<Samples: {len(self):,} points in {self.dims}D, columns {list(self.arrays)}>"


def is_level(coords: np.ndarray) -> bool:
    """Whether points lie at one elevation, or on one bench whose elevations differ by no more than surveying does."""
    spans = np.ptp(coords, axis=0)
    if not spans[2:].any():
        return True
    spacing = max(np.sqrt(spans[0] * spans[1] / len(coords)), spans[:2].max() / len(coords))
    if spans[2] > min(_BENCH, 0.1 * spacing):
        return False
    # Thin samples above one another are not a bench, however far apart their holes are.
    return len(np.unique(coords[:, 0] + 1j * coords[:, 1])) > 0.9 * len(coords)
