"""The filters in a VTK pipeline: ports, settings, time steps, errors and aborting."""

import numpy as np
import pytest
import pyvista
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkImagingCore import vtkRTAnalyticSource
from vtkmodules.vtkIOXML import vtkXMLDataSetWriter

from orecast import Cancelled, Grid, Samples, filters
from orecast.io.vtk.data import samples_to_vtk


def connected(step, samples):
    step.SetInputDataObject(0, samples_to_vtk(samples))
    return step


def output_of(step, port=0):
    step.Update()
    return pyvista.wrap(step.GetOutputDataObject(port))


@pytest.fixture
def messages():
    old, new = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(new)
    yield new
    vtkOutputWindow.SetInstance(old)


def test_a_tool_declared_later_is_a_filter_with_all_its_ports(probe, samples):
    step = connected(filters.Probe(variable="Cu", cell=25), samples)
    assert isinstance(step, VTKPythonAlgorithmBase)
    step.SetLongName(1, 2.5)
    assert step.GetLongName() == (1, 2.5)
    assert output_of(step)["Cu_realization_3"].max() == 3
    assert output_of(step, 1)["value"].tolist() == [1, 2.5]
    np.testing.assert_array_equal(output_of(step, 2)["Cu_twice"], 2 * samples["Cu"])


def test_only_a_real_change_runs_the_tool_again(probe, samples, tmp_path):
    step = connected(filters.Probe(variable="Cu", cell=25), samples)
    step.Update()
    step.SetReport(tmp_path / "report.html")
    connected(step, samples).Update()
    assert len(probe.runs) == 1
    assert (tmp_path / "report.html").exists()
    connected(step, Samples(samples.coords, {**samples.arrays, "Cu": samples["Zn"]}, samples.holes)).Update()
    step.SetRealizations(4)
    step.Update()
    assert [run.realizations for run in probe.runs] == [3, 3, 4]


def test_an_image_source_arrives_whole_as_targets(probe, samples):
    source = vtkRTAnalyticSource()
    step = connected(filters.Probe(variable="Cu"), samples)
    step.SetInputConnection(1, source.GetOutputPort())
    output = output_of(step)
    assert (output.extent, len(output["Cu_row"]), len(output["RTData"])) == ((-10, 10) * 3, 20**3, 21**3)


@pytest.mark.parametrize(("azimuth", "name"), [(0, "m.vti"), (30, "m.vts")])
def test_blocks_that_the_filter_makes_reach_a_writer_whole(samples, tmp_path, azimuth, name):
    step = connected(filters.BlockModel(cell=40, azimuth=15), samples)
    step.Update()
    step.SetAzimuth(azimuth)
    step.SetCell(10)
    writer = vtkXMLDataSetWriter()
    writer.SetInputConnection(step.GetOutputPort())
    writer.SetFileName(str(tmp_path / name))
    writer.Write()
    assert pyvista.read(tmp_path / name).n_cells == len(step.result.targets) >= len(Grid.around(samples, 10, azimuth))


@pytest.mark.parametrize("on_points", [False, True])
def test_time_steps_flip_through_realizations_without_running_either_filter_again(probe, samples, on_points):
    first = connected(filters.Probe(variable="Cu", cell=25, realizations_as="time-steps"), samples)
    if on_points:
        first.SetInputDataObject(1, samples_to_vtk(samples))
    second = connected(filters.Probe(variable="Zn"), samples)
    second.SetInputConnection(1, first.GetOutputPort())
    shown = []
    for time in (2, 3, 1, 0, 99):
        second.UpdateTimeStep(time)
        shown.append(pyvista.wrap(second.GetOutputDataObject(0))["Cu_realization"][0])
    assert shown == [2, 3, 1, 1, 3]
    assert (first.GetTimestepValues(), len(probe.runs)) == ([1, 2, 3], 2)


def test_an_error_is_one_line_and_leaves_no_old_output(probe, samples, messages):
    step = connected(filters.Probe(variable="Cu", cell=25), samples)
    step.Update()
    step.SetVariable("Au")
    assert output_of(step).n_cells == output_of(step, 2).n_points == 0
    assert step.result is None
    assert step.GetLastError().startswith("There is no array 'Au'")
    assert messages.GetOutput().strip() == f"Probe: {step.GetLastError()}"
    step.SetVariable("Cu")
    assert output_of(step).n_cells > 0
    assert step.GetLastError() == ""


def test_aborting_stops_half_way_keeps_the_old_file_and_does_not_stick(probe, samples, tmp_path, messages):
    report = tmp_path / "report.html"
    report.write_text("old")
    step = connected(filters.Probe(variable="Cu", cell=25, report=report), samples)
    seen = []

    def abort_half_way(step, event):
        seen.append(step.GetProgress())
        if step.GetProgress() == 0.5:
            step.AbortExecuteOn()

    observer = step.AddObserver("ProgressEvent", abort_half_way)
    assert output_of(step).n_cells == 0
    assert "cancelled" in step.GetLastError()
    assert [fraction for fraction in seen if 0.4 < fraction < 1] == [0.5]
    with pytest.raises(Cancelled):
        step.apply(samples)
    assert (report.read_text(), list(tmp_path.iterdir())) == ("old", [report])
    step.RemoveObserver(observer)
    step.Modified()
    assert output_of(step).n_cells > 0
    assert report.read_text(encoding="utf-8") != "old"
