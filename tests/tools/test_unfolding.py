"""Unfolding, against seams whose flat coordinates are known."""

from dataclasses import replace

import numpy as np
import pytest

from folded_sheets import LENGTH, MODEL, THICKNESS, WIDTH, Seam, error, mesh
from orecast import Grid, InputError, Samples, Surface, datasets, filters, read_result, tools, write_result
from orecast.cli import main
from orecast.data.figures import Maps
from orecast.report import write_report
from orecast.unfolding.frame import frame_of
from orecast.variogram.model import Model

slow = pytest.mark.slow
KRIGE = tools.Krige(variable="grade", model=MODEL)
SHORT = "0.1 nugget + 0.9 spherical(60, 60, 5)"


def sheet(height, x=(0, 100), y=(0, 100), nodes=21):
    x, y = np.meshgrid(np.linspace(*x, nodes), np.linspace(*y, nodes))
    return mesh(np.stack([x, y, height(x, y) + 0 * x], axis=-1))


def base(x, y):
    return 50 + 8 * np.sin(x / 16)


WALLS = {"footwall": sheet(base), "hanging_wall": sheet(lambda x, y: base(x, y) + 8 + x / 25)}
FRAME = frame_of(**WALLS)
BOX = Grid((0, 0, 40), (10, 10, 2), (10, 10, 16))
INSIDE = BOX.with_mask(FRAME.place(BOX.coords).outside < 0)


def holes(heights=None):
    """Beds of grades and of rock types that follow the walls."""
    random, heights = np.random.RandomState(0), (np.arange(8) + 0.5) / 8 if heights is None else np.array(heights)
    x, y = (np.indices((5, 5)).reshape(2, -1) * 20 + random.uniform(4, 16, (2, 25))).repeat(len(heights), axis=1)
    share = np.tile(heights, 25)
    grade = np.exp(np.sin(6 * share) + 0.2 * random.normal(size=len(x)))
    columns = {"grade": grade, "other": 3 + share + random.rand(len(x)), "rock": np.where(share < 0.5, "low", "high")}
    coords = np.column_stack([x, y, base(x, y) + share * (8 + x / 25)])
    return Samples(coords, columns, np.arange(25).repeat(len(heights)))


HOLES = holes()


def flat(points):
    return Samples(FRAME.unfold(points.coords), getattr(points, "arrays", {}), getattr(points, "holes", None))


def levels(result):
    return {note.code: note.level for note in result.notes}


@pytest.mark.parametrize("seam", [Seam(), Seam(dip=70), Seam(dip=90, azimuth=0), Seam(dip=110, limb=55)], ids=repr)
def test_lengths_are_along_the_sheet_and_heights_in_proportion(seam):
    true = np.random.RandomState(0).uniform(0.05, 0.95, (200, 3)) * (LENGTH, WIDTH, THICKNESS)
    frame = frame_of(**seam.walls((161, 21)))
    found = frame.unfold(seam.world(true))
    lengths = [np.linalg.norm(each[1:, :2] - each[:-1, :2], axis=1) for each in (found, true)]
    assert lengths[0] == pytest.approx(lengths[1], rel=0.005, abs=2)
    assert found[:, 2] / frame.thickness == pytest.approx(true[:, 2] / THICKNESS, abs=0.03)
    assert not (frame.swapped or frame.crossed or frame.pinched or frame.overhang)


def test_a_plane_is_turned_about_its_strike():
    frame = frame_of(sheet(lambda x, y: -x * 3**0.5), None)
    assert (frame.direction.dip, frame.direction.azimuth) == (60, 90)
    down_dip, north, normal = (0.5, 0, -(0.75**0.5)), (0, 1, 0), (0.75**0.5, 0, 0.5)
    moved = frame.unfold(frame.centre + np.array([down_dip, north, normal])) - frame.unfold(frame.centre[None])
    assert moved == pytest.approx(np.eye(3), abs=1e-3)


