"""The formats that are written for other programs, read by theirs."""

import json
import signal
import sys
from dataclasses import replace
from importlib.util import find_spec

import meshio
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

from every_tool import drawn
from orecast import Grid, InputError, Samples, read_result, read_targets, write_result
from orecast.data.grid import FilledGrid
from orecast.io.records.stored import ColumnRealizations
from orecast.io.tables import csv_text
from orecast.io.tables.digits import single_lines
from orecast.io.writing import files_of

MESHES = [".vtk", ".msh", ".avs", ".tec", *[".xdmf"] * bool(find_spec("h5py"))]
READ_BACK = [".csv", ".gslib", ".tif", ".gpkg", ".shp"]
MASK = np.arange(24) % 5 != 1


def made(grid, **arrays):
    values = np.random.default_rng(0).random((3, len(grid)), np.float32)
    if getattr(grid, "mask", None) is not None:
        values[:, ~grid.mask] = np.nan
    return drawn(values, grid, Cu_mean=values.mean(axis=0, dtype=np.float64), **arrays)


def gslib(path):
    """As the format is defined: a title, a count with any grid, the names, and the rows with x running fastest."""
    lines = path.read_text("utf-8").splitlines()
    count, *definition = map(float, lines[1].split())
    table = pd.DataFrame(np.loadtxt(lines[2 + int(count) :], ndmin=2), columns=lines[2 : 2 + int(count)])
    if definition:
        steps = np.indices(np.int64(definition[2::-1])).reshape(3, -1)[::-1].T
        table[["X", "Y", "Z"]] = definition[3:6] + steps * definition[6:9]
    return table.replace(-999, np.nan)


def geotiff(path):
    with rasterio.open(path) as raster:
        rows, columns = np.indices(raster.shape).reshape(2, -1)
        x, y = raster.xy(rows, columns)
        bands = [
            (*title.partition(" z=")[::2], each.ravel())
            for title, each in zip(raster.descriptions, raster.read(), strict=True)
        ]
    levels = [
        {"X": x, "Y": y, "Z": float(z or 0)} | {name: each for name, at, each in bands if at == z}
        for z in {band[1] for band in bands}
    ]
    return pd.concat(map(pd.DataFrame, levels))


def elsewhere(path):
    """The centres and arrays, by readers that are not ours: for meshes VTK's, where it has one."""
    if path.suffix in (".gpkg", ".shp"):
        import pyogrio

        meta, _, shapes, fields = pyogrio.raw.read(path)
        places = np.array([np.frombuffer(each, "<f8", offset=5) for each in shapes])
        return pd.DataFrame(dict(zip(meta["fields"], fields, strict=True)) | dict(zip("XYZ", places.T, strict=False)))
    if path.suffix not in MESHES:
        return {".csv": pd.read_csv, ".gslib": gslib, ".tif": geotiff}[path.suffix](path)
    readers = {".avs": pv.AVSucdReader, ".tec": pv.TecplotReader, ".vtk": pv.get_reader}
    kind = "gmsh" if path.suffix == ".msh" else None
    mesh = readers[path.suffix](path).read() if path.suffix in readers else pv.from_meshio(meshio.read(path, kind))
    mesh = mesh[0] if isinstance(mesh, pv.MultiBlock) else mesh
    sizes = mesh.compute_cell_sizes()
    # AVS lists the top face first, and VTK's reader leaves it so.
    assert (sizes["Volume"] * (-1 if path.suffix == ".avs" else 1) + sizes["Area"] > 0).all()
    return pd.DataFrame(dict(mesh.cell_data) | dict(zip("XYZ", mesh.cell_centers().points.T, strict=True)))


def named(path):
    """With the real names, where the format had to change them."""
    record = json.loads(files_of(path)[-1].read_text()) if len(files_of(path)) > 1 else {}
    return elsewhere(path).rename(columns=record.get("names", {}))


@pytest.mark.parametrize("azimuth", [0, 90])
@pytest.mark.parametrize("suffix", READ_BACK + MESHES)
def test_every_format_has_the_centres_worked_out_on_paper(tmp_path, suffix, azimuth):
    result, path = made(Grid((1000, 2000, 0), 5, (2, 3, 4), azimuth, MASK)), tmp_path / f"model{suffix}"
    lazy = replace(result, realizations={"Cu": ColumnRealizations(result.realizations["Cu"], None)})
    write_result(lazy, path, realizations=True)
    assert set(tmp_path.iterdir()) == set(files_of(path))
    steps = [(2.5 + 5 * i, 2.5 + 5 * j, 2.5 + 5 * k) for k in range(4) for j in range(3) for i in range(2)]
    # Turned by 90 degrees, the y axis points east and the x axis south.
    paper = pd.DataFrame([(1000 + y, 2000 - x, z) if azimuth else (1000 + x, 2000 + y, z) for x, y, z in steps])
    paper.columns = ["X", "Y", "Z"]
    found = named(path).dropna(subset="Cu_mean").round({"X": 9, "Y": 9, "Z": 9})
    table = paper[MASK].merge(found.astype(float), how="left")
    assert len(found) == len(table) == MASK.sum()
    assert_allclose(table["Cu_mean"], result.arrays["Cu_mean"][MASK], rtol=1e-7)
    assert_array_equal(np.float32(table["Cu_realization_3"]), result.realizations["Cu"][2, MASK])


