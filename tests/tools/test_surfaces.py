"""The ground, and the top and base of a unit."""

import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator

from orecast import Cancelled, Grid, InputError, Samples, read_surface, tools, write_result
from orecast.cli import main
from orecast.spatial.meshing import as_raster
from seams import Seam

SEAM = tools.UnitSurfaces(variable="rock", unit="seam")
PLAN = np.indices((3, 3)).reshape(2, -1).T * 50.0


def codes(result, level=None):
    return {note.code for note in result.notes if level in (None, note.level)}


def logged(logs, plan=PLAN, ground=100.0):
    """Vertical holes, with a letter for each metre: s is the seam, and a space is a gap."""
    rows = [(k, depth, letter) for k, log in enumerate(logs) for depth, letter in enumerate(log) if letter != " "]
    holes, depths, letters = map(np.array, zip(*rows, strict=True))
    columns = {"from": depths, "to": depths + 1, "rock": np.where(letters == "s", "seam", letters)}
    return Samples(np.c_[plan[holes], ground - depths - 0.5], columns, holes)


def height(surface, plan):
    return LinearNDInterpolator(surface.points[:, :2], surface.points[:, 2])(plan)


def volume(solid):
    corners = (solid.points - solid.points.mean(axis=0))[solid.triangles]
    return np.linalg.det(corners).sum() / 6


@pytest.mark.slow
def test_a_level_slab_has_its_elevations_and_its_volume():
    slab = SEAM.run(logged(["aaasssbb"] * 9))
    top, base, solid = (slab.surfaces[name] for name in ("top", "base", "solid"))
    inner = np.random.default_rng(0).uniform(0, 100, (50, 2))
    np.testing.assert_allclose([height(top, inner), height(base, inner)], [[97] * 50, [94] * 50], atol=0.002)
    reach, cells = float(slab.choices["Reach"].split()[0]), np.indices((400, 400)).reshape(2, -1).T - 149.5
    area = np.count_nonzero(np.linalg.norm(cells[:, None] - PLAN, axis=2).min(axis=1) <= reach)
    assert volume(solid) == pytest.approx(3 * area, rel=0.03) and not slab.warnings


@pytest.mark.slow
@pytest.mark.parametrize(("dip", "slant"), [(0, 0), (0, 35), (20, -20), (70, 30), (90, 45)])
def test_the_surfaces_follow_a_seam_pass_through_its_contacts_and_do_not_cross(dip, slant):
    seam = Seam(3, dip, pinched=True)
    result = SEAM.run(seam.drilled(slant=slant, short=0.1))
    top, base = (seam.local(result.surfaces[name].points) for name in ("top", "base"))
    if np.mean(top[:, 2] - base[:, 2]) < 0:
        assert dip == 90  # either wall of an upright seam may be its top
        top, base = base, top
    assert (top[:, 2] >= base[:, 2]).all() and not result.warnings
    inner = (np.abs(top[:, :2] - 200) < 160).all(axis=1)
    assert np.std(top[inner, 2] - seam.top(top[inner, :2])) < 0.6
    assert np.mean((top - base)[inner, 2] - seam.thickness(top[inner, :2])) == pytest.approx(0, abs=0.15)
    holes = result.tables["holes"]
    for name in ("top", "base"):
        contacts = np.column_stack([holes[f"{name}_{axis}"] for axis in "xyz"])[holes["state"] == "crosses the unit"]
        gaps = np.linalg.norm(contacts[:, None] - result.surfaces[name].points, axis=2).min(axis=1)
        assert gaps.max() < 0.02
    edges = np.stack([result.surfaces["solid"].triangles, np.roll(result.surfaces["solid"].triangles, 1, 1)], 2)
    assert sorted(edges.reshape(-1, 2).tolist()) == sorted(edges[..., ::-1].reshape(-1, 2).tolist()), "it is not closed"
    errors = result.tables["errors"]
    assert (errors["rms_error"] < errors["rms_error_of_a_plane"]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("log", "state", "top", "thickness"),
    [
        ("aaaabbbb", "passes through", (95.99, 96.01), (0, 0)),
        ("bbbbbbbb", "passes through", (90, 100), (0, 0)),
        ("xxxxxxxxxxxx", "passes through", (90, 100), (0, 0)),
        ("aa", "stops short", (95, 98), (1.5, 4)),
        ("aaaaaaa", "stops short", (80, 93), (1.5, 4)),
        ("aaassssss", "starts or stops", (96.99, 97.01), (6, 12)),
        ("ssssbb", "starts in the unit", (99.99, 100.01), (3.99, 4.01)),
        ("aaassxssbbbbbbbsb", "crosses", (96.99, 97.01), (4.99, 5.01)),
    ],
)
def test_what_a_hole_shows(log, state, top, thickness):
    logs = ["aaasssbb", "aassbbb", "aaaassssbb", "aaassbb"]
    result = SEAM.run(logged([*logs, log, *logs]))
    upper, lower = (height(result.surfaces[name], PLAN[4]).item() for name in ("top", "base"))
    assert result.tables["holes"]["state"][4].startswith(state)
    assert top[0] <= upper <= top[1] and thickness[0] - 1e-6 <= upper - lower <= thickness[1] + 1e-6
    assert ("unit-repeated" in codes(result)) == ("sx" in log)


