"""GeoPackage, shapefile and GeoTIFF as inputs."""

import sqlite3
import struct
import sys
from contextlib import closing

import numpy as np
import pyogrio
import pytest
import rasterio
from numpy.testing import assert_array_equal

from dense import noted
from every_tool import drawn
from orecast import Grid, InputError, Samples, read_samples, read_surface, read_targets, tools, write_result
from orecast.io.reading import read_soft

UTM = "EPSG:32633"
VECTORS = pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
KRIGE = tools.Krige(variable="Cu", model="1 spherical(50)")


def layer(path, shapes, kind, crs=UTM, name=None, **fields):
    columns = [np.array(each, object if isinstance(each[0], str) else float) for each in fields.values()]
    pyogrio.raw.write(path, np.array(shapes, object), columns, list(fields), layer=name, geometry_type=kind, crs=crs)
    return path


def points(path, crs=UTM, name=None, **fields):
    shapes = [struct.pack("<BI2d", 1, 1, *each) for each in ((0, 0), (10, 0), (0, 10), (9, 9))]
    return layer(path, [*shapes, None], "Point", crs, name, Cu=[1, 5, 2, np.nan, 3], **fields)


def polygon(*squares):
    rings = [np.array([(a, b), (c, b), (c, d), (a, d), (a, b)], "<f8").tobytes() for a, b, c, d in squares]
    return struct.pack("<BII", 1, 3, len(rings)) + b"".join(struct.pack("<I", 5) + ring for ring in rings)


def raster(path, values, transform=(500, 10, 0, 7100, 0, -20), crs=UTM, nodata=None):
    height, width = np.shape(values)
    transform = rasterio.Affine.from_gdal(*transform)
    with rasterio.open(path, "w", "GTiff", width, height, 1, crs, transform, "float32", nodata) as file:
        file.write(np.float32(values), 1)
    return path


@VECTORS
def test_points_have_their_fields_blanks_holes_and_system(tmp_path, suffix):
    rocks = ["=1+1", "Não Recuperado", "a", "b", "c"]
    path = points(tmp_path / f"holes{suffix}", rock=rocks, BHID=["001"] * 5, RL=[5, 6, 7, 8, 9])
    samples = read_samples(path)
    assert_array_equal(samples.coords[:4], [[0, 0, 5], [10, 0, 6], [0, 10, 7], [9, 9, 8]])
    assert (list(samples["rock"]), samples.holes[0], samples.crs) == (rocks, "001", UTM)
    assert noted(samples, "elevations from the field 'RL'") and read_samples(path, z="").dims == 2
    result = KRIGE.run(samples, read_targets(path))
    assert noted(result, "2 left out")
    write_result(result, tmp_path / f"out{suffix}")
    assert pyogrio.read_info(tmp_path / f"out{suffix}")["crs"] == UTM
    assert_array_equal(read_samples(tmp_path / f"out{suffix}")["Cu_estimate"][[0, 1, 2, 4]], [1, 5, 2, np.nan])


@VECTORS
def test_two_squares_with_a_hole_hold_196_cells(tmp_path, suffix):
    both = struct.pack("<BII", 1, 6, 2) + polygon((0, 0, 10, 10), (4, 4, 6, 6)) + polygon((20, 0, 30, 10))
    overlapping = struct.pack("<BII", 1, 6, 1) + polygon((22, 2, 25, 5))
    boundary = read_surface(layer(tmp_path / f"lease{suffix}", [both, overlapping], "MultiPolygon", id=[1, 2]))
    result = tools.BlockModel(cell=1).run(Samples([[0, 0], [30, 10]]), solid=boundary)
    assert (result.targets.mask.sum(), result.crs) == (196, UTM)
    with pytest.raises(InputError, match="boundary as the solid"):
        read_targets(tmp_path / f"lease{suffix}")


@pytest.mark.parametrize(
    "transform", [(500, 10, 0, 7100, 0, -20), (500, 10, 0, 7000, 0, 20), (500, 6, 16, 7100, 8, -12)]
)
def test_a_rasters_values_lie_at_their_cells_centres(tmp_path, transform):
    rows, columns = np.indices((5, 3)) + 0.5
    north = transform[3] + transform[4] * columns + transform[5] * rows
    north[0, 0] = -9999
    path = raster(tmp_path / "north.tif", north, transform, nodata=-9999)
    grid, soft = read_targets(path), read_soft(path, ["band_1"])
    assert (grid.cell, grid.shape, grid.mask.sum(), grid.crs, len(soft)) == ((10, 20), (3, 5), 14, UTM, 14)
    np.testing.assert_allclose(grid.arrays["band_1"][grid.mask], grid.coords[grid.mask, 1], rtol=0, atol=1e-9)
    np.testing.assert_allclose(soft["band_1"], soft.coords[:, 1], rtol=0, atol=1e-9)


