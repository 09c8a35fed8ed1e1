"""Samples, grids and results to VTK data sets and back."""

from dataclasses import dataclass

import numpy as np
import pytest
from vtkmodules import vtkIOXML
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData, vtkMultiBlockDataSet, vtkPolyData, vtkTable
from vtkmodules.vtkFiltersCore import vtkAppendFilter

from orecast import Grid, InputError, Result, Samples
from orecast.framework.tool import Tool
from orecast.io.vtk.arrays import add_columns
from orecast.io.vtk.data import (
    add_realizations,
    escaped_for_xml,
    samples_from_vtk,
    samples_to_vtk,
    targets_from_vtk,
    to_vtk,
)
from orecast.io.vtk.grids import grid_to_vtk, point_coords, vtk_points
from orecast.io.vtk.record import LAYOUT, PROVENANCE, read_record

UTM = (512345.67, 7012345.89, 301.1)
SAMPLES = Samples([[0, 0, 1], [10, 0, 2], [0, 10, 3]], {"Cu": [1, 5, 2]}, ["a", "a", "b"])
AWKWARD = ["<script>alert(1)</script>", 'a"b&c', "=1+1", "Não Recuperado", "a&amp;b", "two\nlines"]


@dataclass(frozen=True, kw_only=True)
class Unlisted(Tool):
    def model_subject(self):
        return ("Cu", "none")


def definition(grid):
    return grid.origin, grid.cell, grid.shape, grid.azimuth, None if grid.mask is None else grid.mask.tolist()


def written_and_read(dataset, folder, mode="Appended"):
    kind = dataset.GetClassName().removeprefix("vtk")
    writer, reader = (getattr(vtkIOXML, f"vtkXML{kind}{role}")() for role in ("Writer", "Reader"))
    writer.SetInputData(escaped_for_xml(dataset))
    getattr(writer, f"SetDataModeTo{mode}")()
    for each in (writer, reader):
        each.SetFileName(str(folder / "data.xml"))
    writer.Write()
    reader.Update()
    return reader.GetOutput()


@pytest.mark.parametrize("dims", [2, 3])
@pytest.mark.parametrize("azimuth", [0, 90, 100 / 3, -20])
def test_a_grid_comes_back_from_a_file_exactly(tmp_path, dims, azimuth):
    grid = Grid(UTM[:dims], (10 / 3, 0.1, 2)[:dims], (4, 3, 1)[:dims], azimuth, np.arange(12) % 5 > 0)
    dataset = written_and_read(to_vtk(Result(Unlisted(), SAMPLES, grid)), tmp_path)
    assert dataset.GetClassName() == ("vtkStructuredGrid" if azimuth else "vtkImageData")
    assert definition(targets_from_vtk(dataset)) == definition(grid)


@pytest.mark.parametrize("shape", [(40, 3, 2), (3, 40, 2), (1, 1, 1)])
def test_a_rotated_grid_from_another_program_is_recognised(shape):
    grid = Grid(UTM, (12.5, 20, 0.3), shape, 37.25)
    dataset = grid_to_vtk(grid)
    dataset.GetFieldData().RemoveArray(LAYOUT)
    assert definition(targets_from_vtk(dataset)) == definition(grid)


def test_the_recorded_grid_is_ignored_once_the_points_have_moved():
    dataset = grid_to_vtk(Grid((0, 0, 0), 5, (2, 3, 4), 30))
    moved = point_coords(dataset) + np.array([100, 0, 0])
    dataset.SetPoints(vtk_points(moved))
    assert definition(targets_from_vtk(dataset)) == ((100, 0, 0), (5, 5, 5), (2, 3, 4), 30, None)
    moved[17, 2] += 1
    dataset.SetPoints(vtk_points(moved))
    assert isinstance(targets_from_vtk(dataset), Samples)


def image(direction):
    dataset = vtkImageData()
    dataset.SetExtent(2, 4, -1, 2, 0, 4)
    dataset.SetOrigin(1000, 2000, 0)
    dataset.SetSpacing(5, 5, 5)
    dataset.SetDirectionMatrix(*direction)
    return dataset


def test_an_image_with_a_direction_and_a_shifted_extent_is_a_grid():
    # x points south and y east, so the first corner is 10 south and 5 west of the image's origin.
    grid = targets_from_vtk(image([0, 1, 0, -1, 0, 0, 0, 0, 1]))
    assert definition(grid) == ((995, 1990, 0), (5, 5, 5), (2, 3, 4), 90, None)


