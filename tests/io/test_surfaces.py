import meshio
import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_array_equal

from orecast import Grid, InputError, Samples, tools
from orecast.io import read_surface
from wireframes import box, octahedron

UTM = np.array([512000.123, 7012000.456, 100.0])
SOLID = octahedron(UTM + [4.5, 4.5, 4.75], 4)
FORMATS = [
    (".stl", {"binary": False}),
    (".obj", {}),
    (".ply", {"binary": False}),
    (".PLY", {"binary": True}),
    (".off", {}),
    (".msh", {"file_format": "gmsh22"}),
    (".mesh", {}),
    (".avs", {}),
    (".nas", {}),
    (".vtk", {}),
    (".vtu", {}),
]


def saved(folder, suffix, options):
    path = folder / f"ore{suffix}"
    meshio.write_points_cells(path, SOLID.points, [("triangle", SOLID.triangles.astype(np.int32))], **options)
    return path


def kept(solid, origin=UTM):
    return tools.BlockModel(origin=origin, cell=1, shape=9).run(Samples([origin]), solid=solid).targets.mask


@pytest.mark.parametrize(("suffix", "options"), FORMATS)
def test_every_format_gives_the_same_blocks_at_a_utm_origin(tmp_path, suffix, options):
    solid = read_surface(saved(tmp_path, suffix, options))
    assert np.abs(solid.points[solid.triangles] - SOLID.points[SOLID.triangles]).max() < 1e-4
    assert_array_equal(kept(solid), np.abs(Grid((0, 0, 0), 1, 9).coords - [4.5, 4.5, 4.75]).sum(axis=1) < 4)


def test_binary_stl_says_how_coarse_its_corners_are(tmp_path):
    pv.PolyData.from_regular_faces(SOLID.points, SOLID.triangles).save(tmp_path / "ore.stl")
    assert "steps of up to 0.5" in read_surface(tmp_path / "ore.stl").notes[0]


@pytest.mark.parametrize("ending", ["\r", "\r\n \r\n"])
def test_text_stl_may_have_capitals_empty_lines_and_a_mark(tmp_path, ending):
    path = saved(tmp_path, ".stl", {"binary": False})
    path.write_bytes(path.read_text().upper().replace("\n", ending).encode("utf-8-sig"))
    solid = read_surface(path)
    assert_array_equal(solid.points[solid.triangles], SOLID.points[SOLID.triangles])


def test_obj_may_have_quadrilaterals_normals_colours_and_corners_counted_backwards(tmp_path):
    corners = "".join(f"v {x} {y} {z} 1 0 0\r\n" for x, y, z in box((1, 1, 1), (4, 4, 4)).points)
    faces = "f 1//1 3//1 4//1 2//1\nf -4 -3 -1 -2\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8\nf 2 8 6 # last\n"
    (tmp_path / "ore.obj").write_text(f"mtllib other.mtl\no Minério\n{corners}vn 0 0 1\n{faces}", "cp1252")
    assert kept(read_surface(tmp_path / "ore.obj"), (0, 0, 0)).sum() == 27


@pytest.mark.parametrize(("suffix", "options"), FORMATS[:9])
def test_a_file_that_is_cut_short_or_garbled_is_refused_or_read(tmp_path, capfd, suffix, options):
    path = saved(tmp_path, suffix, options)
    data, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    capfd.readouterr()
    for place in [0, 4, *random.integers(0, len(data), 20)]:
        for damaged in (data[:place], data[:place] + random.bytes(3) + data[place + 3 :]):
            path.write_bytes(damaged)
            try:
                assert len(read_surface(path).triangles) <= 8
            except InputError:
                refused += 1
    assert refused > 10 and capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("name", "words"), [("ore.pkl", "cannot be read; save it as"), ("ore.obj", "no triangles")])
def test_what_is_no_wireframe_is_refused(tmp_path, name, words):
    (tmp_path / name).write_text("v 0 0 0\nv 1 0 0\nl 1 2\n")
    with pytest.raises(InputError, match=words):
        read_surface(tmp_path / name)