@pytest.mark.slow
def test_one_fence_of_holes_is_not_taken_for_the_plane_of_the_unit():
    logs = ["a" * (2 + k) + "sssbb" for k in range(6)]
    result = SEAM.run(logged(logs, np.c_[np.arange(6) * 20.0, np.zeros(6)]))
    assert result.choices["Orientation"].startswith("dips 2.9 towards 90")
    assert height(result.surfaces["top"], (50, 5)).item() == pytest.approx(95.5, abs=0.1)


@pytest.mark.slow
def test_the_order_of_rows_and_a_far_collar_change_nothing():
    samples = logged(["aaasssbb", "aassbbb", "aaaassssbb"] * 3)
    far = logged(["aaasssbb", "aassbbb", "aaaassssbb"] * 3 + ["aassb"], np.r_[PLAN, [[5e6, 7e7]]])
    first, shuffled = SEAM.run(samples), SEAM.run(samples._rows(np.random.default_rng(0).permutation(len(samples))))
    np.testing.assert_array_equal(first.surfaces["base"].points, shuffled.surfaces["base"].points)
    with_far = SEAM.run(far)
    assert "far-holes-left-out" in codes(with_far)
    np.testing.assert_allclose(first.surfaces["base"].points, with_far.surfaces["base"].points, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("logs", "code"),
    [
        (["aassbbbbbssb", "aasssbbbbssb", "aaassbbbbssb"] * 3, "unit-repeated"),
        (["aasss", "aaass", "aasssb"] * 3, "unit-left-open"),
        (["a    ssb", "a   sssb", "aa   ssb"] * 3, "contacts-in-gaps"),
        (["a" * depth + "ssb" for depth in (2, 60, 5, 70, 3, 55, 4, 66, 2)], "unit-not-a-sheet"),
    ],
)
def test_logs_that_two_surfaces_cannot_describe_give_a_warning(logs, code):
    assert code in codes(SEAM.run(logged(logs)), "warning")


@pytest.mark.parametrize(
    ("settings", "logs", "words"),
    [
        ({"unit": "sean"}, ["asb"] * 9, "no unit 'sean'; use one of 'seam'"),
        ({"variable": "rocks"}, ["asb"] * 9, "use one of 'rock'"),
        ({}, ["asb"] * 2 + ["aab"] * 7, "only 2 holes"),
        ({}, ["ass"] * 9, "cross the base.*units above it"),
        ({}, ["s"] * 9, "No hole has more than one sample"),
        ({"orientation": (120, 10)}, ["asb"] * 9, "dip of 0 to 90"),
    ],
)
def test_bad_input_gets_one_sentence(settings, logs, words):
    with pytest.raises(InputError, match=words):
        tools.UnitSurfaces(**{"variable": "rock", "unit": "seam"} | settings).run(logged(logs))


@pytest.mark.parametrize("tool", [SEAM, tools.GroundSurface()])
def test_a_run_can_be_cancelled(tool):
    with pytest.raises(Cancelled):
        tool.run(logged(["aaasssbb"] * 9), cancel=lambda: True)


