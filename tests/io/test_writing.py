import csv
import json
import signal
from dataclasses import dataclass

import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal

from orecast import Grid, InputError, Result, Samples, __version__, read_samples, read_targets, write_result
from orecast.framework.tool import Tool
from orecast.io.atomic import replacing


@dataclass(frozen=True, kw_only=True)
class Unlisted(Tool):
    gives = ("arrays", "realizations")
    seed: int = 7

    @classmethod
    def parameters(cls):
        return ()


def result_on(targets, name="Cu"):
    values = np.random.default_rng(0).random((3, len(targets)), np.float32)
    if getattr(targets, "mask", None) is not None:
        values[:, ~targets.mask] = np.nan
    arrays = {f"{name}_mean": values.mean(axis=0, dtype=np.float64)}
    return Result(Unlisted(), Samples([[0, 0, 0]]), targets, arrays, realizations={name: values})


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def read_elsewhere(path):
    """The centres and arrays of the visible blocks, by readers that are not ours."""
    if path.suffix == ".csv":
        table = np.genfromtxt(path, delimiter=",", names=True)
        return np.column_stack([table[axis] for axis in "XYZ"]), {name: table[name] for name in table.dtype.names}
    mesh = pv.read(path)
    shown = np.flatnonzero(mesh["vtkGhostType"] == 0)
    centres = [mesh.get_cell(cell).points.mean(axis=0) for cell in shown]
    return centres, {name: mesh[name][shown] for name in mesh.cell_data}


@pytest.mark.parametrize(
    ("azimuth", "suffix"),
    [(0, ".vti"), *((azimuth, suffix) for azimuth in (0, 90) for suffix in (".vts", ".vtu", ".csv"))],
)
def test_every_format_has_the_centres_worked_out_on_paper(tmp_path, azimuth, suffix):
    mask = np.arange(24) % 5 != 1
    result, path = result_on(Grid((1000, 2000, 0), 5, (2, 3, 4), azimuth, mask)), tmp_path / f"model{suffix}"
    write_result(result, path, realizations=True)
    steps = [(2.5 + 5 * i, 2.5 + 5 * j, 2.5 + 5 * k) for k in range(4) for j in range(3) for i in range(2)]
    # Turned by 90 degrees, the y axis points east and the x axis south.
    paper = np.array([(1000 + y, 2000 - x, z) if azimuth else (1000 + x, 2000 + y, z) for x, y, z in steps])
    centres, arrays = read_elsewhere(path)
    assert_allclose(centres, paper[mask], rtol=0, atol=1e-9)
    assert_array_equal(arrays["Cu_mean"], result.arrays["Cu_mean"][mask])
    assert_array_equal(np.float32(arrays["Cu_realization_3"]), result.realizations["Cu"][2, mask])
    write_result(result, path)
    assert "Cu_realization_1" not in read_elsewhere(path)[1]


@pytest.mark.parametrize("dims", [2, 3])
@pytest.mark.parametrize(("azimuth", "suffix"), [(0, ".vti"), (0, ".VTS"), (33.3, ".vts")])
def test_a_saved_block_model_reads_back_as_its_grid(tmp_path, dims, azimuth, suffix):
    grid = Grid((512345.678, 7012345.678, -10.1)[:dims], (0.1, 12.5, 1 / 3)[:dims], (4, 3, 2)[:dims], azimuth)
    grid = grid.with_mask(np.arange(len(grid)) % 3 > 0)
    write_result(result_on(grid), tmp_path / f"model{suffix}")
    back = read_targets(tmp_path / f"model{suffix}")
    assert (back.origin, back.cell, back.shape, back.azimuth) == (grid.origin, grid.cell, grid.shape, azimuth)
    assert_array_equal(back.mask, grid.mask)


