"""Domains from wireframes, against volumes that are known on paper or from Qhull. All data are synthetic."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.spatial import ConvexHull, HalfspaceIntersection

from orecast import Cancelled, Grid, InputError, Samples, Surface, read_result, read_samples, read_surface, tools
from orecast.cli import main
from orecast.data.surface import prism
from orecast.framework.chaining import as_samples
from orecast.report import write_report
from wireframes import box, joined, octahedron, write_obj

UTM = np.array([512000.0, 7012000.0, 300.0])
GRID = Grid((0, 0, 0), 10, (6, 6, 6))
MODEL = "1 spherical(40)"


def flag(wireframes, grid=GRID, samples=None, **options):
    samples = Samples(np.add(grid.origin, np.eye(3)[:, : grid.dims])) if samples is None else samples
    return tools.WireframeDomains(**options).run(samples, grid, wireframes=wireframes)


def volumes(result):
    """From the arrays, which are what later tools add up."""
    size, start = np.prod(result.targets.cell), "domain_share_"
    shares = {name.removeprefix(start): each for name, each in result.arrays.items() if name.startswith(start)}
    return {name: size * np.nansum(each, dtype=float) for name, each in shares.items()}


def codes(result, level=None):
    return {note.code for note in result.notes if level in (None, note.level)}


def turned(solid, dip, strike, about=(30, 30, 30)):
    (a, b), (c, d) = ((np.cos(each), np.sin(each)) for each in np.radians([dip, strike]))
    turn = np.array([[a, 0, b], [0, 1, 0], [-b, 0, a]]) @ np.array([[c, d, 0], [-d, c, 0], [0, 0, 1]])
    return Surface((solid.points - about) @ turn + about, solid.triangles)


def plane(level, slope=0.0, east=70):
    corners = [(x, y, level + slope * (x - 30)) for y in (-10, 70) for x in (-10, east)]
    return Surface(corners, [(0, 1, 3), (0, 2, 3)])


def shared_volume(*solids, inside):
    faces = np.vstack([ConvexHull(each.points).equations for each in solids])
    return ConvexHull(HalfspaceIntersection(faces, np.array(inside, float)).intersections).volume


@pytest.mark.parametrize(("dip", "strike", "azimuth"), [(0, 0, 0), (0, 90, 0), (90, 0, 0), (2, 1, 0), (35, 20, 50)])
def test_a_thin_vein_has_its_own_volume_at_any_attitude(dip, strike, azimuth):
    grid, vein = Grid(UTM, 10, GRID.shape, azimuth), turned(box((32, 13, 12), (32.3, 48, 49)), dip, strike)
    result = flag({"vein": Surface(vein.points @ grid.axes + UTM, vein.triangles)}, grid, keep="vein")
    assert volumes(result)["vein"] == pytest.approx(0.3 * 35 * 37, rel=1e-4)
    assert result.tables["solids"]["own_volume"] == pytest.approx([0.3 * 35 * 37])
    assert (result.arrays["domain"][result.targets.mask] == 1).all()
    assert codes(result, "caution") == {"targets-thinly-filled"}


def test_each_block_has_the_share_that_qhull_finds():
    solid = octahedron(np.array([28.0, 31, 33]), 24)
    shares = flag({"ore": solid}).arrays["domain_share_ore"]
    rows = np.flatnonzero(np.abs(GRID.coords - (28, 31, 33)).sum(axis=1) < 23)
    exact = [shared_volume(solid, box(each - 5, each + 5), inside=each) / 1000 for each in GRID.coords[rows]]
    np.testing.assert_allclose(shares[rows], exact, atol=1e-5)


@pytest.mark.parametrize(("dip", "strike"), [(0, 0), (3, 2), (40, 25)])
def test_thin_solids_that_touch_or_lie_in_one_another_keep_their_volumes(dip, strike):
    walls = {"wall": (24, 32), "vein": (32, 32.3), "halo": (31, 33)}
    solids = {name: turned(box((x, 15, 14), (to, 45, 44)), dip, strike) for name, (x, to) in walls.items()}
    found = volumes(flag(solids))
    assert [found[name] for name in walls] == pytest.approx([8 * 900, 0.3 * 900, 0.7 * 900], rel=0.005)
    assert sum(found.values()) == pytest.approx(60**3)


def test_the_earlier_solid_takes_an_overlap():
    first, second = octahedron(np.array([25.0, 31, 28]), 21), turned(box((22, 14, 17), (47, 44, 41)), 20, 30)
    both = shared_volume(first, second, inside=(30, 30, 30))
    result = flag({"a": first, "b": second})
    assert [volumes(result)[name] for name in "ab"] == pytest.approx([4 / 3 * 21**3, 18000 - both], rel=0.005)
    assert result.tables["domains"]["volume_taken_by_earlier_rules"][1] == pytest.approx(both, rel=0.01)
    assert volumes(flag({"a": first, "b": second}, domains="b; a"))["b"] == pytest.approx(18000, rel=1e-4)


def test_surfaces_part_a_solid_and_the_air_is_masked():
    wireframes = {"ground": plane(44, 0.1), "base": plane(33), "lode": box((12, 12, 7), (48, 48, 70))}
    rules = "Air = above ground; oxide = inside lode and above base; fresh = inside lode"
    samples = Samples([(30, 30, 50), (30, 30, 40), (30, 30, 20), (5, 5, 20), (np.nan, 0, 0)])
    result = flag(wireframes, samples=samples, domains=rules, outside="waste")
    wanted = {"oxide": 36**2 * 11, "fresh": 36**2 * 26, "waste": 60**2 * 44 - 36**2 * 37}
    assert volumes(result) == pytest.approx(wanted, rel=0.002)
    assert 1000 * np.nansum(result.arrays["kept_share"]) == pytest.approx(60**2 * 44)
    assert not result.targets.mask[-36:].any() and "samples-in-air" in codes(result)
    assert as_samples(result)["domain"].tolist() == ["Air", "oxide", "fresh", "waste", ""]


def test_surfaces_that_cross_or_end_are_noted():
    result = flag({"a": plane(30, 0.5), "b": plane(30)}, domains="top = above a; middle = above b")
    assert volumes(result)["middle"] == pytest.approx(60 * 30 * 15 / 2, rel=0.005)
    assert "surfaces-cross" in codes(result)
    samples = Samples([(25, 70, 40), (26, 30, 40)])
    short = flag({"a": plane(30, east=25)}, samples=samples, domains="top = above a; base = below a")
    assert volumes(short) == pytest.approx({"top": 45000, "base": 45000, "outside": 126000}, rel=1e-4)
    assert as_samples(short)["domain"].tolist() == ["top", "outside"]
    assert {"samples-beyond-surface", "targets-beyond-surface"} <= codes(short)


def test_an_overhang_is_under_its_top():
    profile = [(-10, 20), (40, 20), (20, 40), (70, 40)]
    strips = [each for k in (0, 2, 4) for each in ((k, k + 2, k + 3), (k, k + 3, k + 1))]
    cliff = Surface([(x, y, z) for x, z in profile for y in (-10, 70)], strips)
    result = flag({"cliff": cliff}, domains="rock = below cliff")
    assert volumes(result)["rock"] == pytest.approx(60 * (20 * 20 + 40 * 40), rel=0.001)
    assert "targets-topography-folded" in codes(result)


def test_cavities_overlapping_parts_and_triangles_that_face_any_way():
    outer, inner = box((3, 3, 3), (47, 47, 47)), ((12, 12, 4), (33, 33, 33))
    assert volumes(flag(joined(outer, box(*inner, -1))))["wireframe"] == pytest.approx(44**3 - 21 * 21 * 29)
    assert volumes(flag(joined(outer, box(*inner))))["wireframe"] == pytest.approx(44**3, rel=0.005)
    vein = box((32, 13, 12), (32.3, 48, 49))
    mixed = Surface(vein.points, [each[:: 1 if row % 3 else -1] for row, each in enumerate(vein.triangles)])
    assert volumes(flag(mixed))["wireframe"] == pytest.approx(0.3 * 35 * 37, rel=1e-4)


def test_a_small_gap_is_closed_and_a_large_one_refused():
    points = np.random.default_rng(1).normal(size=(300, 3))
    hull = ConvexHull(30 + 25 * points / np.linalg.norm(points, axis=1)[:, None])
    holed = Surface(hull.points, hull.simplices[1:])
    result = flag({"ore": holed})
    assert volumes(result)["ore"] == pytest.approx(hull.volume, rel=1e-5) and "targets-solid-closed" in codes(result)
    model, samples = tools.BlockModel(origin=(0, 0, 0), cell=3, shape=20), Samples(np.eye(3))
    masks = [model.run(samples, solid=each).targets.mask for each in (holed, Surface(hull.points, hull.simplices))]
    np.testing.assert_array_equal(*masks)
    with pytest.raises(InputError, match=r"ore is open.*too large a gap.*above ore"):
        flag({"ore": Surface(hull.points, hull.simplices[60:])})


def test_points_on_corners_edges_and_faces_are_flagged_as_the_centres_of_blocks_are():
    grid, solid = Grid((0, 0, 0), 1, (11, 11, 11)), joined(octahedron(np.full(3, 5.5), 4))
    points = Samples(grid.coords)
    result = tools.WireframeDomains().run(points, points, wireframes=solid)
    mask = tools.BlockModel(origin=grid.origin, cell=1, shape=11).run(points, solid=solid).targets.mask
    np.testing.assert_array_equal(result.sample_arrays["domain"] == 1, mask)
    assert list(result.arrays) == ["domain"]


def test_polygons_with_a_hole_give_areas_in_plan():
    def ring(low, high, east=0):
        return np.array([(low + east, low), (high + east, low), (high + east, high), (low + east, high)], float)

    lease = prism([[ring(0, 10), ring(4, 6)], [ring(0, 10, 20)]])
    result = flag({"lease": lease}, Grid((-1.2, -1.3), 3, (12, 5)), Samples([(5, 5), (25, 5)]))
    assert volumes(result)["lease"] == pytest.approx(196, rel=1e-5)
    assert result.tables["solids"]["own_volume"] == pytest.approx([196])
    assert result.sample_arrays["domain"].tolist() == [2, 1]


ORE = {"ore": box((12, 0, 0), (37, 60, 60))}


@pytest.mark.parametrize(
    ("wireframes", "options", "message"),
    [
        (None, {}, "wireframes is missing"),
        ({}, {}, "at least one"),
        ("ore.stl", {}, "read_surface"),
        ({"a": ORE["ore"], "A": ORE["ore"]}, {}, "Two wireframes"),
        (ORE, {"domains": "x = inside oer"}, "use one of 'ore'"),
        (ORE, {"domains": "x = near ore"}, "cannot be read"),
        (ORE, {"keep": "vein"}, "no domain 'vein'"),
        (ORE, {"outside": "none"}, "as a blank"),
        (ORE, {"samples": Samples([(1, 1)]), "grid": Grid((0, 0), 10, 6)}, "no z"),
        (Surface([(9, 0, 0), (9, 60, 0), (9, 0, 60)], [(0, 1, 2)]), {"domains": "x = above"}, "upright"),
        ({"far": box(UTM, UTM + 9)}, {}, "x 512000 to 512009"),
        ({"plan": prism([[np.array([(0, 0), (9, 0), (0, 9)])]])}, {"domains": "x = above plan"}, "no above or below"),
    ],
)
def test_bad_input_gets_one_sentence(wireframes, options, message):
    with pytest.raises(InputError, match=message):
        flag(wireframes, **options)


def test_a_solid_that_is_far_away_or_reaches_beyond_the_blocks_is_named():
    result = flag({"tall": box((10, 10, 0), (20, 20, 120)), "far": box(UTM, UTM + 9)})
    assert [note.subject for note in result.warnings] == ["far"]
    assert any("only 50% of the solid tall" in note for note in result.notes)


def test_other_systems_too_many_blocks_and_cancelling_stop_the_run():
    first, second = (replace(ORE["ore"], crs=f"EPSG:{code}") for code in (32633, 32634))
    with pytest.raises(InputError, match="reproject"):
        flag({"a": first, "b": second})
    with pytest.raises(InputError, match="use larger blocks"):
        flag(ORE, Grid((0, 0, 0), 1, 10_000))
    seen = []
    with pytest.raises(Cancelled):
        run = partial(tools.WireframeDomains().run, Samples(np.eye(3)), GRID, wireframes=ORE)
        run(progress=lambda share, _: seen.append(share), cancel=lambda: seen[-1] > 0.4)
    assert seen[-1] < 0.7 and (np.diff(seen) > -1e-9).all()


@pytest.mark.slow
def test_the_babbitt_solid_is_closed_and_has_the_volume_that_vtk_finds(test_data):
    import pyvista

    path = test_data / "data" / "babbitt" / "Mpz.stl"
    solid = read_surface(path)
    corners = Samples(solid.points[::50])
    result = flag(solid, Grid.around(corners, (300, 300, 60), azimuth=327, padding=900), corners)
    near_zero = pyvista.PolyData.from_regular_faces(solid.points - solid.points.mean(axis=0), solid.triangles)
    assert volumes(result)["Mpz"] == pytest.approx(near_zero.volume, rel=1e-4)
    assert "targets-solid-closed" in codes(result) and not result.warnings


def graded(solid, **options):
    """Kriged with a grade of 5 in the solid and 1 outside it."""
    places = np.random.default_rng(2).uniform(0, 60, (80, 3))
    low, high = solid.points[:, 0].min(), solid.points[:, 0].max()
    places[:30, 0] = (low + high) / 2
    grades = np.where((places[:, 0] > low) & (places[:, 0] < high), 5.0, 1.0) + np.linspace(0, 1e-6, 80)
    flagged = flag({"ore": solid}, samples=Samples(places, {"Cu": grades}), **options)
    return flagged, tools.Krige(variable="Cu", domain="domain", model=MODEL).run(flagged, flagged)


def stated(model):
    result = tools.ResourceStatement(density=2, units="%", domain="domain").run(model)
    table = result.tables["statement"]
    rows = np.flatnonzero(table["class"] == "all")
    return result, {table["domain"][row]: (table["tonnes"][row], table["Cu_grade_pct"][row]) for row in rows}


def test_tonnes_are_shared_among_the_domains_at_the_grade_of_each_block():
    _, kriged = graded(ORE["ore"])
    result, rows = stated(kriged)
    assert rows["ore"] == pytest.approx((2 * 25 * 3600, 5), rel=1e-5)
    assert rows["outside"] == pytest.approx((2 * 35 * 3600, (30 * 1 + 5 * 5) / 35), rel=1e-5)
    assert result.arrays["tonnes_ore"][:6] == pytest.approx([0, 1600, 2000, 1400, 0, 0])
    for model in (kriged, tools.Reblock(cell=(20, 30, 40)).run(kriged)):
        curve = tools.GradeTonnage(cutoffs=[0], density=2, zone="domain").run(model)
        table = curve.tables["grade_tonnage"]
        assert ("domains-diluted" in codes(curve)) == (model is not kriged)
        found = dict(zip(table["zone"], table["tonnes_mean"], strict=True))
        assert found == pytest.approx({"(all)": 432000, "ore": 180000, "outside": 252000})


def test_a_thin_vein_is_warned_of_until_it_is_kept_alone():
    vein = box((32, 0, 0), (33, 60, 60))
    flagged, kriged = graded(vein)
    assert "targets-domain-scattered" in codes(flagged)
    assert "minor-parts-grade" in codes(stated(kriged)[0], "warning")
    assert "minor-parts-grade" in codes(tools.GradeTonnage().run(kriged), "warning")
    result, rows = stated(graded(vein, keep="ore")[1])
    assert rows["ore"] == rows["(all)"] == pytest.approx((7200, 5), rel=1e-5)
    assert "minor-parts-grade" not in codes(result)


def test_waste_that_takes_the_grade_of_ore_above_a_cutoff_is_warned_of():
    _, kriged = graded(ORE["ore"])
    assert "minor-parts-grade" in codes(tools.GradeTonnage(cutoffs=[3]).run(kriged), "warning")
    _, kriged = graded(box((10, 0, 0), (39.9, 60, 60)))
    assert "minor-parts-grade" not in codes(tools.GradeTonnage(cutoffs=[3]).run(kriged), "warning")


def test_the_targets_alone_keep_their_partial_volumes_and_a_second_flagging_replaces_them():
    flagged, _ = graded(ORE["ore"], keep="ore")
    kriged = tools.Krige(variable="Cu", domain="domain", model=MODEL).run(flagged, flagged.targets)
    assert stated(kriged)[1]["ore"] == pytest.approx((180000, 5), rel=1e-5)
    again = tools.WireframeDomains(keep="lode").run(flagged, flagged, wireframes={"lode": ORE["ore"]})
    assert "domain_share_ore" not in again.target_arrays and volumes(again) == pytest.approx({"lode": 90000})
    thin = graded(box((32, 0, 0), (33, 60, 60)), keep="ore")[0]
    assert "targets-partial-already" in codes(flag(ORE, thin.targets), "warning")


@pytest.mark.slow
@pytest.mark.parametrize("block_grades", [False, True])
def test_a_simulation_in_a_store_counts_the_partial_volumes(block_grades, tmp_path):
    flagged, _ = graded(ORE["ore"])
    tool = tools.SGSSimulate(
        variable="Cu",
        domain="domain",
        model=MODEL,
        realizations=3,
        store=tmp_path / "run.zarr",
        block_grades=block_grades,
    )
    for model in (tool.run(flagged, flagged), read_result(tmp_path / "run.zarr")):
        assert stated(model)[1]["ore"] == pytest.approx((180000, 5), rel=1e-5)


COLLARS = Samples([(10, 30, 60), (30, 30, 60)], holes=["A", "B"])
SURVEYS = {"hole": ["A", "B"], "depth": [0, 0], "azimuth": [90, 0], "dip": [-60, -90]}
ASSAYS = {"hole": ["A", "A", "B", "B"], "from": [0, 30, 0, 20], "to": [30, 60, 20, 50], "Cu": [1.0, 3, 2, 4]}


def test_composites_break_at_a_thin_vein_and_a_surface_and_keep_their_metal():
    wireframes = {"vein": box((22, 0, 0), (22.2, 60, 60)), "base": plane(40.02)}
    tool = tools.DrillHoles(length=10, domains="vein; oxide = above base", outside="fresh")
    made = tool.run(COLLARS, intervals=ASSAYS, surveys=SURVEYS, wireframes=wireframes).targets
    base = 19.98 / np.sin(np.pi / 3)
    # In B the surface is within rounding of the end of an assay.
    assert made["to"] == pytest.approx([10, base, 24, 24.4, 34.4, 44.4, 54.4, 60, 10, 20, 30, 40, 50], abs=1e-4)
    assert made["domain"].tolist() == [*["oxide"] * 2, "fresh", "vein", *["fresh"] * 4, *["oxide"] * 2, *["fresh"] * 3]
    assert made["Cu"] @ made["length"] == pytest.approx(280)
    again = flag(wireframes, samples=made, domains=tool.domains, outside="fresh")
    assert not {"samples-flagged-anew", "composites-cross-wireframes"} & codes(again)
    unbroken = tools.DrillHoles(length=10).run(COLLARS, intervals=ASSAYS, surveys=SURVEYS)
    assert "composites-cross-wireframes" in codes(flag(ORE, samples=unbroken))


def test_a_curved_hole_breaks_where_it_meets_the_surface():
    surveys = {"hole": ["A", "A"], "depth": [0, 60], "azimuth": [90, 90], "dip": [-80, -50]}
    tool = tools.DrillHoles(length=0, domains="oxide = above")
    result = tool.run(COLLARS, intervals=ASSAYS, surveys=surveys, wireframes=plane(25))
    assert result.segments[1, 1, 2] == pytest.approx(25, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".csv", ".vts", ".gpkg", ".gslib"])
def test_commands_chain_through_files_on_a_rotated_model_with_awkward_names(suffix, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples, name = graded(ORE["ore"])[0].samples, "+Não"
    np.savetxt("s.csv", np.c_[samples.coords, samples["Cu"]], delimiter=",", header="X,Y,Z,Cu", comments="")
    write_obj(ORE["ore"], "ore.obj")
    for command in (
        f"wireframe-domains s.csv --wireframes {name}=ore.obj --cell 9 9 9 --azimuth 30 --padding 20 --keep {name} "
        f"-o blocks{suffix} --output-samples flagged.csv",
        f"krige flagged.csv --variable Cu --domain domain --targets blocks{suffix} -o kriged{suffix}",
    ):
        assert main([*command.split(), *["--model", MODEL] * command.startswith("krige")]) == 0
    assert set(read_samples("flagged.csv")["domain"]) == {name, "outside"}
    assert stated(read_result(f"kriged{suffix}"))[1][name] == pytest.approx((180000, 5), rel=1e-5)


@pytest.mark.slow
def test_names_stay_text_in_the_report(tmp_path):
    write_report(flag({"<script>alert(1)</script>": ORE["ore"]}), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page and "Partial volumes" in page and "<img" in page