@slow
def test_the_order_and_facing_of_the_triangles_change_nothing():
    seam, random = Seam(limb=35, lean=70, parallel=True), np.random.RandomState(0)
    walls, points = seam.walls((81, 5)), seam.drilled(targets=50)[2].coords
    mixed = {
        name: Surface(each.points, [random.permutation(row) for row in random.permutation(each.triangles)])
        for name, each in walls.items()
    }
    assert frame_of(**mixed).unfold(points) == pytest.approx(frame_of(**walls).unfold(points), abs=1e-3)


@slow
@pytest.mark.parametrize(
    "seam", [Seam(limb=25, domes=25), Seam(dip=75, parallel=True), Seam(limb=35, lean=70, parallel=True)], ids=repr
)
def test_kriging_comes_near_the_error_in_the_true_coordinates(seam):
    samples, true, targets, true_targets = seam.drilled(targets=500)
    unfolded, best = KRIGE.run(samples, targets, **seam.walls()), error(KRIGE.run(true, true_targets), targets)
    assert error(unfolded, targets) < 1.06 * best < 0.85 * error(KRIGE.run(samples, targets), targets)
    assert not unfolded.warnings and unfolded.samples is samples and unfolded.targets is targets


def test_kriging_a_grid_is_kriging_its_unfolded_centres():
    tool = replace(KRIGE, model=SHORT, domain="rock")
    rocks = np.where(flat(BOX).coords[:, 2] < FRAME.thickness / 2, "low", "high")
    result, expected = replace(tool, domain_array=rocks).run(HOLES, INSIDE, **WALLS), flat(BOX)
    expected = tool.run(flat(HOLES), Samples(expected.coords, {"rock": rocks})).arrays["grade_estimate"]
    assert result.targets is INSIDE
    assert result.arrays["grade_estimate"] == pytest.approx(np.where(INSIDE.mask, expected, np.nan), nan_ok=True)


@slow
def test_block_kriging_is_the_mean_over_the_unfolded_points_of_each_block():
    tool = replace(KRIGE, model=SHORT, neighbours=len(HOLES), kind="simple", mean=1.0)
    blocks = np.flatnonzero(FRAME.place(BOX.coords).outside < -3)
    kept = BOX.with_mask(np.isin(np.arange(len(BOX)), blocks))
    found = replace(tool, discretisation=(4, 4, 2)).run(HOLES, kept, **WALLS).arrays
    offsets = Grid(np.negative(BOX.cell) / 2, np.divide(BOX.cell, (4, 4, 2)), (4, 4, 2)).coords
    points = FRAME.unfold((BOX.coords[blocks, None] + offsets).reshape(-1, 3)).reshape(len(blocks), -1, 3)
    model, known = Model.parse(SHORT), flat(HOLES).coords

    def covariance(one, other):
        return 1 - model.gamma((one[:, None] - other).reshape(-1, 3)).reshape(len(one), -1)

    sides = np.array([covariance(known, each).mean(axis=1) for each in points])
    weights = np.linalg.solve(covariance(known, known), sides.T).T
    own = np.array([covariance(each, each).mean() - 0.1 / len(offsets) for each in points])
    assert np.std(found["grade_estimate"][blocks] - 1 - weights @ (HOLES["grade"] - 1)) < 0.02
    assert found["grade_variance"][blocks] == pytest.approx(own - np.sum(weights * sides, axis=1), abs=0.03)


SIMULATIONS = {
    "sequential": tools.SGSSimulate(variable="grade", model=SHORT, realizations=4),
    "bands": tools.SGSSimulate(variable="grade", model=SHORT, realizations=4, engine="turning-bands"),
    "trend": tools.SGSSimulate(variable="grade", model=SHORT, realizations=4, trend=True),
    "blocks": tools.SGSSimulate(variable="grade", model=SHORT, realizations=4, block_grades=True),
    "domains": tools.SGSSimulate(variable="grade", model=SHORT, realizations=4, domain="rock", keep_rock_types=True),
    "direct": tools.DSSLocalPDF(variable="grade", model=SHORT, realizations=4),
    "parts": tools.CompositionSimulate(variables=["grade", "other"], total=100, model=SHORT, realizations=4),
}


