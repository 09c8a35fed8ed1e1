"""Saved results, read back for the tools that take realizations."""

import json

import numpy as np
import pytest
import pyvista
from numpy.testing import assert_allclose, assert_array_equal

from dense import drilled, noted
from every_tool import drawn
from orecast import Grid, InputError, Samples, read_result, read_samples, read_targets, tools, write_result
from orecast.cli import main

MODEL = "0.1 nugget + 0.9 spherical(60)"
MASK = np.arange(24) % 5 > 0
TARGETS = {
    "blocks": Grid((512000.25, 7012000.25, 0), (5, 4, 1), (2, 3, 4), mask=MASK),
    "turned": Grid((1000, 2000, 0), 5, (2, 3, 4), 33.3, MASK),
    "plan": Grid((0, 0), (0.1, 0.3), (6, 4), 90, MASK),
    "points": Samples(np.arange(72).reshape(24, 3), {"Easting": np.zeros(24), "Northing": np.ones(24)}),
}


@pytest.mark.parametrize(
    ("kind", "suffix"),
    [
        ("blocks", ".vti"),
        *((kind, suffix) for kind in ("blocks", "turned", "plan") for suffix in (".vts", ".vtu", ".csv")),
        *(("points", suffix) for suffix in (".vtp", ".vtu", ".csv")),
    ],
)
def test_every_format_gives_back_the_realizations_in_their_places(kind, suffix, tmp_path):
    targets = TARGETS[kind]
    values = np.random.default_rng(0).lognormal(size=(12, 24))
    saved = drawn(values if kind == "points" else np.where(MASK, values, np.nan), targets, Cu_mean=values[0])
    write_result(saved, tmp_path / f"model{suffix}", realizations=True)
    found = read_result(tmp_path / f"model{suffix}")
    assert_array_equal(found.realizations["Cu"], saved.realizations["Cu"])
    assert_array_equal(found.targets.coords, targets.coords)
    assert (found.tool, list(found.arrays), repr(found.targets)[:6]) == (saved.tool, ["Cu_mean"], repr(targets)[:6])
    tool = tools.GradeTonnage(cutoffs=[1], volume=3)
    np.testing.assert_equal(tool.run(found).tables, tool.run(saved).tables)


def test_a_table_is_blocks_in_any_row_order_but_only_with_a_sound_record(tmp_path):
    path, sidecar = tmp_path / "model.csv", tmp_path / "model.csv.json"
    write_result(drawn([[1, 2, 3], [4, 5, 6]]), path, realizations=True)
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([header, rows[2], rows[0]]))
    assert_array_equal(read_result(path).realizations["Cu"], [[1, np.nan, 3], [4, np.nan, 6]])
    path.write_text("\n".join([header.replace("_2", "_3"), rows[0], rows[0]]))
    twice = read_result(path)
    assert isinstance(twice.targets, Samples) and noted(tools.GradeTonnage(volume=1).run(twice), "2 of the first 3")
    for text, words in (("{", "damaged"), (json.dumps({"format": 99}), "newer Orecast")):
        sidecar.write_text(text)
        with pytest.raises(InputError, match=words):
            read_result(path)
    sidecar.unlink()
    assert read_result(path).realizations["Cu"].shape == (2, 2)


@pytest.mark.parametrize("name", ["blocks.vti", "points.vtp"])
def test_simulating_on_an_earlier_output_leaves_none_of_its_realizations(name, tmp_path):
    grid, path = Grid.around(drilled(), (100, 100, 12)), tmp_path / name
    old = tools.SGSSimulate(variable="v", model=MODEL, decluster=False, realizations=5, cutoffs=[1])
    write_result(old.run(drilled(), grid if "blocks" in name else Samples(grid.coords)), path, realizations=True)
    new = tools.SGSSimulate(variable="v", model=MODEL, decluster=False, realizations=2, seed=2).run(
        drilled(), read_targets(path)
    )
    write_result(new, path, realizations=True)
    assert_array_equal(read_result(path).realizations["v"], new.realizations["v"])
    assert "blocks" not in name or not read_result(path).target_arrays


@pytest.mark.parametrize("suffix", [".vti", ".csv"])
def test_commands_carry_density_and_zones_from_the_targets_to_the_curve(suffix, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    samples = drilled()
    np.savetxt(
        "holes.csv", np.c_[samples.coords, samples["v"], samples.holes], "%g", ",", header="X,Y,Z,v,BHID", comments=""
    )
    blocks = pyvista.ImageData(dimensions=(6, 5, 4), spacing=(40, 50, 8))
    blocks["rho"], blocks["rock"] = np.linspace(2, 3, 60), np.where(np.arange(60) < 40, "=1+1", "ore")
    blocks.save("blocks.vti")

    def command(text, status=0):
        words = {"MODEL": f"model{suffix}", "SMU": f"smu{suffix}", "VARIOGRAM": MODEL}
        assert main([words.get(word, word) for word in text.split()]) == status
        return "".join(capsys.readouterr())

    command("sgs-simulate holes.csv --variable v --realizations 4 --model VARIOGRAM --targets blocks.vti -o MODEL")
    command("reblock MODEL --cell 80 100 16 --density rho --zone rock -o SMU")
    said = command(
        "grade-tonnage SMU --cutoffs -1 0.5 --density rho --zone rock --grade-unit % -o curve.csv "
        "--output-by-realization each.csv"
    )
    each = np.genfromtxt("each.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    assert_allclose(each["tonnes"][:4], 16_000 * 60 * 2.5, rtol=1e-6)
    metal = 160 * read_result(f"model{suffix}").realizations["v"] @ blocks["rho"]
    assert_allclose(each["metal"][:4], metal, rtol=1e-6)
    assert set(each["zone"]) == {"(all)", "'=1+1", "ore"} and "not reblocked" not in said
    assert "not reblocked" in command("grade-tonnage MODEL --density 2.1 -o curve.csv")
    assert "name it in Reblock too" in command("grade-tonnage SMU --density sg -o curve.csv", 2)
    assert "holds no realizations" in command("reblock blocks.vti -o SMU", 2)
    assert "would be overwritten" in command("reblock MODEL -o MODEL", 2)
    assert "two outputs" in command("grade-tonnage SMU -o a.csv --output-by-realization a.csv", 2)
    said = command("cross-validate holes.csv --simulation MODEL --folds 2 --no-decluster --output-samples cv.csv")
    expected = tools.CrossValidate(variable="v", realizations=4, model=MODEL, folds=2, decluster=False)
    errors = expected.run(read_samples("holes.csv")).sample_arrays["v_error"]
    assert_array_equal(read_samples("cv.csv")["v_error"], errors)
    assert "90% intervals hold" in said