@pytest.mark.parametrize(
    ("direction", "first"),
    [([1, 0, 0, 0, 0, -1, 0, 1, 0], (1012.5, 1997.5, -2.5)), ([1, 0, 0, 0, -1, 0, 0, 0, 1], (1012.5, 2002.5, 2.5))],
)
def test_a_tilted_or_mirrored_image_gives_its_cell_centres(direction, first):
    targets = targets_from_vtk(image(direction))
    assert isinstance(targets, Samples)
    np.testing.assert_allclose(targets.coords[0], first)


def test_an_unstructured_grid_gives_its_cell_centres_in_double_precision():
    grid = Grid(UTM, 5, (2, 3, 4), 30)
    append = vtkAppendFilter()
    append.AddInputData(grid_to_vtk(grid))
    append.Update()
    np.testing.assert_allclose(targets_from_vtk(append.GetOutput()).coords, grid.coords, rtol=0, atol=1e-6)


def test_samples_come_back_with_blanks_text_holes_and_notes(tmp_path):
    columns = {"Cu": [1, np.nan, 2], "rock": ["=1+1", "", "Não Recuperado"], "pit": ["p", "p", "q"]}
    samples = Samples([[0, 0], [np.nan, 1], [UTM[0], UTM[1]]], columns, columns["pit"], notes=["Read with care."])
    back = samples_from_vtk(written_and_read(samples_to_vtk(samples), tmp_path))
    np.testing.assert_array_equal(back.coords, [[0, 0], [np.nan, np.nan], UTM[:2]])
    np.testing.assert_equal(back.arrays, samples.arrays)
    assert (back.holes.tolist(), back.notes) == (["p", "p", "q"], ("Read with care.",))


def test_the_wanted_array_decides_between_points_and_cells():
    dataset = grid_to_vtk(Grid((0, 0), 2, (2, 1), mask=[True, False]))
    add_columns(dataset.GetCellData(), {"Cu": [1.0, 2.0], "BHID": [7, 8]})
    add_columns(dataset.GetPointData(), {"Zn": np.arange(6.0)})
    on_cells = samples_from_vtk(dataset, wanted=["Cu"])
    np.testing.assert_array_equal(on_cells.coords, [[1, 1], [np.nan, np.nan]])
    assert on_cells.holes.tolist() == [7, 8]
    assert len(samples_from_vtk(dataset, wanted=["Zn"])) == 6
    with pytest.raises(InputError, match="no array 'zn'; use one of 'Zn'"):
        samples_from_vtk(dataset, wanted=["zn"])


def test_blocks_are_joined_with_blanks_where_one_lacks_a_column():
    blocks = vtkMultiBlockDataSet()
    for index, block in enumerate([samples_to_vtk(SAMPLES), None, samples_to_vtk(Samples([[5, 5, 5]], {"Zn": [9]}))]):
        blocks.SetBlock(index, block)
    samples = samples_from_vtk(blocks)
    np.testing.assert_array_equal(samples["Cu"], [1, 5, 2, np.nan])
    np.testing.assert_array_equal(samples["Zn"], [np.nan, np.nan, np.nan, 9])
    assert samples.holes.tolist() == ["a", "a", "b", ""]


def test_single_precision_at_utm_coordinates_is_noted():
    dataset = vtkPolyData()
    dataset.SetPoints(vtk_points(np.array([UTM], np.float32)))
    assert "steps of up to 0.5" in samples_from_vtk(dataset).notes[0]


@pytest.mark.parametrize("convert", [samples_from_vtk, targets_from_vtk])
@pytest.mark.parametrize("dataset", [vtkPolyData(), vtkImageData(), vtkTable(), "holes.csv"])
def test_what_has_no_points_is_refused(convert, dataset):
    with pytest.raises(InputError, match="no points"):
        convert(dataset)


@pytest.mark.parametrize("mode", ["Appended", "Binary", "Ascii"])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_names_survive_a_file(tmp_path, name, mode):
    realizations = np.arange(6, dtype=np.float32).reshape(2, 3).T
    grid = Grid((0, 0), 1, (2, 1), mask=[True, False])
    result = Result(Unlisted(), SAMPLES, grid, {name: np.array([1, np.nan])}, realizations={name: realizations})
    result.model, result.notes = "1 nugget", [name]
    dataset = to_vtk(result)
    add_realizations(dataset, result)
    back = written_and_read(dataset, tmp_path, mode)
    assert back.GetCellData().GetScalars().GetName() == dataset.GetCellData().GetScalars().GetName() == name
    assert vtk_to_numpy(back.GetCellData().GetArray(f"{name}_realization_3")).tolist() == [2, 5]
    assert targets_from_vtk(back).mask.tolist() == [True, False]
    record = read_record(back, PROVENANCE)
    assert (record["notes"], record["model"], record["subject"]) == ([name], "1 nugget", ["Cu", "none"])