@pytest.mark.parametrize("suffix", READ_BACK + MESHES)
def test_the_value_that_is_the_northing_lies_at_that_northing(tmp_path, suffix):
    grid, path = Grid((500, 7000), (10, 20), (3, 5)), tmp_path / f"plan{suffix}"
    write_result(made(grid, north=grid.coords[:, 1]), path)
    table = elsewhere(path)
    assert_allclose(table["north"], table["Y"], rtol=0, atol=1e-9)
    assert sorted(set(table["X"].round(9))) == [505, 515, 525]
    assert suffix != ".tif" or table["north"].tolist()[::3] == [7090, 7070, 7050, 7030, 7010]


@pytest.mark.parametrize("suffix", [*MESHES, ".vtu"])
def test_meshes_keep_utm_corners(tmp_path, suffix):
    grid, path = Grid((512345.678, 7012345.678, 1), 0.5, 2, 10), tmp_path / f"model{suffix}"
    write_result(result := made(grid), path)
    mesh = meshio.read(path, "gmsh" if suffix == ".msh" else None)
    assert_allclose(mesh.points[mesh.cells_dict["hexahedron"]].mean(axis=1), grid.coords, rtol=0, atol=1e-8)
    assert_allclose(mesh.cell_data["Cu_mean"][0].ravel(), result.arrays["Cu_mean"], rtol=1e-12)


def test_xdmf_without_h5py_gets_the_line_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="pip install h5py"):
        write_result(made(Grid((0, 0), 1, 2)), tmp_path / "model.xdmf")
    assert not contents(tmp_path)


ROCKS = {1: "=1+1", 2: "Não Recuperado", 5: "10"}


@pytest.mark.parametrize("names", [ROCKS, {1: "10", 2: "007", 5: "2.5"}, {1: "NA", 2: "-", 5: "ore"}])
@pytest.mark.parametrize("suffix", READ_BACK)
def test_rock_types_and_the_record_come_back(tmp_path, suffix, names):
    codes = np.where(MASK, np.resize([1, 2, 5, np.nan], (2, 24)), np.nan)
    zones = np.resize(np.array(["north", "", "south é"], object), 24)
    grid = FilledGrid(Grid((512000.1, 7012000.2, 0), (5, 4, 1), (2, 3, 4), 33.3, MASK), {"zone": zones})
    result, path = made(grid, rock_best=codes[0]), tmp_path / f"model{suffix}"
    result.realizations["rock"], result.fitted, result.crs = np.float32(codes), {"format": 1}, "EPSG:32633"
    result.categories = {"rock": names, "rock_best": names}
    write_result(result, path, realizations=True)
    back = read_result(path)
    assert (back.categories, back.fitted, back.crs, back.tool) == (
        result.categories,
        {"format": 1},
        result.crs,
        result.tool,
    )
    assert (repr(back.targets), list(back.arrays), list(back.target_arrays)) == (repr(grid), [*result.arrays], ["zone"])
    np.testing.assert_equal(back.realizations, result.realizations)
    assert_array_equal(back.arrays["rock_best"], codes[0])
    assert_array_equal(back.target_arrays["zone"][MASK], zones[MASK])
    if names is ROCKS:
        assert list(read_targets(path).arrays["rock_best"][[2, 3, 5]]) == ["10", "", "Não Recuperado"]


@pytest.mark.parametrize("own", [np.array([1.0, 2]), np.array(["old", "new"], object)])
@pytest.mark.parametrize("suffix", [".gslib", ".tif", ".gpkg"])
def test_a_column_that_is_called_like_a_coded_variable_keeps_its_own_values(tmp_path, suffix, own):
    result, path = drawn([[5, 1]], FilledGrid(Grid((0, 0), 1, (2, 1)), {"Cu": own})), tmp_path / f"model{suffix}"
    result.categories = {"Cu": ROCKS}
    write_result(result, path, realizations=True)
    back = read_result(path)
    assert (back.categories, back.realizations["Cu"].tolist()) == ({"Cu": ROCKS}, [[5, 1]])
    assert [list(each) for each in back.target_arrays.values()] == [list(own)]


@pytest.mark.parametrize("suffix", READ_BACK)
def test_a_masked_bench_is_the_same_targets_again(tmp_path, suffix):
    grid, path = Grid((0.1, 0.2, 0), (0.3, 0.7, 1), (6, 4, 1), mask=MASK), tmp_path / f"model{suffix}"
    write_result(made(grid), path)
    assert repr(read_result(path).targets) == repr(grid)
    assert repr(read_targets(path)) == repr(grid)


