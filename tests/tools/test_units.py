"""Units of length, density and grade, from the headers to the tonnes."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from every_tool import drawn
from orecast import Grid, InputError, Samples, read_result, read_samples, tools, write_result
from orecast.data.units import Units, substance

CUBIC_FOOT = 0.3048**3
ROWS = "1,1,1,0.5\n9,2,4,1.5\n3,8,7,1.0\n7,7,9,2.0\n"


def read(tmp_path, header, **options):
    (tmp_path / "samples.csv").write_text(f"{header}\n{ROWS}", encoding="utf-8")
    return read_samples(tmp_path / "samples.csv", **options)


def tonnage(source, **parameters):
    result = tools.GradeTonnage(cutoffs=[-100], **parameters).run(source)
    return result.tables["grade_tonnage"]["tonnes_mean"][0], {note.code for note in result.warnings} - {"not-reblocked"}


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        *((name, "ft") for name in ("From (ft)", "depth_FT", "DepthFt", "Elevation [feet]", "East_usft")),
        *((name, "m") for name in ("East (m)", "mFrom", "RL_masl", "mRL", "Desde (metros)", "Easting mE")),
        *((name, "") for name in ("X", "From", "Shaft", "MD", "UTM_East", "Mid_X", "lift")),
    ],
)
def test_names_that_state_a_unit_of_length(name, unit):
    assert Units().length_of(name) == unit


@pytest.mark.parametrize(
    ("name", "unit", "metal"),
    [("Cu_pct", "%", "cu"), ("TCu %", "%", "cu"), ("Au (g/t)", "g/t", "au"), ("AUPPM", "g/t", "au"), ("NI", "", "ni"),
     ("As_ppb", "ppb", "as"), ("P2O5", "", "p2o5"), ("Ag oz/t", "oz/t", "ag"), ("Fines", "", ""), ("V", "", "")],
)  # fmt: skip
def test_names_of_grades(name, unit, metal):
    assert (Units().grade_of(name), substance(name)) == (unit, metal)


@pytest.mark.parametrize(
    ("unit", "density", "tonnes", "warned"),
    [
        ("ft", 2.9, 2.9 * CUBIC_FOOT, False),
        ("ft", 0.082, 0.082, False),
        ("", 0.082, 0.082, False),
        ("", 2.9, 2.9, False),
        ("m", 2.9, 2.9, False),
        ("m", 0.082, 0.082, True),
        ("m", 2900, 2900, True),
        ("ft", 12.5, 12.5, True),
        ("", 27, 27, True),
    ],
)
def test_the_tonnes_of_a_unit_cube(unit, density, tonnes, warned):
    found, warnings = tonnage(replace(drawn([[1.0]]), units=Units(unit)), density=density)
    assert found == pytest.approx(tonnes)
    assert warnings == ({"density-impossible"} if warned else set())


def test_one_impossible_density_among_sound_ones():
    assert tonnage(drawn([[1.0] * 3], mass=[2.7, 270, 2.8]), density="mass")[1] == {"density-impossible"}


@pytest.mark.parametrize("suffix", ["csv", "vti", "gslib", "vtk", "zarr"])
def test_feet_travel_through_files_to_the_tonnes(tmp_path, suffix):
    samples, path = read(tmp_path, "X (ft),Y (ft),Z (ft),Cu"), tmp_path / f"model.{suffix}"
    store = str(path) if suffix == "zarr" else ""
    if store:
        pytest.importorskip("zarr")
    tool = tools.SGSSimulate(variable="Cu", model="1 spherical(9)", realizations=2, store=store)
    simulated = tool.run(samples, Grid((0, 0, 0), 5, (2, 2, 2)))
    if not store:
        write_result(simulated, path, True)
    blocks = tools.Reblock(cell=(10, 10, 10)).run(read_result(path))
    assert tonnage(blocks, density=2.9)[0] == pytest.approx(1000 * 2.9 * CUBIC_FOOT)


@pytest.mark.parametrize(
    ("header", "options"),
    [("X (m),Y (m),Z (ft),Cu", {}), ("X,Y,Z,Cu\nm,m,ft,%", {}), ("X,Y,Elev_ft,Cu", {"length_unit": "m"})],
)
def test_elevations_in_feet_beside_metres_are_converted_once(tmp_path, header, options):
    samples = read(tmp_path, header, **options)
    assert_allclose(samples.coords[:, 2], np.array([1, 4, 7, 9]) * 0.3048)
    assert "lengths-converted" in {note.code for note in samples.notes}
    write_result(tools.Krige(variable="Cu", model="1 spherical(9)").run(samples, samples), tmp_path / "out.csv")
    again = read_samples(tmp_path / "out.csv")
    assert_allclose(again.coords, samples.coords)
    assert again.lineage.units.length == "m"


def test_a_unit_that_contradicts_the_header_is_refused(tmp_path):
    with pytest.raises(InputError, match="in metres, but length_unit is ft"):
        read(tmp_path, "X (m),Y (m),Z (m),Cu", length_unit="ft")


def test_targets_in_another_unit_get_a_warning(tmp_path):
    targets = Samples([[2, 2, 2]], length_unit="ft")
    result = tools.Krige(variable="Cu", model="1 spherical(9)").run(read(tmp_path, "X_m,Y_m,Z_m,Cu"), targets)
    assert "length-units-differ" in {note.code for note in result.warnings}


@pytest.mark.parametrize(
    ("variable", "grade", "unit", "doubted"),
    [("Au_ppm", 1.2, "%", True), ("Au", 1.2, "%", True), ("Cu", 0.6, "g/t", True), ("Fe", 0.6, "%", True),
     ("Au", 1.2, "g/t", False), ("Cu", 0.6, "%", False), ("Cu", 6000, "g/t", False), ("Fe", 0.6, "fraction", False)],
)  # fmt: skip
def test_a_wrong_grade_unit(variable, grade, unit, doubted):
    source = drawn([[grade, grade / 2]])
    source.realizations = {variable: source.realizations["Cu"]}
    assert tonnage(source, density=2.7, grade_unit=unit)[1] == ({"grade-unit-doubted"} if doubted else set())