@slow
@pytest.mark.parametrize("name", SIMULATIONS)
def test_simulations_follow_the_beds_and_map_their_samples_in_the_world(name):
    soft = holes([0.2, 0.8]) if name == "direct" else None
    soft = soft and Samples(soft.coords + (0, 3, 0), soft.arrays)
    result = SIMULATIONS[name].run(HOLES, INSIDE, soft=soft, **WALLS)
    beds = np.exp(np.sin(6 * flat(BOX).coords[INSIDE.mask, 2] / FRAME.thickness))
    assert np.array_equal(np.isfinite(result.arrays["grade_mean"]), INSIDE.mask) and result.soft is soft
    assert np.corrcoef(result.arrays["grade_mean"][INSIDE.mask], beds)[0, 1] > 0.8
    sections = result.tool.sections(result)
    maps = [each for section in sections for each in section.items if isinstance(each, Maps)]
    assert maps and all(set(map(tuple, each.sample_coords)) == set(map(tuple, HOLES.coords)) for each in maps)
    assert "Unfolding" in [each.title for each in sections]


@slow
@pytest.mark.parametrize("proportions", ["vertical", "curve"])
def test_rock_types_and_their_curve_follow_the_walls(proportions, tmp_path):
    result = tools.PGSDomains(variable="rock", realizations=8, proportions=proportions).run(HOLES, INSIDE, **WALLS)
    low = flat(BOX).coords[INSIDE.mask, 2] < FRAME.thickness / 2
    assert np.mean((result.arrays["rock_probability_low"][INSIDE.mask] > 0.5) == low) > 0.93
    write_report(result, tmp_path / "report.html")
    assert "Unfolding" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_block_on_a_sample_takes_its_grade():
    block = np.flatnonzero(INSIDE.mask)[40]
    samples = Samples(np.r_[HOLES.coords, BOX.coords[[block]]], {"grade": np.r_[HOLES["grade"], 2.5]})
    assert SIMULATIONS["sequential"].run(samples, INSIDE, **WALLS).realizations["grade"][:, block] == pytest.approx(2.5)


@slow
def test_fits_and_cross_validation_are_those_of_the_unfolded_samples():
    assert (
        tools.Variogram(variable="grade").run(HOLES, **WALLS).model
        == tools.Variogram(variable="grade").run(flat(HOLES)).model
    )
    tool = tools.CrossValidate(variable="grade", method="Krige", model=SHORT)
    expected = tool.run(flat(HOLES)).sample_arrays["grade_error"]
    kriged = replace(KRIGE, model=SHORT).run(HOLES, INSIDE, **WALLS)
    for result in (tool.run(HOLES, **WALLS), tools.CrossValidate().run(kriged)):
        assert result.sample_arrays["grade_error"] == pytest.approx(expected) and "walls-known" in levels(result)


@slow
@pytest.mark.parametrize("tool", [tools.ErrorCurveFit, tools.NeighbourhoodAnalysis, tools.TrendDecompose])
def test_other_tools_give_what_they_give_on_unfolded_points(tool):
    tool, points = tool(variable="grade", model=SHORT), Samples(BOX.coords[INSIDE.mask])
    found = tool.run(HOLES, points if tool.uses_targets else None, **WALLS)
    expected = tool.run(flat(HOLES), flat(points) if tool.uses_targets else None)
    np.testing.assert_equal(
        (found.model, found.arrays, found.tables), (expected.model, expected.arrays, expected.tables)
    )
    assert "Unfolding" in [each.title for each in tool.sections(found)]


@slow
@pytest.mark.parametrize("targets", [BOX, Samples(BOX.coords[::7])], ids=["grid", "points"])
def test_a_store_holds_the_worlds_targets_and_goes_on_only_with_the_same_walls(targets, tmp_path):
    tool = replace(SIMULATIONS["sequential"], store=tmp_path / "run.zarr")
    replace(tool, realizations=2).run(HOLES, targets, **WALLS)
    tool.run(HOLES, targets, **WALLS)
    stored, expected = read_result(tool.store), SIMULATIONS["sequential"].run(HOLES, targets, **WALLS)
    assert np.array_equal(stored.targets.coords, targets.coords)
    assert np.array_equal(stored.realizations["grade"], expected.realizations["grade"], equal_nan=True)
    assert "walls-not-saved" in [note.code for note in tools.CrossValidate().with_settings_of(stored)[1]]
    with pytest.raises(InputError, match="other inputs"):
        tool.run(HOLES, targets, footwall=WALLS["footwall"])


