"""Results to files. The suffix says which format to write."""

from dataclasses import replace
from pathlib import Path

from orecast.compute.job import Job
from orecast.data.grid import Grid, Targets
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError, quoted
from orecast.framework.tool import Tool
from orecast.io.atomic import FilePath, shown_path
from orecast.io.gis import files as gis
from orecast.io.gslib.writing import write_gslib
from orecast.io.meshes.blocks import MESH_FORMATS, check_xdmf, numbers_of, write_mesh
from orecast.io.records.output import SIDECAR_VERSION as SIDECAR_VERSION
from orecast.io.records.output import Output, record_of, sidecar_of, with_sidecar
from orecast.io.tables.csv_text import texts_of, write_columns, write_parts
from orecast.spatial.centres import as_blocks, lattice_under

SAMPLES = "samples"
_GSLIB = (".gslib", ".dat", ".out")
# The formats of points and blocks alike, and those of blocks alone.
_LISTS = (".vtu", ".csv", *_GSLIB, *gis.VECTORS)
_BLOCKS = (".vti", ".vts", *gis.RASTERS, *MESH_FORMATS)


def write_result(result: Result, path: FilePath, realizations: bool = False, part: str | None = None) -> None:
    """Save a result as VTK, CSV, GSLIB, GeoTIFF, GeoPackage, a shapefile or a mesh, with every realization if asked.

    `part` saves one of its tables instead, or with "samples" the samples and their arrays. Where a format has no
    room for the provenance, it goes beside the file, as in `<name>.csv.json`. A failure leaves an old file whole.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    check_format(path, type(result.tool), result.targets, part)
    if part == SAMPLES:
        result = replace(result, targets=result.samples, arrays=result.sample_arrays, realizations={})
    elif suffix == ".csv" and (part or result.targets is None):
        with with_sidecar(path, record_of(result)) as file:
            write_columns(result.tables[part or result.tool.table_names[0]], file)
        return
    if suffix in _BLOCKS and isinstance(result.targets, Samples):
        result = replace(result, notes=[*result.notes], realizations=result.realizations if realizations else {})
        result = as_blocks(result, Job(notes=result.notes))
    if suffix == ".csv":
        _write_csv(Output(result, realizations), path)
    elif suffix in _GSLIB:
        write_gslib(Output(result, realizations), path)
    elif suffix in MESH_FORMATS:
        write_mesh(Output(result, realizations), path)
    elif suffix in gis.GIS_SUFFIXES:
        gis.write_gis(Output(result, realizations), path)
    else:
        _write_vtk(result, path, realizations)


def files_of(path: Path) -> list[Path]:
    """The files that saving a result as `path` writes. Any record comes last."""
    suffix = path.suffix.lower()
    if suffix == ".shp":
        return [*gis.shapefile_parts(path), sidecar_of(path)]
    if suffix == ".xdmf":
        return [path, numbers_of(path), sidecar_of(path)]
    return [path, sidecar_of(path)] if suffix in (".csv", *_GSLIB, *MESH_FORMATS) else [path]


def other_parts(tool: type[Tool]) -> list[str]:
    """What can be saved besides the main output."""
    tables = tool.table_names if "arrays" in tool.gives else tool.table_names[1:]
    return [*tables, *[SAMPLES] * ("sample_arrays" in tool.gives)]


def check_format(path: Path, tool: type[Tool], targets: Targets | None, part: str | None = None) -> None:
    """Refuse a suffix that cannot hold this tool's result on these targets. None means: not made yet."""
    suffixes: tuple[str, ...]
    parts, suffix = [*tool.table_names[:1], *other_parts(tool)], path.suffix.lower()
    if part is not None and part not in parts:
        cure = f"use one of {', '.join(dict.fromkeys(parts))}" if parts else "name none"
        raise InputError(f"The result has no part {quoted(part)}; {cure}.")
    if part is None and isinstance(targets, Samples) and suffix in _BLOCKS and (found := lattice_under(targets)):
        targets = found.grid
    if part in tool.table_names or (part is None and "arrays" not in tool.gives and targets is None):
        what, suffixes = "a table", (".csv",)
    elif part == SAMPLES or isinstance(targets, Samples):
        what, suffixes = "points", (".vtp", *_LISTS)
    elif isinstance(targets, Grid) and targets.azimuth % 360:
        # ParaView 5.11 silently drops an image's rotation when it slices or clips.
        what, suffixes = "a rotated block model", (".vts", *_LISTS, *_BLOCKS[2:])
    else:
        # A tool that makes its own targets may make points.
        points = [".vtp"] * (targets is None and not tool.takes_targets)
        what, suffixes = "a block model", (*_BLOCKS[:2], *points, *_LISTS, *_BLOCKS[2:])
    if suffix not in suffixes:
        listed = " or ".join(filter(None, [", ".join(suffixes[:-1]), suffixes[-1]]))
        raise InputError(f"{shown_path(path)} cannot hold {what}; end the name with {listed}.")
    if suffix in gis.GIS_SUFFIXES:
        gis.check_output(path)
    if suffix == ".xdmf":
        check_xdmf(path)


def _write_csv(output: Output, path: Path) -> None:
    output.add_centres()
    output.add_sizes()
    output.codes_as_names()
    texts = [*output.names, *output.texts(), *texts_of(output.own), *texts_of(output.arrays)]
    with with_sidecar(path, output.record) as file:
        write_parts(output.parts(), file, texts)


def _write_vtk(result: Result, path: Path, realizations: bool) -> None:
    from orecast.io.vtk.data import add_realizations, to_vtk
    from orecast.io.vtk.files import write_dataset

    dataset = to_vtk(result)
    if realizations:
        add_realizations(dataset, result)
    write_dataset(dataset, path)
