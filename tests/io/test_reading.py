import re
import subprocess
import sys

import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_array_equal

from orecast import InputError, read_samples, read_targets

CLEAN = 'BHID,X,Y,Z,Cu,Rock\n001,1000.5,2000,-3,0.25,Não\n002,1010,2010.25,-4,,"fresh, hard"\n'


@pytest.mark.parametrize(
    ("header", "coords"),
    [
        ("rl,NORTHING,easting,v", [3, 2, 1]),
        ("East (m),North (m),Elevation (m),v", [1, 2, 3]),
        ("MID_Y,MID_X,MID_Z,v", [2, 1, 3]),
        ("RL_AHD,North_MGA94_Z51,East_MGA94_Z51,v", [3, 2, 1]),
        ("UTM_E,UTM_N,Elev_m,v", [1, 2, 3]),
        ("X_WGS84,Y_WGS84,Zn,v", [1, 2]),
        ("Easting_NAD83_ft,Northing_NAD83_ft,Elevation [ft],v", [1, 2, 3]),
        ("x coordinate,y coordinate,z in metres,v", [1, 2, 3]),
        ("LOCATIONX,LOCATIONY,LOCATIONZ,v", [1, 2, 3]),
        ("X_L93,Y_L93,Z_NGF,v", [1, 2, 3]),
        ("xpos,ypos,Elevation_amsl,v", [1, 2, 3]),
        ("East,North,Mn,mRL", [1, 2, 4]),
        ("Y,Easting,Northing,v", [2, 3]),
        ("East,Northing,N,v", None),
        ("Easting,Y,Nothing,v", None),
        ("X,Y,Easting,Northing", None),
        ("Easting,Northing,RL,Elevation", None),
        ("X,Y,BHID,Hole_id", [1, 2]),
        ("a,b,c,d", None),
    ],
)
def test_columns_are_found_by_name_or_asked_for(saved, header, coords):
    path = saved(header + "\n1,2,3,4\n" + "100,200,300,400\n")
    if coords:
        assert read_samples(path).coords[0].tolist() == coords
    else:
        with pytest.raises(InputError, match=r"\(--(x|z|hole) "):
            read_samples(path)


def test_two_columns_of_holes_that_disagree_are_asked_about(saved):
    with pytest.raises(InputError, match=r"\(--hole "):
        read_samples(saved("X,Y,BHID,Hole_id\n1,2,A,1\n3,4,A,2\n"))


def test_a_doubtful_elevation_and_rows_without_a_hole_are_pointed_out(saved):
    path = saved("Hole,X,Y,Zn,Height (m)\nA,1,2,3,4\n,1,2,3,5\n")
    assert re.search(r"in 2D \(if 'Height \(m\)' .*--z.*blank in 1 row", read_samples(path).notes[0])
    assert "Height" not in read_samples(path, z="").notes[0]


def test_the_user_names_columns_in_any_case_or_turns_them_off(saved):
    path = saved("X,Y,Z,a,b,BHID,pit\n1,2,3,4,5,h,1E3\n")
    samples = read_samples(path, x="A", y="b", z="", hole="pit")
    assert samples.coords.tolist() == [[4, 5]]
    assert list(samples.holes) == ["1E3"]
    assert "2D" in samples.notes[0]
    assert read_samples(path, hole="").holes is None
    assert read_samples(path, x="Y", y="X").coords.tolist() == [[2, 1, 3]]
    with pytest.raises(InputError, match="'pit'"):
        read_samples(path, hole="pits")
    with pytest.raises(InputError, match="two coordinates"):
        read_samples(path, x="a", y="a")


@pytest.mark.parametrize("read", [read_samples, read_targets])
def test_unreadable_paths_are_refused(tmp_path, saved, read):
    for path, words in ((tmp_path / "no.csv", "no file"), (tmp_path, "folder"), (saved("", "a.xyz"), r"\.csv")):
        with pytest.raises(InputError, match=words):
            read(path)


@pytest.mark.parametrize("suffix", [".vtp", ".vtk"])
def test_points_saved_by_another_program_are_read_and_damaged_ones_refused(tmp_path, capfd, suffix):
    points, path = np.random.default_rng(0).random((500, 3)), tmp_path / f"points{suffix}"
    cloud = pv.PolyData(points)
    cloud["Cu"] = points[:, 0] * 2
    cloud.save(path)
    samples = read_samples(path)
    assert_array_equal(samples.coords, points)
    assert_array_equal(samples["Cu"], points[:, 0] * 2)
    with pytest.raises(InputError, match="own coordinates"):
        read_samples(path, x="Cu")
    whole = path.read_bytes()
    for damaged in (whole[:-2000], whole[:3000] + whole[-3000:], b"x,y\n1,2\n"):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            read_samples(path)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("name", "count", "first", "hole"),
    [
        ("windarling/windarling.csv", 1600, [-213.36, 84.49], "1"),
        ("phosphate/samples.csv", 16890, [678.4034, 1906.186, 410.8728], "DH-0001"),
    ],
)
def test_real_files(test_data, name, count, first, hole):
    samples = read_samples(test_data / "data" / name)
    assert (len(samples), samples.coords[0].tolist(), samples.holes[0]) == (count, first, hole)


def test_reading_a_table_needs_only_numpy(saved):
    heavy = "{'vtkmodules', 'scipy', 'numba', 'matplotlib', 'rich', 'pandas', 'openpyxl'}"
    code = f"import sys, orecast; orecast.read_samples(sys.argv[1]); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, saved(CLEAN)], text=True).strip() == "set()"