@pytest.mark.parametrize("suffix", [".csv", ".vtp", ".vtu"])
def test_points_keep_their_digits_and_their_own_columns(tmp_path, suffix):
    coords = [[512345.123456789, 7012345.1 + 1 / 3, 0.1 + 0.2], [1, 2, 3]]
    result = result_on(Samples(coords, {"name": ["banana", 'a "b", c'], "old": [np.nan, 4]}))
    write_result(result, tmp_path / f"points{suffix}")
    back = read_samples(tmp_path / f"points{suffix}")
    assert back.coords.tolist() == coords
    assert list(back["name"]) == ["banana", 'a "b", c']
    assert_array_equal(back["old"], [np.nan, 4])
    assert_array_equal(back["Cu_mean"], result.arrays["Cu_mean"])


def test_a_csv_is_a_plain_table_with_its_provenance_beside_it(tmp_path):
    (tmp_path / "in.csv").write_text("Id,Easting,Northing,Cu_mean\n007,1,2.5,\n")
    result = result_on(read_targets(tmp_path / "in.csv"))
    result.arrays["Cu_mean"] = np.array([0.5])
    write_result(result, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == b"Id,Easting,Northing,Cu_mean_input,Cu_mean\n007,1,2.5,,0.5\n"
    record = json.loads((tmp_path / "out.csv.json").read_text())
    assert (record["format"], record["version"], record["parameters"]) == (1, __version__, {"seed": 7})


def test_users_text_never_becomes_a_formula(tmp_path):
    texts = ["=1+1", "+cmd", "-a", " @SUM(A1)", "a;=1+1", "Não Recuperado", "-999", "DH-1"]
    write_result(result_on(Samples(np.zeros((8, 2)), {"rock": texts}), "=A1"), tmp_path / "out.csv")
    header, *rows = rows_of(tmp_path / "out.csv")
    assert header == ["X", "Y", "rock", "'=A1_mean"]
    assert [row[2] for row in rows] == ["'=1+1", "'+cmd", "'-a", "' @SUM(A1)", "a;'=1+1", *texts[5:]]


@pytest.mark.parametrize("suffix", [".vtp", ".vtu"])
def test_users_text_stays_text_in_vtk_files(tmp_path, suffix):
    name, rocks = '<script>alert("1")</script>&ã', ["=1+1", "Não Recuperado"]
    write_result(result_on(Samples([[0, 0], [1, 1]], {name: rocks}), name), tmp_path / f"out{suffix}")
    back = read_samples(tmp_path / f"out{suffix}")
    assert list(back[name]) == rocks
    assert f"{name}_mean" in back


@pytest.mark.parametrize(
    ("targets", "name", "cure"),
    [
        (Grid((0, 0), 1, 2, 30), "a.vti", ".vts"),
        (Samples([[0, 0]]), "a.vti", ".vtp"),
        (Grid((0, 0), 1, 2), "a", ".vti"),
    ],
)
def test_a_format_that_cannot_hold_the_result_is_refused_with_one_that_can(tmp_path, targets, name, cure):
    with pytest.raises(InputError, match=f"end the name with {cure}"):
        write_result(result_on(targets), tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".vti", ".vts", ".vtu", ".csv"])
@pytest.mark.parametrize("share", [0, 0.5, 0.9999])
def test_a_full_disk_leaves_the_old_file_whole(tmp_path, capfd, suffix, share):
    resource = pytest.importorskip("resource")
    result, path = result_on(Grid((0, 0), 1, 60)), tmp_path / f"model{suffix}"
    write_result(result, path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(path.stat().st_size * share), limits[1]))
    try:
        with pytest.raises(InputError, match="free some space"):
            write_result(result, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    assert capfd.readouterr().err == ""


def test_an_interrupted_write_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "old.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as temporary:
        temporary.write_text("ne")
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_new_file_has_ordinary_permissions(tmp_path):
    (tmp_path / "plain.txt").write_text("")
    with replacing(tmp_path / "ours.txt") as temporary:
        temporary.write_text("")
    assert (tmp_path / "ours.txt").stat().st_mode == (tmp_path / "plain.txt").stat().st_mode