@pytest.mark.parametrize("suffix", [".obj", ".ply", ".vtp", ".vtu"])
def test_a_saved_surface_reads_back_exactly_with_its_warnings(suffix, tmp_path):
    points = np.c_[PLAN + (512000.123, 7012000.456), [100, 101, 102, 101, 400, 103, 102, 103, 104]]
    result = tools.GroundSurface(mesh_size=50).run(Samples(points))
    write_result(result, tmp_path / f"ground{suffix}")
    made, read = result.surfaces["ground"], read_surface(tmp_path / f"ground{suffix}")
    np.testing.assert_array_equal(read.points[read.triangles], made.points[made.triangles])
    assert [note.code for note in read.lineage.warnings] == ["ground-spikes"]
    with pytest.raises(InputError, match="cannot hold a surface"):
        write_result(result, tmp_path / "ground.stl")


def test_the_ground_passes_through_the_points_and_masks_blocks():
    plan = np.random.default_rng(0).uniform(0, 200, (60, 2))
    points = np.c_[plan, 50 + 0.1 * plan[:, 0]]
    rows = np.r_[points, points[:1] - (0, 0, 3), [[20, 20, -999], [5e6, 7e7, 55], [30, 30, np.nan]]]
    result = tools.GroundSurface().run(Samples(rows))
    ground = result.surfaces["ground"]
    assert {"twin-samples", "ground-elevation-coded", "far-holes-left-out"} <= codes(result)
    np.testing.assert_allclose(height(ground, plan), points[:, 2])
    blocks = tools.BlockModel(origin=(40, 40, 40), cell=(20, 20, 2), shape=(6, 6, 20))
    blocks = blocks.run(Samples(points), topography=ground).targets
    depth = 50 + 0.1 * blocks.coords[:, 0] - blocks.coords[:, 2]
    assert blocks.mask[depth > 0.5].all() and not blocks.mask[depth < -0.5].any()
    grid, heights = as_raster(ground)
    assert grid.cell == (float(result.choices["Mesh size"]),) * 2
    np.testing.assert_allclose(heights, height(ground, grid.coords), atol=1e-5)


def test_the_ground_from_samples_is_at_their_collars():
    ground = tools.GroundSurface().run(logged(["aab", "  ab", " ab"] * 3)).surfaces["ground"]
    np.testing.assert_allclose(ground.points[:, 2], 100)


@pytest.mark.parametrize(
    ("points", "settings", "words"),
    [
        (PLAN, {}, "no z"),
        ([[0, 0, 1], [9, 0, 2]], {}, "fewer than 3"),
        (np.c_[PLAN, PLAN[:, 0]], {"mesh_size": 0.001}, "too many; give a larger one"),
    ],
)
def test_bad_ground_gets_one_sentence(points, settings, words):
    with pytest.raises(InputError, match=words):
        tools.GroundSurface(**settings).run(Samples(points))


@pytest.mark.slow
def test_from_grades_to_a_solid_and_to_tonnes_by_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_result(tools.Calculate(formulas="one = 1").run(Seam().drilled(4)), "holes.csv")
    for command in (
        "grade-domain holes.csv --variable Au --cutoff 0.5 --min-thickness 0 -o marked.csv",
        "ground-surface holes.csv -o ground.ply",
        "unit-surfaces marked.csv --variable Au_domain -o solid.obj --output-top top.vtp --output-holes found.csv",
        "block-model holes.csv --cell 50 50 10 --topography ground.ply -o blocks.vti",
        "unit-simulate marked.csv --variable Au_domain --targets blocks.vti --realizations 8 -o unit.vti",
        "calculate marked.csv --keep Au_mineralised>0 -o ore.csv",
        "krige ore.csv --variable Au --targets blocks.vti -o grades.vti",
        "grade-tonnage grades.vti --unit-shares unit.vti --cutoffs 0 --density 2 -o tonnes.csv --report t.html",
    ):
        assert main(command.split()) == 0
    assert volume(read_surface("solid.obj")) == pytest.approx(volume(SEAM.run(Seam().drilled(4)).surfaces["solid"]))
    tonnes = np.genfromtxt("tonnes.csv", delimiter=",", names=True, encoding="utf-8-sig")
    assert tonnes["tonnes_p10"] < tonnes["tonnes_p90"]
    assert tonnes["tonnes_p50"] == pytest.approx(2 * Seam().volume(Grid.around(Seam().drilled(4), (50, 50, 10))), 0.15)
    assert "unit-grades-unchecked" not in (tmp_path / "tonnes.csv.json").read_text()
