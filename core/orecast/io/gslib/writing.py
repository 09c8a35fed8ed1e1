"""Results as GSLIB's text: a grid if the blocks are not rotated, and otherwise points."""

from pathlib import Path

import numpy as np

from orecast.data.grid import Grid
from orecast.data.result import Result
from orecast.io.records.output import OutputColumns, with_sidecar
from orecast.io.tables.csv_text import guarded, lines_of


def write(result: Result, path: Path, realizations: bool) -> None:
    output = OutputColumns(result, realizations)
    grid = None if output.grid is None or output.grid.azimuth % 360 else output.grid
    if grid is None:
        output.add_centres()
        output.add_sizes()
    else:
        output.record["masked"] = grid.mask is not None
        # Columns of coordinates would make a reader take the grid for points.
        for name in output.own_coordinates():
            del output.own[name]
    output.text_as_codes()
    names = output.renamed(lambda name: guarded(" ".join(name.split())))
    lowest = min(np.nanmin(part, initial=0.0) for each in output.parts() for part in map(_floats, each.values()))
    blank = output.record["blank"] = -999.0 if lowest > -99 else 1e31
    rows = output.rows if grid is None else np.arange(len(grid))
    with with_sidecar(path, output.record) as file, file.open("w", encoding="utf-8", errors="replace") as text:
        tool = " ".join(str(output.record["tool"]).split())
        title = f"Orecast {tool}; blanks are {blank:g}"
        text.write("\n".join([title, " ".join([str(len(names)), *_definition(grid)]), *names, ""]))
        done = 0
        for part in output.parts(rows):
            columns = [_floats(values) for values in part.values()]
            masked = False if grid is None or grid.mask is None else ~grid.mask[done : done + len(columns[0])]
            done += len(columns[0])
            columns = [_blanked(values, masked, blank) for values in columns]
            text.writelines(lines.replace(",", " ") for lines in lines_of(columns))


def _floats(values: np.ndarray) -> np.ndarray:
    return values if values.dtype.kind == "f" else values.astype(np.float64)


def _blanked(values: np.ndarray, masked: np.ndarray | bool, blank: float) -> np.ndarray:
    blanks = masked | ~np.isfinite(values)
    # Single precision has no exact 1e31.
    return np.where(blanks, blank, values.astype(np.float64) if blank > 0 else values) if blanks.any() else values


def _definition(grid: Grid | None) -> list[str]:
    """The counts, the first centre and the sizes, and the number of grids in the file."""
    if grid is None:
        return []
    first = np.add(grid.origin, np.divide(grid.cell, 2)).tolist()
    return [repr(each) for each in (*(*grid.shape, 1)[:3], *(*first, 0.0)[:3], *(*grid.cell, 1.0)[:3], 1)]
