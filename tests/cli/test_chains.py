"""Commands that take further files, and those that build on each other's outputs."""

from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal

from orecast import read_result, read_samples, tools
from orecast.cli import main

MODEL = "1 spherical(40)"
SETTINGS = {"model": MODEL, "transform": "none", "realizations": 3}
OPTIONS = ["--model", MODEL, "--transform", "none", "--realizations", "3"]


@pytest.fixture(autouse=True)
def holes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(3)
    rows = np.column_stack([random.random((80, 2)) * 100, random.lognormal(size=(80, 2))])
    lines = (",".join([*map(str, row), "Minério" if row[0] > 50 else "Waste"]) for row in rows.tolist())
    Path("holes.csv").write_text("\n".join(["X,Y,Cu,Zn,Rock", *lines]), encoding="utf-8")
    return read_samples("holes.csv")


def run(*arguments):
    assert main([word for each in arguments for word in (each.split() if isinstance(each, str) else each)]) == 0


def refusal(command, capsys):
    capsys.readouterr()
    assert main(command.split()) == 2
    return capsys.readouterr().err


def transformed_back(holes):
    scores, model = tools.FlowAnamorphosis(variables=["Cu", "Zn"]).run(holes), tools.BlockModel(cell=20).run(holes)
    for name in ("score_1", "score_2"):
        model = tools.SGSSimulate(variable=name, **SETTINGS).run(scores, model)
    return tools.FlowAnamorphosis(inverse=True).run(scores, model).realizations


@pytest.mark.parametrize(("points", "blocks"), [("vtp", "vti"), ("csv", "csv"), ("csv", "vtu")])
def test_scores_are_simulated_one_by_one_and_transformed_back_by_files(points, blocks, holes):
    run(f"flow-anamorphosis holes.csv --variables Cu Zn -o scores.{points}")
    run(f"sgs-simulate scores.{points} --variable score_1 --cell 20 -o 1.{blocks}", OPTIONS)
    run(f"sgs-simulate scores.{points} --variable score_2 --targets 1.{blocks} -o 2.{blocks}", OPTIONS)
    run(f"flow-anamorphosis holes.csv --inverse --targets 2.{blocks} -o parts.{blocks}")
    saved, expected = read_result(f"parts.{blocks}").realizations, transformed_back(holes)
    assert list(saved) == ["Cu", "Zn"]
    assert_allclose(list(saved.values()), list(expected.values()), rtol=1e-4)


def test_scores_pass_from_store_to_store(holes):
    run("flow-anamorphosis holes.csv --variables Cu,Zn -o scores.csv")
    run("sgs-simulate scores.csv --variable score_1 --cell 20 --store 1.zarr", OPTIONS)
    run("sgs-simulate scores.csv --variable score_2 --targets 1.zarr --store 2.zarr", OPTIONS)
    run("flow-anamorphosis holes.csv --inverse --fitted scores.csv --targets 2.zarr -o parts.vti")
    assert_allclose(read_result("parts.vti").realizations["Zn"], transformed_back(holes)["Zn"], rtol=1e-4)


def test_a_transform_is_asked_for_plainly(capsys):
    run("flow-anamorphosis holes.csv --variables Cu Zn -o scores.vtp")
    for options, words in (
        ("--variables Cu Zn --targets holes.csv -o a.csv", "leave --targets out"),
        ("--fitted holes.csv -o a.csv", "holds no fitted transform"),
        ("--fitted scores.vtp -o scores.vtp", "is an input"),
        ("--fitted scores.vtp --inverse -o a.vti", "give targets"),
    ):
        assert words in refusal(f"flow-anamorphosis holes.csv {options}", capsys)


def test_realizations_stay_in_a_store_unless_they_are_asked_for(holes, capsys):
    command = "sgs-simulate holes.csv --variable Cu --cell 20 --store run.zarr"
    run(command, OPTIONS)
    assert "Needs about" in capsys.readouterr().out
    run(command, OPTIONS, "-o summary.vti")
    assert "already held 3 realizations" in capsys.readouterr().out
    run(command, OPTIONS, "-o all.vti --save-realizations")
    expected = tools.SGSSimulate(variable="Cu", **SETTINGS).run(holes, tools.BlockModel(cell=20).run(holes))
    assert not read_result("summary.vti").realizations
    assert_array_equal(read_result("all.vti").realizations["Cu"], expected.realizations["Cu"])
    run("reblock run.zarr --cell 40 -o mined.vti")
    assert_allclose(pv.read("mined.vti")["Cu_mean"], tools.Reblock(cell=40).run(expected).arrays["Cu_mean"])