@slow
def test_the_statement_has_the_tonnes_between_the_walls():
    samples, footwall, hanging_wall = datasets.synthetic_seam()
    tool = tools.Krige(variable="Cu", model="0.02 nugget + 0.3 exponential(400, 400, 15)")
    model = tool.run(
        samples, Grid((0, 0, 150), (20, 20, 2), (30, 15, 65)), footwall=footwall, hanging_wall=hanging_wall
    )
    volume = 600 * 300 * np.mean(hanging_wall.points[:, 2] - footwall.points[:, 2])
    curve = tools.GradeTonnage(cutoffs=[0], density=2).run(tools.Classify(by="spacing").run(model))
    assert curve.tables["grade_tonnage"]["tonnes_mean"][0] == pytest.approx(2 * volume, rel=0.01) and not curve.warnings


def test_blocks_outside_are_blank_unless_samples_lie_there_or_they_are_asked_for():
    def filled(samples, **settings):
        result = replace(KRIGE, **settings).run(samples, BOX, **WALLS)
        assert levels(result)["targets-outside-walls"] == "caution" and result.targets is BOX
        return np.isfinite(result.arrays["grade_estimate"])

    assert np.array_equal(filled(HOLES), FRAME.place(BOX.coords).outside < 0.001 * FRAME.thickness)
    assert filled(HOLES, outside="keep").all() and filled(holes([-0.5, 0.3, 0.7, 1.5])).all()


def test_samples_outside_can_be_left_out():
    mixed = holes([-0.5, 0.3, 0.7, 1.5])
    between, tool = FRAME.place(mixed.coords).outside < 0, replace(KRIGE, outside="leave-out")
    targets = Samples(BOX.coords[::5])
    result, expected = tool.run(mixed, targets, **WALLS), KRIGE.run(mixed._rows(between), targets, **WALLS)
    inside, found = INSIDE.mask[::5], result.arrays["grade_estimate"]
    assert found[inside] == pytest.approx(expected.arrays["grade_estimate"][inside])
    assert np.isnan(found[~inside]).mean() > 0.99 and "targets-without-coordinates" not in levels(result)
    tested = tools.CrossValidate(variable="grade", method="Krige", model=SHORT, outside="leave-out").run(mixed, **WALLS)
    assert np.array_equal(np.isfinite(tested.sample_arrays["grade_error"]), between)
    assert "unused-parameter" not in levels(tested)
    assert "unused-parameter" in levels(tool.run(mixed, targets))


@pytest.mark.parametrize(
    ("walls", "code", "level"),
    [
        ({"hanging_wall": sheet(lambda x, y: base(x, y) + np.maximum(x / 5 - 2, 0))}, "sheet-pinches-out", "caution"),
        ({"hanging_wall": sheet(lambda x, y: base(x, y) + x / 5 - 1)}, "walls-cross", "caution"),
        ({"hanging_wall": sheet(lambda x, y: base(x, y) + x / 5 - 4)}, "walls-cross", "warning"),
        ({"footwall": WALLS["hanging_wall"], "hanging_wall": WALLS["footwall"]}, "walls-swapped", "caution"),
        ({"footwall": sheet(base, y=(0, 80)), "hanging_wall": None}, "samples-beyond-walls", "caution"),
        ({"footwall": sheet(base, y=(0, 25)), "hanging_wall": None}, "samples-beyond-walls", "warning"),
    ],
)
def test_awkward_walls_give_a_note_and_keep_the_order_of_the_beds(walls, code, level):
    result = replace(KRIGE, outside="keep").run(HOLES, INSIDE, **WALLS | walls)
    assert levels(result)[code] == level and np.isfinite(result.arrays["grade_estimate"][INSIDE.mask]).all()
    heights = frame_of(**WALLS | walls).unfold(BOX.coords)[:, 2].reshape(BOX.shape[::-1])
    assert (np.diff(heights, axis=0) > 0).all()


