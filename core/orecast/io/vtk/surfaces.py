"""Wireframes from VTK data sets."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkCompositeDataSet, vtkDataObject
from vtkmodules.vtkFiltersCore import vtkTriangleFilter
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

from orecast.data.surface import Surface
from orecast.data.wireframes import Wireframes
from orecast.io.vtk.grids import point_coords
from orecast.io.vtk.record import lineage_from_vtk
from orecast.io.vtk.sites import blocks_of, precision_notes


def surface_from_vtk(dataset: vtkDataObject) -> Surface:
    """The polygons of a data set, and the outer faces of its volumes, as triangles."""
    blocks, points, triangles = blocks_of(dataset), [np.empty((0, 3))], [np.empty((0, 3), np.int64)]
    for block in blocks:
        skin, split = vtkGeometryFilter(), vtkTriangleFilter()
        skin.SetInputData(block)
        split.SetInputConnection(skin.GetOutputPort())
        split.PassVertsOff()
        split.PassLinesOff()
        split.Update()
        faces = split.GetOutput()
        if faces.GetNumberOfPolys():
            corners = vtk_to_numpy(faces.GetPolys().GetConnectivityArray()).astype(np.int64).reshape(-1, 3)
            triangles.append(corners + sum(map(len, points)))
            points.append(point_coords(faces).astype(np.float64))
    notes, lineage = tuple(precision_notes(blocks)), lineage_from_vtk(dataset)
    return Surface(np.concatenate(points), np.concatenate(triangles), notes, lineage=lineage)


def wireframes_from_vtk(given: Any) -> Wireframes:
    """A wireframe for each block of a group of data sets, under the block's name; or for each item of a mapping."""
    if isinstance(given, Mapping):
        named = list(given.items())
    elif isinstance(given, vtkDataObject) and given.IsA("vtkMultiBlockDataSet"):
        named = [(_name(given, each), given.GetBlock(each)) for each in range(given.GetNumberOfBlocks())]
    elif isinstance(given, vtkDataObject) and given.IsA("vtkPartitionedDataSetCollection"):
        count = given.GetNumberOfPartitionedDataSets()
        named = [(_name(given, each), given.GetPartitionedDataSet(each)) for each in range(count)]
    else:
        named = [("", each) for each in (given if isinstance(given, list | tuple) else [given])]
    return Wireframes(
        (name, surface_from_vtk(each) if isinstance(each, vtkDataObject) else each)
        for name, each in named
        if each is not None
    )


def _name(group: Any, block: int) -> str:
    """ParaView names a block after its reader, and that after its file."""
    name = group.GetMetaData(block).Get(vtkCompositeDataSet.NAME()) if group.HasMetaData(block) else ""
    return re.sub(r"\.(stl|obj|ply|vt[kpu])$", "", name or "", flags=re.IGNORECASE)