@pytest.mark.parametrize("suffix", ["vti", "csv"])
def test_saved_rock_types_are_domains_and_each_model_has_a_line(suffix, holes, capsys):
    run(f"pgs-domains holes.csv --variable Rock --cell 20 -o rocks.{suffix} --realizations 3", ["--model", MODEL])
    capsys.readouterr()
    run(
        "krige holes.csv --variable Cu --domain Rock --domain-array Rock_most_probable",
        f"--targets rocks.{suffix} -o a.csv",
    )
    models = [line.split(": ")[1] for line in capsys.readouterr().out.splitlines() if line.startswith("Model: ")]
    saved = read_samples("a.csv")
    assert models == ["Minério", "Waste"]
    assert set(saved["Rock_most_probable"][saved.coords[:, 0] > 70]) == {"Minério"}


@pytest.mark.parametrize("saving", ["-o rocks.vti", "-o rocks.csv", "--store rocks.zarr"])
def test_one_saved_realization_of_the_rock_types_can_be_the_domains(saving, holes):
    name = saving.split()[1]
    run(f"pgs-domains holes.csv --variable Rock --cell 5 --realizations 3 {saving}", ["--model", MODEL])
    options = f"--domain Rock --domain-array Rock_realization_2 --targets {name} -o a.csv"
    run(f"krige holes.csv --variable Cu {options}", ["--model", MODEL])
    rocks = read_result(name)
    names = np.array([rocks.categories["Rock"][int(code)] for code in rocks.realizations["Rock"][1]])
    tool = tools.Krige(variable="Cu", domain="Rock", domain_array=names, model=MODEL)
    expected = tool.run(read_samples("holes.csv"), rocks.targets).arrays["Cu_estimate"]
    assert_allclose(read_samples("a.csv")["Cu_estimate"], expected, rtol=1e-5)


def test_tables_and_their_options_reach_a_tool_and_are_never_overwritten(capsys):
    Path("collars.csv").write_text("Hole;X;Y;Z\nA;0;0;100\n")
    Path("assays.csv").write_text("Hole;From;To;Cu\nA;0;2;<0,2\nA;2;4;1,0\n")
    run("drill-holes collars.csv --intervals assays.csv --length 4 --below-detection limit -o a.vtp")
    composites = read_samples("a.vtp")
    assert_allclose([*composites.coords[0], *composites["Cu"]], [0, 0, 98, 0.6])
    assert "is an input" in refusal("drill-holes collars.csv --intervals assays.csv -o assays.csv", capsys)
    assert "--intervals" in refusal("drill-holes collars.csv -o a.csv", capsys)


def test_a_solid_masks_or_flags_the_blocks_that_a_command_makes(holes, capsys):
    pv.Box((-5, 40, -5, 105, -1, 1)).triangulate().save("ore.stl")
    command = "krige holes.csv --variable Cu --origin 0 0 --cell 20 --shape 5 5 --solid ore.stl"
    run(command, ["--model", MODEL], "-o a.vti")
    run(command, ["--model", MODEL], "--solid-use flag -o b.vti")
    inside = np.arange(25) % 5 < 2
    assert_array_equal(np.isfinite(pv.read("a.vti")["Cu_estimate"]), inside)
    assert_array_equal(pv.read("b.vti")["inside_solid"], inside)
    assert "only one" in refusal("krige holes.csv --variable Cu --solid ore.stl --targets a.vti -o c.vti", capsys)


def test_kriging_is_cross_validated_by_name_or_from_its_output(holes):
    settings = ["--variable", "Cu", "--model", MODEL]
    run("krige holes.csv --cell 20 -o kriged.vti", settings)
    run("cross-validate holes.csv --method Krige --output-samples named.csv --report check.html", settings)
    run("cross-validate holes.csv --simulation kriged.vti --output-samples saved.csv")
    expected = tools.CrossValidate(method="Krige", variable="Cu", model=MODEL).run(holes)
    for name in ("named.csv", "saved.csv"):
        assert_allclose(read_samples(name)["Cu_estimate"], expected.sample_arrays["Cu_estimate"], atol=1e-5)
    assert "Against simpler methods" in Path("check.html").read_text(encoding="utf-8")