def test_a_raster_of_elevations_is_a_topography(tmp_path):
    ground = read_surface(raster(tmp_path / "ground.tif", [[3, 2, 1], [4, -9999, 0], [1, 1, 1]], (0, 1, 0, 3, 0, -1)))
    tool = tools.BlockModel(origin=(0, 0, 0), cell=1, shape=(3, 3, 5), topography_use="flag")
    flags = tool.run(Samples(np.eye(3)), topography=ground).arrays["under_topography"]
    assert_array_equal(flags.reshape(5, 3, 3).sum(axis=0)[::-1], [[3, 2, 1], [4, np.nan, 0], [1, 1, 1]])


def test_the_system_reaches_the_output_and_two_do_not_mix(tmp_path):
    samples = read_samples(points(tmp_path / "holes.shp"))
    write_result(KRIGE.run(samples, Grid((0, 0), 5, 2)), tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as written:
        assert written.crs.to_epsg() == 32633
    other = read_targets(raster(tmp_path / "other.tif", np.ones((2, 2)), crs="EPSG:32634"))
    with pytest.raises(InputError, match=r"EPSG:32633 .* EPSG:32634; reproject"):
        KRIGE.run(samples, other)
    for suffix in (".gpkg", ".shp", ".tif"):
        write_result(drawn([[1, 2]], Cu_mean=[1.0, 2]), tmp_path / f"none{suffix}")
        assert read_targets(tmp_path / f"none{suffix}").crs == ""


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".tif"])
def test_degrees_a_virtual_file_and_a_damaged_one_are_refused(tmp_path, capfd, suffix):
    def made(name, crs):
        path = tmp_path / f"{name}{suffix}"
        return raster(path, np.ones((40, 40)), crs=crs) if suffix == ".tif" else points(path, crs)

    with pytest.raises(InputError, match=r"degrees \(EPSG:4326\).*reproject"):
        read_samples(made("degrees", "EPSG:4326"))
    real, path = made("real", UTM), made("other", UTM)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="damaged"):
        read_samples(path)
    link = f'<OGRVRTDataSource><OGRVRTLayer name="real"><SrcDataSource>{real}</SrcDataSource></OGRVRTLayer>'
    path.write_text(link + "</OGRVRTDataSource>")
    with pytest.raises(InputError, match="is not a"):
        read_samples(path)
    with pytest.raises(InputError, match="There is no file"):
        read_samples(f"/vsizip/{real}")
    assert capfd.readouterr().err == ""


def test_a_geopackage_of_several_layers_is_neither_guessed_at_nor_overwritten(tmp_path):
    path = points(tmp_path / "all.gpkg", name="holes")
    layer(path, [polygon((0, 0, 5, 5))], "Polygon", name="lease", id=[1])
    assert noted(read_samples(path), "'holes' was read") and len(read_surface(path).triangles)
    with pytest.raises(InputError, match="several layers, which would be lost"):
        write_result(drawn([[1, 2]], Cu_mean=[1.0, 2]), path)
    with pytest.raises(InputError, match="'holes', 'blasts'"):
        read_samples(points(path, name="blasts"))
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE VIEW high AS SELECT * FROM holes")
    with pytest.raises(InputError, match="'high', which is not followed"):
        read_samples(path)


def test_what_a_shapefile_would_cut_is_refused(tmp_path):
    for arrays in ({"tiny": [1.2345e-14, 0]}, {"text": np.array(["x" * 300, ""], object)}):
        with pytest.raises(InputError, match="cannot hold the values"):
            write_result(drawn([[1, 2]], **arrays), tmp_path / "out.shp")
    assert not list(tmp_path.iterdir())


def test_a_missing_extra_gets_the_line_to_install_it(tmp_path, monkeypatch):
    path = points(tmp_path / "holes.gpkg")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    for attempt in (lambda: read_samples(path), lambda: write_result(drawn([[1, 2]]), tmp_path / "out.tif")):
        with pytest.raises(InputError, match=r'pip install "orecast\[gis\]"'):
            attempt()