def test_a_wall_that_ends_early_goes_on_with_the_nearest_thickness():
    short = sheet(lambda x, y: base(x, y) + 8 + x / 25, y=(0, 50))
    assert frame_of(WALLS["footwall"], short).unfold(HOLES.coords) == pytest.approx(flat(HOLES).coords, abs=0.1)


def test_the_beds_are_joined_across_a_fault():
    x, y = np.meshgrid([0.0, 50, 50, 100], [0.0, 100])
    frame = frame_of(mesh(np.stack([x, y, x * 0 + [0, 0, 10, 10]], axis=-1)), None)
    one, other = frame.unfold(np.array([[40, 50, 1.0], [60, 50, 11]]))
    assert other - one == pytest.approx([30, 0, 0], abs=1) and other[2] == pytest.approx(1) and not frame.overhang


def tube(turns):
    angle, y = np.meshgrid(np.linspace(0, 2 * np.pi * turns, 40), [0.0, 100.0])
    return mesh(np.stack([50 + 40 * np.cos(angle), y, 50 + 40 * np.sin(angle)], axis=-1))


@pytest.mark.parametrize(
    ("walls", "words"),
    [
        ({"footwall": tube(1)}, "closed solid"),
        ({"footwall": tube(0.8), "hanging_wall": None}, "overturned"),
        ({"hanging_wall": WALLS["footwall"]}, "the same surface"),
        ({"hanging_wall": sheet(lambda x, y: base(x, y) + y / 5 - 9)}, "cross"),
        ({"hanging_wall": sheet(base, x=(500, 600))}, "do not lie over one another"),
        ({"footwall": sheet(base, x=(500, 600)), "hanging_wall": None}, "same coordinate system"),
        ({"footwall": sheet(lambda x, y: 500), "hanging_wall": sheet(lambda x, y: 510)}, "No sample lies between"),
        ({"footwall": "base.stl"}, "read_surface"),
        ({"footwall": Surface(np.ones((3, 3)), [[0, 1, 2]])}, "no area"),
    ],
)
def test_walls_that_cannot_be_used_get_one_sentence(walls, words):
    with pytest.raises(InputError, match=words):
        KRIGE.run(HOLES, INSIDE, **WALLS | walls)


def test_samples_in_2d_are_refused():
    with pytest.raises(InputError, match="in 2D"):
        KRIGE.run(Samples(HOLES.coords[:, :2], HOLES.arrays), **WALLS)


@slow
def test_the_command_and_the_filter_give_the_numbers_of_python(tmp_path):
    import pyvista

    meshes = {name: pyvista.PolyData.from_regular_faces(each.points, each.triangles) for name, each in WALLS.items()}
    expected = KRIGE.run(HOLES, BOX, **WALLS)
    write_result(expected, tmp_path / "blocks.vti")
    np.savetxt(
        tmp_path / "holes.csv", np.c_[HOLES.coords, HOLES["grade"]], delimiter=",", header="x,y,z,grade", comments=""
    )
    words = ["krige", tmp_path / "holes.csv", "--variable", "grade", "--model", MODEL, "-o", tmp_path / "out.vti"]
    for name, each in meshes.items():
        each.save(tmp_path / f"{name}.vtp")
        words += ["--" + name.replace("_", "-"), tmp_path / f"{name}.vtp"]
    assert main(list(map(str, [*words, "--targets", tmp_path / "blocks.vti"]))) == 0
    filtered = filters.Krige(variable="grade", model=MODEL).apply(HOLES, BOX, **meshes)
    for arrays in (read_result(tmp_path / "out.vti").arrays, filtered):
        assert arrays["grade_estimate"] == pytest.approx(expected.arrays["grade_estimate"], nan_ok=True)

    fitted = filters.Variogram(variable="grade", model=SHORT).apply(HOLES, **meshes)
    for given, code in ((meshes, "upstream-model"), ({}, "upstream-model-unused")):
        downstream = filters.Krige(variable="grade")
        downstream.apply(fitted, INSIDE, **given)
        assert code in levels(downstream.result)
