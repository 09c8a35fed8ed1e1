"""Local anisotropy in Krige, SGSSimulate and CrossValidate, on synthetic folded seams."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from dense import drilled, noted
from folded_seams import Seam, bands
from orecast import Grid, InputError, Samples, Surface, read_result, read_samples, tools, write_result
from orecast.cli import main
from orecast.report import write_report

slow = pytest.mark.slow
SEAM, MODEL = Seam(size=320), "0.1 nugget + 0.9 exponential(200, 200, 6)"
GRID = Grid((5000, 8000, 260), (20, 40, 4), (16, 8, 20))
PLANE = Surface([[-500, -500, 250], [900, -500, -450], [900, 900, -450], [-500, 900, 250]], [[0, 1, 2], [0, 2, 3]])


@cache
def holes(seam=SEAM):
    return seam.holes()


def krige(samples, targets, anisotropy="local", guide=None, **settings):
    return tools.Krige(variable="grade", anisotropy=anisotropy, **settings).run(samples, targets, guide=guide)


def error(result, truth, name="grade_estimate"):
    return np.sqrt(np.mean((result.arrays[name] - truth["grade"]) ** 2))


def codes(result):
    return {note.code for note in result.notes}


def vectors(result, name):
    return np.column_stack([result.arrays[f"{name}_{part}"] for part in "xyz"])


@slow
@pytest.mark.parametrize("seam", [SEAM, Seam(size=320, dip=80, slant=25, seed=1), Seam(size=320, waste=True, seed=1)])
def test_angles_from_the_holes_alone_beat_one_ellipsoid(seam):
    truth = seam.truth()
    plain, local = (krige(holes(seam), Samples(truth.coords), each) for each in ("global", "local"))
    assert error(local, truth) < 0.9 * error(plain, truth) and "anisotropy-local" in codes(local)
    # The kriging variance is that of a model which suits the local axes.
    assert np.mean(local.arrays["grade_variance"]) == pytest.approx(error(local, truth) ** 2, rel=0.5)
    assert not local.warnings


@slow
def test_angles_from_samples_in_2d_beat_one_ellipsoid():
    samples, truth = bands(800, 40, 200, 1)
    plain, local = (krige(samples, Samples(truth.coords), each) for each in ("global", "local"))
    assert error(local, truth) < 0.9 * error(plain, truth)
    slopes = 40 * 2 * np.pi / 200 * np.cos(2 * np.pi * truth.coords[:, 0] / 200)
    assert np.median(np.abs(local.arrays["grade_azimuth"] % 180 - 90 + np.degrees(np.arctan(slopes)))) < 10


@slow
def test_without_folds_the_global_result_is_kept_and_the_run_says_so():
    samples = holes(Seam(size=320, amplitude=0))
    plain, local = (krige(samples, GRID, each) for each in ("global", "local"))
    assert np.array_equal(plain.arrays["grade_estimate"], local.arrays["grade_estimate"]) and local.model == plain.model
    assert noted(local, "One global ellipsoid", "gains nothing") and not np.ptp(local.arrays["grade_dip"])


@slow
def test_neither_the_order_of_the_rows_nor_the_threads_change_the_result():
    samples, order = holes(), np.random.default_rng(0).permutation(len(holes()))
    shuffled = Samples(samples.coords[order], {"grade": samples["grade"][order]}, 99 - samples.holes[order])
    first, second = krige(samples, GRID, model=MODEL, threads=1), krige(shuffled, GRID, model=MODEL, threads=2)
    assert "anisotropy-local" in codes(first)
    assert first.arrays["grade_estimate"] == pytest.approx(second.arrays["grade_estimate"])


@slow
@pytest.mark.parametrize("blocks", [(), (2, 2, 2)])
def test_a_plane_as_guide_is_a_dipping_model(blocks):
    samples, model = drilled(), "0.1 nugget + 0.9 spherical(90, 50, 8; 90{})"
    grid = Grid((3, 4, 1), (21, 23, 5), (9, 8, 4))
    tool = tools.Krige(variable="v", model=model.format(f", {-np.degrees(np.arctan(0.5))}"), discretisation=blocks)
    local = replace(tool, model=model.format(""), anisotropy="local").run(samples, grid, guide=PLANE)
    for name, values in tool.run(samples, grid).arrays.items():
        assert local.arrays[name] == pytest.approx(values, rel=1e-4, abs=1e-5), name
    assert local.arrays["v_dip"] == pytest.approx(-26.565, abs=1e-2)
    assert "anisotropy-worse" in codes(local)  # these layers are level


@slow
def test_two_walls_guide_as_their_middle_does():
    top, base, truth = SEAM.surface(0.5), SEAM.surface(-0.5), SEAM.truth()
    walls = Surface(np.r_[top.points, base.points], np.r_[top.triangles, base.triangles[:, ::-1] + len(top.points)])
    both, middle = (krige(holes(), Samples(truth.coords), guide=each, model=MODEL) for each in (walls, SEAM.surface()))
    assert error(both, truth) == pytest.approx(error(middle, truth), rel=0.02)
    assert not codes(both) & {"guide-not-a-sheet", "beyond-guide"}


@slow
def test_a_tightly_folded_guide_is_still_one_sheet():
    seam = Seam(size=320, wavelength=250, amplitude=60, strike=0, seed=4)
    places = seam.truth(300).coords
    result = krige(holes(seam), Samples(places), guide=seam.surface(), model=MODEL)
    (u, v, _), poles = (places - (5000, 8000, 300)).T, vectors(result, "grade_pole")
    slopes = seam.middle(u + 0.5, v) - seam.middle(u - 0.5, v)
    assert np.median(np.abs(poles[:, 0] / poles[:, 2] + slopes)) < 0.1 and "guide-not-a-sheet" not in codes(result)


@slow
def test_an_overturned_guide_gives_the_normal_of_its_nearest_part():
    turn, y = np.meshgrid(np.linspace(-2, 2, 41), (-50, 250))
    first = np.arange(40)[:, None, None]
    points = np.stack([100 + 60 * np.cos(turn), y, 11 + 60 * np.sin(turn)], axis=-1).reshape(-1, 3)
    guide = Surface(points, (first + np.array([[0, 1, 42], [0, 42, 41]])).reshape(-1, 3))
    targets = Samples(points[5:36] * (1, 0, 1) + (0, 100, 0))
    result = tools.Krige(variable="v", model=MODEL, anisotropy="local").run(drilled(), targets, guide=guide)
    radial = (targets.coords - (100, 100, 11)) / 60
    assert np.abs(np.sum(vectors(result, "v_pole") * radial, axis=1)).min() > 0.98
    assert "guide-not-a-sheet" in codes(result)


@slow
def test_a_model_fitted_under_arrays_is_long_along_them_and_blanks_take_a_neighbours_angles():
    samples, truth = bands(800, 40, 300)
    azimuths = 90 - np.degrees(np.arctan(40 * 2 * np.pi / 300 * np.cos(2 * np.pi * truth.coords[:, 0] / 300)))
    targets = Samples(truth.coords, {"strike": np.where(np.arange(len(truth)) < 5, np.nan, azimuths)})
    local = krige(samples, targets, azimuth_array="strike")
    assert error(local, truth) < 0.92 * error(krige(samples, targets, "global"), truth)
    assert local.arrays["grade_azimuth"][5:] == pytest.approx(azimuths[5:], abs=1e-3) and noted(
        local, "blank: 5 targets"
    )
    again = krige(samples, targets, azimuth_array="strike", model=local.model, neighbours=48)
    assert again.arrays["grade_estimate"] == pytest.approx(local.arrays["grade_estimate"])


@slow
def test_realizations_have_the_covariance_of_each_places_own_ellipsoid():
    grid, samples = Grid((0, 0), 1, (60, 30)), Samples([[-200, -200], [-200, 300]], {"v": [-1.0, 1.0]})
    azimuths = np.where(grid.coords[:, 0] < 30, 0.0, 90.0)
    settings = {"model": "1 spherical(16, 4)", "transform": "none", "mean": 0, "realizations": 64, "paths": 4}
    tool = tools.SGSSimulate(variable="v", anisotropy="local", azimuth_array=azimuths, **settings)
    cube = np.asarray(tool.run(samples, grid).realizations["v"]).reshape(64, 30, 60)
    halves = cube[:, :, :26], cube[:, :, 34:]
    gammas = [np.mean(np.diff(half, axis=axis) ** 2) / 2 for half in halves for axis in (1, 2)]
    along, across = (1.5 / length - 0.5 / length**3 for length in (16, 4))
    assert gammas == pytest.approx([along, across, across, along], rel=0.1)


@slow
def test_a_simulation_with_inferred_angles_is_closer_and_its_intervals_hold(tmp_path):
    truth = SEAM.truth()
    tool = tools.SGSSimulate(variable="grade", realizations=48)
    plain, local = (replace(tool, anisotropy=each).run(holes(), Samples(truth.coords)) for each in ("global", "local"))
    assert error(local, truth, "grade_mean") < 0.9 * error(plain, truth, "grade_mean")
    inside = (local.arrays["grade_p10"] < truth["grade"]) & (truth["grade"] < local.arrays["grade_p90"])
    assert 0.72 < inside.mean() < 0.9 and "Paths" in local.choices
    write_report(local, tmp_path / "report.html")
    assert "Local anisotropy" in (tmp_path / "report.html").read_text(encoding="utf-8")


@slow
def test_a_store_gives_the_same_realizations_and_refuses_another_guide(tmp_path):
    pytest.importorskip("zarr")
    tool = tools.SGSSimulate(variable="grade", model=MODEL, realizations=3, anisotropy="local")
    stored = pickle.loads(pickle.dumps(replace(tool, store=tmp_path / "run")))
    first, second = (each.run(holes(), GRID, guide=SEAM.surface()) for each in (tool, stored))
    assert np.array_equal(first.realizations["grade"], second.realizations["grade"])
    with pytest.raises(InputError, match="further inputs"):
        stored.run(holes(), GRID, guide=SEAM.surface(0.5))


@slow
@pytest.mark.parametrize(
    "tool",
    [
        tools.Krige(variable="grade", discretisation=(2, 2, 1)),
        tools.SGSSimulate(variable="grade", realizations=2, block_grades=True, discretisation=(2, 1, 1)),
    ],
)
def test_each_domain_has_angles_of_its_own(tool):
    folded, level = holes(), holes(Seam(size=320, amplitude=0))
    columns = {"grade": np.r_[folded["grade"], level["grade"]], "unit": np.repeat([1, 2], [len(folded), len(level)])}
    samples = Samples(np.r_[folded.coords, level.coords + (0, 0, 60)], columns, np.r_[folded.holes, level.holes])
    grid = Grid(GRID.origin, (20, 40, 8), (16, 8, 14))
    units = np.where(grid.coords[:, 2] < 345, 1, 2)
    tool = replace(tool, model=MODEL, domain="unit", domain_array=units, soft_boundaries="20", anisotropy="local")
    result = tool.run(samples, grid)
    upward = result.arrays["grade_pole_z"]
    assert upward[units == 2] == pytest.approx(1) and 0.75 < upward[units == 1].min() < 0.9
    assert "Local anisotropy" in [each.title for each in result.tool.sections(result)]


@slow
def test_cross_validation_takes_the_guide_of_a_run_and_angles_from_the_samples():
    def miss(result):
        return np.sqrt(np.mean(result.sample_arrays["grade_error"] ** 2))

    tool, samples = tools.CrossValidate(method="Krige", variable="grade", model=MODEL, folds=2), holes()
    guided = tools.CrossValidate(folds=2).run(samples, krige(samples, GRID, guide=SEAM.surface(), model=MODEL))
    assert miss(guided) < 0.85 * miss(tool.run(samples)) and "guide-known" in codes(guided)

    local = replace(tool, anisotropy="local", azimuth_array="a", model="0.1 nugget + 0.9 exponential(200, 50, 6)")
    with pytest.raises(InputError, match="need angles too"):
        local.run(samples)
    turned = Samples(samples.coords, {**samples.arrays, "a": np.full(len(samples), 20.0)}, samples.holes)
    plain = replace(tool, model="0.1 nugget + 0.9 exponential(200, 50, 6; 20)")
    # Not exactly, as ties between the samples above and below a target may go either way.
    assert miss(local.run(turned)) == pytest.approx(miss(plain.run(samples)), rel=0.005)


@slow
def test_the_command_saves_vectors_for_glyphs_and_a_report(tmp_path, monkeypatch):
    pyvista = pytest.importorskip("pyvista")
    monkeypatch.chdir(tmp_path)
    table = np.c_[holes().holes, holes().coords, holes()["grade"]]
    np.savetxt("holes.csv", table, delimiter=",", header="hole,x,y,z,grade", comments="")
    pyvista.PolyData.from_regular_faces(np.array(SEAM.surface().points), np.array(SEAM.surface().triangles)).save(
        "seam.vtp"
    )
    words = "krige holes.csv --variable grade --cell 20 40 4 --anisotropy local --guide seam.vtp -o out.vti"
    assert main([*words.split(), "--model", MODEL, "--report", "out.html"]) == 0
    saved = read_result("out.vti")
    assert pyvista.read("out.vti")["grade_pole"] == pytest.approx(np.nan_to_num(vectors(saved, "grade_pole")))
    assert "grade_pole_0" not in {**saved.arrays, **saved.target_arrays}
    write_result(saved, "out.csv")
    assert "grade_third_angle" in read_samples("out.csv")
    assert "Dip of the layers" in (tmp_path / "out.html").read_text(encoding="utf-8")
    checked = tools.CrossValidate(folds=2).run(holes(), saved)
    assert "guide-not-saved" in codes(checked)


@pytest.mark.parametrize(
    ("settings", "guide", "words"),
    [
        ({"engine": "turning-bands"}, None, "Turning bands cannot"),
        ({"trend": True}, None, "turn trend off"),
        ({"azimuth_array": "a"}, PLANE, "keep one"),
        ({"dip_array": "a"}, None, "without an azimuth_array"),
        ({"azimuth_array": "b"}, None, "no array 'b'"),
        ({"azimuth_array": [1, 2, 3]}, None, "3 values for 2 targets"),
        ({"azimuth_array": "a", "dip_array": "a"}, None, "dip_array holds 120"),
        ({"azimuth_array": [0, -999]}, None, "holds -999"),
        ({"azimuth_array": [np.nan, np.nan]}, None, "No target has"),
        ({}, "seam.stl", "The guide is a str"),
        ({}, Surface(PLANE.points + 1e6, PLANE.triangles), "same coordinate system"),
    ],
)
def test_what_cannot_work_is_refused_in_a_sentence(settings, guide, words):
    targets = Samples([[50, 50, 5], [60, 60, 5]], {"a": [0, 120]})
    with pytest.raises(InputError, match=words):
        tools.SGSSimulate(variable="v", anisotropy="local", **settings).run(drilled(holes=5), targets, guide=guide)


@pytest.mark.parametrize(
    ("settings", "guide", "words"),
    [
        ({"model": MODEL}, PLANE, "guide surface is unused"),
        ({"model": MODEL, "anisotropy": "local"}, None, "fewer than 12 holes"),
        ({"model": "1 spherical(50)", "anisotropy": "local"}, None, "same range in all directions"),
    ],
)
def test_a_run_says_why_it_stays_global(settings, guide, words):
    result = tools.Krige(variable="v", **settings).run(drilled(holes=5), Samples([[50, 50, 5]]), guide=guide)
    assert noted(result, words)
