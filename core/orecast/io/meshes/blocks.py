"""Block models as loose hexahedra with cell data, in the formats of meshio that hold them."""

import errno
import io
import re
import unicodedata
from collections.abc import Mapping
from contextlib import redirect_stderr
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from orecast.compute.memory import require_memory
from orecast.data.grid import FilledGrid, Grid
from orecast.data.result import Result
from orecast.errors import InputError, counted
from orecast.io.atomic import companion, replacing, shown_path
from orecast.io.records.output import OutputColumns, with_sidecar

#: meshio's name for each format, and its options.
MESH_FORMATS: dict[str, tuple[str, dict[str, Any]]] = {
    ".vtk": ("vtk42", {}),
    ".msh": ("gmsh22", {"binary": True}),
    ".avs": ("avsucd", {}),
    ".tec": ("tecplot", {}),
    ".xdmf": ("xdmf", {}),
}
_CORNERS = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)])


def write(result: Result, path: Path, realizations: bool) -> None:
    import meshio

    output = OutputColumns(result, realizations)
    assert output.grid is not None  # nosec: for the type checker
    output.text_as_codes()
    # Tecplot takes arrays called X, Y and Z for the corners.
    names, rows = output.renamed(plain_word, 60, "XYZ"), output.rows
    require_memory(
        len(rows) * (400.0 + 40 * len(names)),
        f"{counted(len(rows), 'block')} with {counted(len(names), 'array')}",
        "save them as .vtu or .csv, or without the realizations",
    )
    data = {name: [values[rows].astype(np.float64)] for name, values in zip(names, output.columns(), strict=True)}
    points, cells = _cells(output.grid, rows)
    mesh = meshio.Mesh(points, [("hexahedron" if output.grid.dims == 3 else "quad", cells)], cell_data=data)
    kind, options = MESH_FORMATS[path.suffix.lower()]
    if kind == "xdmf":
        _write_xdmf(mesh, path, output.record)
        return
    with with_sidecar(path, output.record) as file, redirect_stderr(io.StringIO()):
        try:
            meshio.write(file, mesh, kind, **options)
        except OSError as error:  # numpy's have no number
            raise OSError(error.errno or errno.ENOSPC, error.strerror) from None
        # numpy may also lose its last bytes without a word, and then this fails too.
        with file.open("ab", buffering=0) as stream:
            stream.write(b"\n")


def check_xdmf(path: Path) -> None:
    if find_spec("h5py") is None:
        raise InputError(f"{shown_path(path)} needs h5py; run pip install h5py, or end the name with .vtu.")
    if ":" in path.name:
        raise InputError(f"XDMF cannot refer to {shown_path(path)}; choose a name without a colon.")


def numbers_of(path: Path) -> Path:
    """The HDF5 file that holds the numbers of an XDMF file."""
    return companion(path, ".h5")


def _write_xdmf(mesh: Any, path: Path, record: Mapping[str, Any]) -> None:
    """Put together in memory, as HDF5 does not recover from a full disk and meshio names its files itself."""
    import h5py
    from meshio.xdmf.main import XdmfWriter

    image = io.BytesIO()

    class Writer(XdmfWriter):  # type: ignore[misc]
        def write_points(self, grid: Any, points: np.ndarray) -> None:
            self.data_format, self.h5_file, self.h5_filename = "HDF", heavy, numbers_of(path)
            super().write_points(grid, points)

    with with_sidecar(path, record) as file, replacing(numbers_of(path)) as numbers:
        with h5py.File(image, "w") as heavy:
            Writer(file, mesh, "XML", compression_opts=1)
        numbers.write_bytes(image.getvalue())


def plain_word(name: str) -> str:
    """The name in ASCII letters, digits, _ and dots. These formats end a name at a space or a comma."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    return re.sub(r"[^A-Za-z0-9_.]", "_", letters)


def _cells(grid: Grid, blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners that these blocks use, and each block's."""
    nodes = np.add(grid.shape, 1)
    first = np.ravel_multi_index(np.unravel_index(blocks, grid.shape, order="F"), nodes, order="F")
    others = np.ravel_multi_index(tuple(_CORNERS[: 2**grid.dims, : grid.dims].T), nodes, order="F")
    used, cells = np.unique((first[:, None] + others).ravel(), return_inverse=True)
    points = np.full((len(used), 3), grid.level if isinstance(grid, FilledGrid) else 0.0)
    steps = np.column_stack(np.unravel_index(used, nodes, order="F"))
    points[:, : grid.dims] = (steps * grid.cell) @ grid.axes + grid.origin
    return points, cells.reshape(len(blocks), len(others))
