"""What a release saved opens whole, and the work goes on from it. All the data are synthetic."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from orecast import (
    Grid,
    Samples,
    cli,
    read_result,
    read_samples,
    read_table,
    read_targets,
    tools,
)
from release import fitted_stores
from release.frozen import HERE, RELEASES, SAMPLES, load, plain

EXTRAS = {".tif": "rasterio", ".gpkg": "pyogrio", ".shp": "pyogrio"}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def saved(*names):
    """Run a test on each file of these results, with what the result held before it was saved."""
    cases = [
        pytest.param(release / file, expected, id=f"{release.name}/{file}")
        for release in RELEASES
        for name, expected in load(release, "outputs.json").items()
        for file in expected["files"]
        if name in (names or [name])
    ]
    return pytest.mark.parametrize(("file", "expected"), cases)


@pytest.fixture(autouse=True)
def extra(request):
    file = getattr(request.node, "callspec", None) and request.node.callspec.params.get("file")
    if file and file.suffix in EXTRAS:
        pytest.importorskip(EXTRAS[file.suffix])


def assert_equal(found, expected, name):
    if np.asarray(expected).dtype.kind == "f":
        # Text formats keep the digits of single precision.
        np.testing.assert_allclose(np.array(found, float), expected, rtol=2e-7, err_msg=name)
    else:
        np.testing.assert_equal(found, expected, err_msg=name)


@saved()
def test_it_opens_whole(file, expected):
    found = plain(read_result(file))
    for part in ("tool", "model", "categories", "crs"):
        assert found[part] == expected[part], part
    for part in ("parameters", "choices"):
        assert expected[part].items() <= found[part].items(), part
    assert set(expected["notes"]) <= set(found["notes"])
    for part in ("arrays", "realizations"):
        for name, values in expected[part].items():
            assert_equal(found[part][name], values, name)
    for name, values in expected["targets"].items():
        if name in ("origin", "coords", "cell", "azimuth"):
            np.testing.assert_allclose(found["targets"][name], values, rtol=0, atol=1e-6, err_msg=name)
        elif name != "holes":  # they come back as a column, and read_samples finds it
            assert found["targets"][name] == values, name


@saved("grades")
def test_a_simulation_is_reblocked(file, expected):
    blocks = tools.Reblock(cell=(20, 20, 4)).run(read_result(file))
    means = np.nanmean(np.reshape(expected["realizations"]["Cu"], (3, 2, 2, 2, 2, 2)), axis=(3, 5))
    np.testing.assert_allclose(blocks.realizations["Cu"], means.reshape(3, 8), rtol=1e-6)


@saved("reblocked")
def test_reblocked_grades_give_tonnes(file, expected, tmp_path):
    curve = tmp_path / "curve.csv"
    assert cli.main(["grade-tonnage", str(file), "--cutoffs", "0", "--density", "2.5", "-o", str(curve)]) == 0
    # One of the 32 simulated blocks was masked.
    assert read_table(curve)["tonnes_p50"] == pytest.approx([31 * 400 * 2.5])


@each_release
def test_a_saved_simulation_is_repeated_and_checked_with_its_own_settings(release):
    samples, result = read_samples(release / SAMPLES), read_result(release / "grades.vti")
    again = result.tool.run(samples, read_targets(release / "grades.vti"))
    np.testing.assert_allclose(again.realizations["Cu"], result.realizations["Cu"], rtol=1e-4)
    checked = tools.CrossValidate(folds=2).run(samples, result).tool
    assert (checked.variable, checked.model, checked.seed) == ("Cu", result.model, 5)


@saved("rocks")
def test_rock_types_serve_as_domains(file, expected):
    samples, names = read_samples(file.with_name(SAMPLES)), expected["categories"]["rock"]
    codes = {name: float(code) for code, name in names.items()}
    marked = Samples(samples.coords, {"rock": samples["rock"], "code": [codes[name] for name in samples["rock"]]})
    tool = tools.Krige(variable="code", model="1 spherical(30)", domain="rock", domain_array="rock_most_probable")
    estimates = tool.run(marked, read_result(file)).arrays["code_estimate"]
    np.testing.assert_allclose(estimates, expected["arrays"]["rock_most_probable"])


@saved("composites")
def test_composites_serve_as_samples(file, expected):
    composites = read_samples(file)
    assert list(composites.holes) == expected["targets"]["holes"]
    assert list(composites["rock"]) == expected["arrays"]["rock"]
    result = tools.Krige(variable="Cu", model="1 spherical(30)").run(composites, Samples(expected["targets"]["coords"]))
    np.testing.assert_allclose(result.arrays["Cu_estimate"], expected["arrays"]["Cu"], rtol=1e-6)


@pytest.mark.parametrize("name", ["scores.vtp", "scores.csv"])
@each_release
def test_a_fitted_transform_gives_its_scores_and_takes_them_back(release, name):
    samples, scores, fitted = read_samples(release / SAMPLES), read_samples(release / name), read_result(release / name)
    forward = tools.FlowAnamorphosis(fitted=fitted).run(samples)
    for score in ("score_1", "score_2"):
        np.testing.assert_allclose(forward.sample_arrays[score], scores[score], atol=1e-4)
    targets = Samples(scores.coords, {f"{score}_realization_1": scores[score] for score in ("score_1", "score_2")})
    back = tools.FlowAnamorphosis(fitted=fitted, inverse=True).run(samples, targets)
    for part in ("Cu", "Zn"):
        np.testing.assert_allclose(back.realizations[part][0], samples[part], rtol=1e-3)


def assert_extended(store, samples):
    """The store gains realizations, and keeps its own and its model."""
    old = read_result(store)
    before = {name: np.array(rows) for name, rows in old.realizations.items()}
    grid = Grid(old.targets.origin, old.targets.cell, old.targets.shape)
    made = replace(old.tool, store=store, realizations=5).run(samples or _three_samples(grid), grid)
    new = read_result(store)
    assert new.model == old.model
    for name, drawn in before.items():
        rows = np.array(new.realizations[name])
        np.testing.assert_array_equal(rows[: len(drawn)], drawn)
        assert len(rows) == 5 and not np.array_equal(rows[-1], rows[0])
    return made


def _three_samples(grid):
    return Samples(grid.coords[[0, 3, 9]], {"Cu": [1.0, 2.0, 4.0]})


def test_a_store_of_grades_goes_on(tmp_path):
    pytest.importorskip("zarr")
    assert_extended(shutil.copytree(HERE.parent / "runs" / "format_1" / "grades.zarr", tmp_path / "grades.zarr"), None)


@each_release
def test_a_store_of_rock_types_goes_on(release, tmp_path):
    pytest.importorskip("zarr")
    assert_extended(shutil.copytree(release / "rocks.zarr", tmp_path / "rocks.zarr"), read_samples(release / SAMPLES))


@pytest.mark.parametrize("name", fitted_stores.RUNS)
def test_a_store_with_a_fitted_model_and_unequal_lengths_goes_on_as_its_release_would(name, tmp_path):
    pytest.importorskip("zarr")
    shutil.unpack_archive(HERE / "fitted_stores_0.1.0.zip", tmp_path)
    made = assert_extended(tmp_path / f"{name}.zarr", read_samples(tmp_path / SAMPLES))
    assert "store-model-kept" in [note.code for note in made.notes]
    for variable, expected in np.load(tmp_path / f"{name}.npz").items():
        # Another processor rounds differently, which can flip a draw.
        assert np.isclose(np.array(made.realizations[variable]), expected, rtol=1e-3).mean() > 0.995
