"""VTK data sets to and from files. VTK prints its failures and carries on, so they are caught here."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules import vtkIOXML
from vtkmodules.vtkCommonCore import vtkLogger, vtkObject, vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkFiltersCore import vtkAppendFilter, vtkExtractCells
from vtkmodules.vtkFiltersGeneral import vtkImageDataToPointSet
from vtkmodules.vtkIOLegacy import vtkDataSetReader

from orecast.data.grid import Targets
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.data.surface import Surface
from orecast.errors import InputError
from orecast.io.atomic import replacing, shown_path
from orecast.io.request import ReadRequest
from orecast.io.vtk import data
from orecast.io.vtk.arrays import escaped_for_xml
from orecast.io.vtk.grids import visible_cells
from orecast.io.vtk.record import history, records_as_bytes
from orecast.io.vtk.surfaces import surface_from_vtk

_KINDS = {
    ".vti": "ImageData",
    ".vts": "StructuredGrid",
    ".vtp": "PolyData",
    ".vtu": "UnstructuredGrid",
    ".vtr": "RectilinearGrid",
}


def read_samples(request: ReadRequest) -> Samples:
    request.refuse_axes()
    if request.soft_columns is not None:
        return data.soft_from_vtk(read_dataset(request.file), request.soft_columns)
    return data.samples_from_vtk(read_dataset(request.file), hole=request.hole)


def read_targets(request: ReadRequest) -> Targets:
    request.refuse_axes()
    dataset = read_dataset(request.file)
    return data.with_own_arrays(data.targets_from_vtk(dataset), dataset)


def read_result(request: ReadRequest) -> Result:
    return data.result_from_vtk(read_dataset(request.file))


def read_surface(request: ReadRequest) -> Surface:
    return surface_from_vtk(read_dataset(request.file))


def read_history(path: Path) -> list[dict[str, Any]]:
    """The records of the runs that made a file, without reading its arrays."""
    return history(read_dataset(path, arrays=False))


def write(result: Result, path: Path, realizations: bool) -> None:
    dataset = data.to_vtk(result)
    if realizations:
        data.add_realizations(dataset, result)
    write_dataset(dataset, path)


def read_dataset(path: Path, arrays: bool = True) -> Any:
    """The data set in an XML or a legacy VTK file. Its record is quicker to read without the `arrays`."""
    legacy = path.suffix.lower() == ".vtk"
    reader = vtkDataSetReader() if legacy else getattr(vtkIOXML, f"vtkXML{_KINDS[path.suffix.lower()]}Reader")()
    if legacy:
        reader.ReadAllScalarsOn()
        reader.ReadAllVectorsOn()
        reader.ReadAllFieldsOn()
    reader.SetFileName(str(path))
    with _messages() as messages:
        # Do not let VTK read a file that was cut short: nonsense sizes can make it abort the process.
        whole = legacy or _is_closed(path)
        if whole and not (arrays or legacy):
            reader.UpdateInformation()
            reader.GetCellDataArraySelection().DisableAllArrays()
            reader.GetPointDataArraySelection().DisableAllArrays()
        if whole:
            reader.Update()
        dataset = reader.GetOutputDataObject(0)
    if not whole or messages.GetOutput() or reader.GetErrorCode() or dataset is None:
        raise InputError(f"{shown_path(path)} is damaged or is not a VTK data set; save it again.")
    return dataset


def write_dataset(dataset: Any, path: Path) -> None:
    """Write the data set as the kind that the suffix names."""
    kind = _KINDS[path.suffix.lower()]
    writer = getattr(vtkIOXML, f"vtkXML{kind}Writer")()
    copy = escaped_for_xml(_converted(dataset, kind))
    writer.SetInputData(copy)
    writer.SetHeaderTypeToUInt64()
    # Ctrl-C has to wait for the writer, so it must be quick: zlib is far slower than LZ4.
    writer.SetCompressorTypeToLZ4()
    writer.EncodeAppendedDataOff()
    if kind == "UnstructuredGrid":
        # Other programs read this kind too, and meshio knows no LZ4 and misplaces appended arrays.
        writer.SetDataModeToBinary()
        writer.SetCompressorTypeToZLib()
        writer.SetCompressionLevel(1)
        records_as_bytes(copy)
        # In this mode VTK crashes on a full disk, so it must not see the file.
        writer.WriteToOutputStringOn()
    with replacing(path) as temporary, _messages():
        writer.SetFileName(str(temporary))
        written = writer.Write() and not writer.GetErrorCode()
        if written and writer.GetWriteToOutputString():
            temporary.write_text(writer.GetOutputString(), encoding="utf-8", newline="")
        if not written or not temporary.exists() or not _is_closed(temporary):
            raise OSError(errno.ENOSPC, "VTK could not finish the file")


def _converted(dataset: Any, kind: str) -> Any:
    if dataset.IsA(f"vtk{kind}"):
        return dataset
    if dataset.IsA("vtkImageData"):
        converter = vtkImageDataToPointSet()
    elif dataset.IsA("vtkStructuredGrid"):
        # Leave masked blocks out: few readers of loose cells know that a cell can be hidden.
        converter = vtkExtractCells()
        kept = np.flatnonzero(visible_cells(dataset))
        converter.SetCellIds(kept.tolist(), len(kept))
    else:
        converter = vtkAppendFilter()
    converter.SetInputData(dataset)
    converter.Update()
    converted = converter.GetOutput()
    converted.GetCellData().RemoveArray("vtkOriginalCellIds")
    converted.GetFieldData().ShallowCopy(dataset.GetFieldData())
    return _converted(converted, kind)


def _is_closed(path: Path) -> bool:
    """Whether an XML file reaches its closing tag."""
    with path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 1024, 0))
        return b"</VTKFile>" in file.read()


@contextmanager
def _messages() -> Iterator[Any]:
    """Collect VTK's errors and warnings instead of showing them, and leave a host's own window as it was."""
    window, displayed = vtkOutputWindow.GetInstance(), vtkObject.GetGlobalWarningDisplay()
    verbosity = vtkLogger.GetCurrentVerbosityCutoff()
    collector = vtkStringOutputWindow()
    try:
        vtkOutputWindow.SetInstance(collector)
        vtkObject.GlobalWarningDisplayOn()
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
        yield collector
    finally:
        vtkLogger.SetStderrVerbosity(verbosity)
        vtkObject.SetGlobalWarningDisplay(displayed)
        vtkOutputWindow.SetInstance(window)