def test_a_csv_has_names_and_sizes_and_its_record_the_codes_and_colours(tmp_path):
    result, path = drawn([[5, 1]], rock=[1.0, 2.0]), tmp_path / "model.csv"
    result.categories = {"rock": ROCKS, "Cu": ROCKS}
    write_result(result, path, realizations=True)
    assert path.read_text("utf-8-sig").splitlines() == [
        "X,Y,Z,rock,Cu_realization_1,DX,DY,DZ",
        "0.5,0.5,0.5,'=1+1,10,1,1,1",
        "1.5,0.5,0.5,Não Recuperado,'=1+1,1,1,1",
    ]
    record = json.loads(files_of(path)[1].read_text())
    assert record["categories"]["rock"]["5"] == "10" and record["colours"]["rock"].keys() == {"1", "2", "5"}
    path.write_text(path.read_text("utf-8-sig").replace("Não", "No"))
    with pytest.raises(InputError, match="'No Recuperado', which its record does not list"):
        read_result(path)


@pytest.mark.parametrize("suffix", READ_BACK[1:] + MESHES)
def test_odd_names_break_no_format(tmp_path, suffix):
    names = ['<script>alert("1")</script>', "=1+1", "Não, Recuperado", "FID", "Cu_MEAN"]
    path = tmp_path / f"model{suffix}"
    write_result(made(Grid((0, 0, 0), 1, 2), **{name: np.full(8, 7.0 + k) for k, name in enumerate(names)}), path)
    arrays = read_result(path).arrays if suffix == ".gpkg" else named(path)
    assert [arrays[name].mean() for name in names] == [7, 8, 9, 10, 11]
    assert suffix != ".gslib" or "\n=" not in path.read_text("utf-8")


def test_gslib_has_another_blank_where_values_may_be_as_low_as_the_usual_one(tmp_path):
    result, path = drawn([[1, np.nan, 3]], level=[-999, np.nan, -99]), tmp_path / "model.gslib"
    write_result(result, path, realizations=True)
    assert np.loadtxt(path, skiprows=4).tolist() == [[-999, 1], [1e31, 1e31], [-99, 3]]
    assert_array_equal(read_result(path).arrays["level"], [-999, np.nan, -99])


@pytest.mark.parametrize("suffix", [".gslib", ".gpkg", ".shp"])
def test_points_keep_their_rows(tmp_path, suffix):
    points = Samples([[512345.123456789, 7012345.1, 0.3], [1, 2, 3]], {"old": [np.nan, 4]})
    result, path = made(points), tmp_path / f"points{suffix}"
    write_result(result, path)
    table = elsewhere(path)
    assert_array_equal(table[["X", "Y", "Z", "old"]], np.c_[points.coords, points["old"]])
    assert_allclose(table["Cu_mean"], result.arrays["Cu_mean"], rtol=1e-14)


def contents(folder):
    return {file: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("suffix", READ_BACK[1:] + MESHES)
def test_a_full_disk_leaves_every_old_file_whole(tmp_path, capfd, suffix):
    resource = pytest.importorskip("resource")
    result, path = made(Grid((0, 0), 1, 30)), tmp_path / f"model{suffix}"
    write_result(result, path)
    before = contents(tmp_path)
    for share in (0, 0.5, 0.999):
        limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(max(map(len, before.values())) * share), limits[1]))
        try:
            with pytest.raises(InputError, match="free some space"):
                write_result(result, path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)
        assert contents(tmp_path) == before
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("suffix", READ_BACK + MESHES)
def test_ctrl_c_while_saving_leaves_every_old_file_whole(tmp_path, monkeypatch, suffix):
    path = tmp_path / f"model{suffix}"
    write_result(made(Grid((0, 0), 1, 3)), path)
    before, flushes = contents(tmp_path), []

    def interrupted(_):
        # A shapefile is stopped when some of its new files are already in place.
        flushes.append(1)
        if len(flushes) == (4 if suffix == ".shp" else 1):
            raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_result(made(Grid((5, 5), 2, 4)), path)
    assert contents(tmp_path) == before


def test_compiled_digits_are_those_of_printf(tmp_path, monkeypatch):
    random = np.random.default_rng(0)
    edges = np.float32([0, -0.0, np.inf, np.nan, 1e-4, 1e9, 1, 10, 0.1, 0.5, 1e-45, 123456789])
    values = np.concatenate(
        [
            edges,
            np.nextafter(edges, np.float32(0)),
            random.integers(0, 0x7F000000, 3000, np.uint32).view(np.float32),
            np.float32(random.normal(size=30000) * 10.0 ** random.integers(-5, 10, 30000)),
        ]
    ).reshape(3, -1)
    assert single_lines(values) == [
        ",".join(f"{each:.9g}" for each in row).replace("nan", "") for row in values.T.tolist()
    ]
    result = made(Grid((0, 0), 1, (6, 4), mask=MASK))
    write_result(result, tmp_path / "plain.csv", realizations=True)
    monkeypatch.setattr(csv_text, "_MANY", 1)
    monkeypatch.setattr("orecast.io.records.output._CELLS_PER_PART", 100)
    write_result(result, tmp_path / "compiled.csv", realizations=True)
    assert (tmp_path / "plain.csv").read_bytes() == (tmp_path / "compiled.csv").read_bytes()
