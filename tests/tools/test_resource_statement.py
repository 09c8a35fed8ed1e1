"""The statement, against sums that pandas makes from the exported model, and against figures worked out on paper."""

from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dense import drilled
from every_tool import drawn
from orecast import Cancelled, Grid, InputError, Samples, read_result, read_samples, tools, write_result
from orecast.cli import main
from orecast.report import write_report

MODEL = "0.1 nugget + 0.9 spherical(120)"
OUNCE = 31.1034768
ROWS = {"measured + indicated": ["measured", "indicated"], "all": ["measured", "indicated", "inferred", "unclassified"]}


def codes(result):
    return {note.code: note.level for note in result.notes}


def row(result, name="all", domain="(all)", table="statement"):
    frame = pd.DataFrame(result.tables[table])
    return frame[(frame["class"] == name) & (frame["domain"] == domain)]


def estimated(**arrays):
    return replace(drawn(np.ones((1, len(next(iter(arrays.values()))))), **arrays), realizations={})


@pytest.fixture(scope="module")
def samples():
    made = drilled()
    rock = np.where(made.coords[:, 0] + 20 * np.sin(made.coords[:, 1] / 30) < 100, "óxido", "fresh")
    grade = np.exp(made["v"] / made["v"].std() / 2)
    return Samples(made.coords, {"Cu": grade, "Au": grade[::-1] * 2, "Rock": rock, "BHID": made.holes}, made.holes)


@pytest.fixture
def files(samples, tmp_path, monkeypatch):
    """The samples, and a block model with domains and densities that lacks some of its blocks."""
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({**dict(zip("XYZ", samples.coords.T, strict=True)), **samples.arrays}).to_csv("holes.csv", index=False)
    centres = Grid.around(samples, (20, 20, 10), padding=(30, 30, 0)).coords
    blocks = pd.DataFrame(centres, columns=list("XYZ")).assign(DX=20, DY=20, DZ=10)
    blocks = blocks.assign(Rock=np.where(blocks["X"] < 100, "óxido", "fresh"), SG=2.2 + blocks.index % 7 / 10)
    blocks[blocks.index % 11 > 0].to_csv("blocks.csv", index=False)


def run(*words):
    assert main([part for each in words for part in ([each] if each == MODEL else each.split())]) == 0


def added_up(model, line, grade):
    """The tonnes of the exported blocks in a row of the statement, from their sizes, densities and shares."""
    inside = model["Cu_class"].isin(ROWS.get(line["class"], [line["class"]])) & (model[grade] > line["cutoff"])
    inside &= (model["Rock"] == line["domain"]) | (line["domain"] == "(all)")
    return model[["DX", "DY", "DZ", "density", "kept_share"]].prod(axis=1) * inside


def test_a_kriged_statement_equals_pandas_on_the_exported_model(files):
    run("krige holes.csv --variable Cu --domain Rock --targets blocks.csv -o cu.vti --model", MODEL)
    run("classify cu.vti --hole-distances 25 40 55 -o classed.gslib")
    run("krige holes.csv --variable Au --domain Rock --targets classed.gslib -o both.csv --model", MODEL)
    run("resource-statement both.csv --cutoffs 0 1.5 --units Cu=% Au=g/t --density SG -o model.csv",
        "--output-statement s.csv")  # fmt: skip
    model, statement = pd.read_csv("model.csv"), pd.read_csv("s.csv")
    assert len(statement) == 2 * 3 * 6 and model["Cu_class"].nunique() == 4
    assert_allclose(model["tonnes"], 4000 * model["SG"])
    for _, line in statement.iterrows():
        tonnes = added_up(model, line, "Cu_estimate")
        copper, gold = tonnes @ model["Cu_estimate"], tonnes @ model["Au_estimate"]
        found = line[["tonnes", "Cu_metal_t", "Au_metal_oz"]].astype(float)
        assert_allclose(found, [tonnes.sum(), copper / 100, gold / OUNCE], rtol=1e-10)
        assert_allclose(line["Au_grade_gpt"], gold / (tonnes.sum() or np.nan), rtol=1e-10)
    assert all(text.isdigit() for text in pd.read_csv("s.csv", dtype=str)["tonnes"])


def test_a_simulated_statement_equals_pandas_though_blocks_are_partly_kept(files):
    run(
        "sgs-simulate holes.csv --variable Cu --domain Rock --targets blocks.csv --realizations 5 -o fine.vti --model",
        MODEL,
    )
    run("reblock fine.vti --cell 40 40 20 --density SG -o blocks.vti")
    run("classify blocks.vti --by spacing --hole-distances 25 40 55 -o classed.csv")
    run("resource-statement classed.csv --cutoffs 0 1.5 --units % --density SG -o model.csv --output-statement s.csv")
    model, statement = pd.read_csv("model.csv"), pd.read_csv("s.csv")
    assert model["kept_share"].min() < 0.9 and "Cu_mean" in model
    assert_allclose(model["tonnes"].sum(), 4000 * pd.read_csv("blocks.csv")["SG"].sum(), rtol=1e-6)
    names = [name for name in model if "_realization_" in name]
    for _, line in statement.iterrows():
        tonnes = np.array([added_up(model, line, name) for name in names])
        for column, sums in (("tonnes", tonnes.sum(1)), ("Cu_metal_t", (tonnes * model[names].T.values).sum(1) / 100)):
            found = line[[column, f"{column}_p10", f"{column}_p50", f"{column}_p90"]].astype(float)
            assert_allclose(found, [sums.mean(), *np.percentile(sums, (10, 50, 90))], rtol=1e-6)
    assert not read_result("model.csv").warnings


def test_realizations_stay_in_their_store_all_along_the_chain(files):
    run("sgs-simulate holes.csv --variable Cu --targets blocks.csv --realizations 3 --store run.zarr --model", MODEL)
    run("classify run.zarr --by spacing -o classed.vti")
    run("resource-statement classed.vti --density SG -o s.xlsx")
    assert not read_result("classed.vti").realizations
    expected = tools.ResourceStatement(density="SG").run(tools.Classify(by="spacing").run(read_result("run.zarr")))
    found = pd.read_excel("s.xlsx", "By realization")
    assert_allclose(found["Cu_metal_t_x_grade"], expected.tables["by_realization"]["Cu_metal_t_x_grade"])


def test_percentiles_are_of_sums_and_not_sums_of_percentiles():
    swing = np.linspace(0, 2, 21)
    result = tools.ResourceStatement(units="fraction", density=1).run(
        drawn(np.c_[swing, 2 - swing] / 2, Cu_class=[1, 2])
    )
    for name, expected in (("measured", (0.1, 0.9)), ("indicated", (0.1, 0.9)), ("measured + indicated", (1, 1))):
        assert_allclose(row(result, name)[["Cu_metal_t_p10", "Cu_metal_t_p90"]].values[0], expected, rtol=1e-6)


def test_simulated_rock_types_are_domains_realization_by_realization():
    source = drawn([[1, 2, 4], [8, 16, 32]])
    source.realizations["Rock"], source.categories["Rock"] = np.float32([[1, 1, 5], [5, 1, np.nan]]), {1: "ox", 5: "fr"}
    result = tools.ResourceStatement(domain="Rock", units="%", density=100).run(source)
    for domain, metal in (("ox", [3, 16]), ("fr", [4, 8]), ("(none)", [0, 32]), ("(all)", [7, 56])):
        assert_allclose(row(result, domain=domain, table="by_realization")["Cu_metal_t"], metal)


def test_the_rounded_table_has_units_and_no_total_of_unlike_classes():
    model = estimated(Au_ppm_estimate=[1.23456, 0.87654, 2.0], Cu_pct_estimate=[0.4567, 0.3, 0.2], CLASS=[1, 2, 0])
    table = tools.ResourceStatement(density=[12_345_678, 23_456_789, 1e6]).run(model).tables["rounded"]
    assert list(table["Class"]) == ["Measured", "Indicated", "Measured + Indicated", "Inferred", "Unclassified"]
    expected = {
        "Tonnes (Mt)": [12.3, 23.5, 35.8, np.nan, 1.0],
        "Au grade (g/t)": [1.23, 0.88, 1.0, np.nan, 2.0],
        "Cu grade (%)": [0.46, 0.3, 0.35, np.nan, 0.2],
        "Au metal (koz)": [490, 661, 1150, np.nan, 64],
        "Cu metal (kt)": [56.4, 70.4, 126.8, np.nan, 2.0],
    }
    np.testing.assert_equal({name: table[name] for name in list(table)[3:]}, expected)


def test_a_blank_is_never_a_zero():
    model = estimated(Cu_estimate=[1, 2, 3, np.nan], Ni_estimate=[0.5, np.nan, 0.1, 9])
    result = tools.ResourceStatement(units="%", density=100).run(model)
    assert_allclose(row(result)[["tonnes", "Cu_grade_pct", "Ni_grade_pct", "Ni_metal_t"]].values[0], [300, 2, 0.3, 0.6])
    assert (codes(result)["part-blank"], codes(result)["targets-blank"]) == ("warning", "caution")
    assert_array_equal(result.arrays["tonnes"], [100, 100, 100, 0])


def test_a_block_at_the_cutoff_does_not_count_and_conditions_apply():
    model = estimated(Fe_estimate=[60.1, 62, 63], Si_estimate=[1, 5.0, 2])
    tool = tools.ResourceStatement(cutoffs=[60.1], conditions="Si < 4", units="Fe=%, Si=none", density=1)
    assert row(tool.run(model)).iloc[0, 3:].to_dict() == {
        "tonnes": 1,
        "Fe_grade_pct": 63,
        "Si_grade": 2,
        "Fe_metal_t": 0.63,
    }


def test_grades_of_separate_runs_are_all_stated(samples):
    grid = Grid.around(samples, (50, 50, 20))
    copper = tools.SGSSimulate(variable="Cu", model=MODEL, realizations=3).run(samples, grid)
    both = tools.Krige(variable="Au", model=MODEL).run(samples, copper)
    by_copper, by_gold = (tools.ResourceStatement(variable=name, density=1).run(both) for name in ("Cu", "Au"))
    for result in (by_copper, by_gold):
        means = copper.realizations["Cu"].mean(), both.arrays["Au_estimate"].mean()
        assert_allclose(row(result)[["Cu_grade", "Au_grade"]].values[0], means, rtol=1e-5)
    assert "tonnes_p10" in by_copper.tables["statement"] and "tonnes_p10" not in by_gold.tables["statement"]


def test_a_cutoff_on_a_calculated_grade_gives_no_warning_of_separate_runs():
    model = tools.CalculateModel(formulas="CuEq = 2 * Cu").run(drawn([[1, 2, 3], [3, 3, 1]]))
    result = tools.ResourceStatement(variable="CuEq", cutoffs=[3], units="%", density=2).run(model)
    assert_allclose(row(result, table="by_realization")["Cu_metal_t"], [0.1, 0.12])
    assert "parts-simulated-apart" not in codes(result)


def test_a_model_in_feet_gives_metric_tonnes_all_along_the_chain(tmp_path):
    (tmp_path / "holes.csv").write_text("X (ft),Y (ft),Cu_pct\n0,0,1\n100,0,2\n0,100,1\n100,100,2\n")
    samples = read_samples(tmp_path / "holes.csv")
    kriged = tools.Krige(variable="Cu_pct", model="0.3 spherical(200)").run(samples, Grid((0, 0), 50, (2, 2)))
    write_result(tools.Classify().run(kriged), tmp_path / "classed.csv")
    result = tools.ResourceStatement(density=2.5, thickness=10).run(read_result(tmp_path / "classed.csv"))
    tonnes = 100 * 100 * 10 * 0.3048**3 * 2.5
    assert_allclose(row(result)[["tonnes", "Cu_pct_metal_t"]].values[0], [tonnes, 0.015 * tonnes])


def test_grade_tonnage_and_reblock_take_a_kriged_model():
    model = estimated(Cu_estimate=[1, 2, 3, 6.0], Cu_variance=[1.5] * 4, Rock=np.array(list("aabb"), object))
    table = tools.GradeTonnage(cutoffs=[0, 2], density=2.7).run(model).tables["grade_tonnage"]
    assert_array_equal([table["tonnes_p50"], table["grade_mean"]], [[10.8, 5.4], [3, 4.5]])
    assert np.isnan(table["tonnes_p10"]).all()
    blocks = tools.Reblock(cell=(2, 1, 1)).run(model)
    assert_array_equal(blocks.arrays["Cu_estimate"], [1.5, 4.5])
    assert {name: list(each) for name, each in blocks.target_arrays.items()} == {"Rock": ["a", "b"]}


def test_the_users_own_arrays_are_not_overwritten():
    model = estimated(Cu_estimate=[1.0, 2], density=[2.0, 3])
    assert_array_equal(tools.ResourceStatement().run(model).arrays["tonnes"], [2, 3])
    result = tools.ResourceStatement(density=5).run(model)
    assert_array_equal([result.arrays["density"], result.target_arrays["density_input"]], [[5, 5], [2, 3]])


def test_warnings_reach_the_report_and_the_workbook_and_text_stays_text(tmp_path):
    name, rocks = "<script>alert(1)</script>", np.array(["=1+1", "Não\x01Recuperado"], object)
    model = estimated(**{f"{name}_estimate": [1.0, 2], f"{name}_pass": [1, 1]}, Rock=rocks)
    result = tools.ResourceStatement(domain="Rock", density=1000).run(tools.Classify(by="pass").run(model))
    write_result(result, tmp_path / "s.xlsx")
    write_result(result, tmp_path / "s.csv", part="statement")
    write_report(result, tmp_path / "s.html")
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    assert book.sheetnames == ["Warnings", "Rounded", "Statement", "By realization"]
    assert book["Warnings"]["B2"].value.startswith("From Classify: The passes make every block measured")
    cells = [cell for sheet in book for line in sheet for cell in line]
    assert "=1+1" in [cell.value for cell in cells] and "f" not in {cell.data_type for cell in cells}
    assert [cell.value for cell in book["Statement"][2]][1:5] == ["(all)", "measured", 2000, 1.5]
    assert ",'=1+1," in (tmp_path / "s.csv").read_text(encoding="utf-8")
    page = (tmp_path / "s.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page
    assert all(words in page for words in ("From Classify", "Measured + Indicated", "selected, each on its own"))


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({}, "statement-without-tonnes"),
        ({"density": 1, "units": "%"}, "above-pure-metal"),
        ({"density": 1, "units": "%"}, "grade-unit-doubted"),
    ],
)
def test_figures_that_cannot_be_signed_are_warned_of(settings, code):
    assert codes(tools.ResourceStatement(**settings).run(estimated(Cu_ppm_estimate=[500.0])))[code] == "warning"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"units": "lb"}, "units cannot be 'lb'"),
        ({"units": "Cv=%"}, "no grade of the model; use one of 'Cu'"),
        ({"units": "%, ppm"}, "give units by name"),
        ({"other_variables": "Ni"}, "'Ni', which is no grade"),
        ({"classes": "code"}, "include '7.0'"),
        ({"domain": "Rok"}, "no array 'Rok' for the domain"),
        ({"variable": "Ni"}, "no estimates of 'Ni'"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(InputError, match=words):
        tools.ResourceStatement(**settings).run(estimated(Cu_estimate=[1.0, 2], code=[1, 7]))


def test_a_workbook_that_fails_half_way_leaves_the_old_one_whole(tmp_path, monkeypatch):
    def fail(book, file):
        save(book, file)
        raise OSError(28, "No space left on device")

    save, path = openpyxl.Workbook.save, tmp_path / "s.xlsx"
    path.write_text("old")
    monkeypatch.setattr(openpyxl.Workbook, "save", fail)
    with pytest.raises(InputError, match="disk is full"):
        write_result(tools.ResourceStatement().run(estimated(Cu_estimate=[1.0])), path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_summaries_alone_are_refused_and_a_run_can_be_cancelled():
    with pytest.raises(InputError, match=r"holds no realizations; .* or a kriged model"):
        tools.ResourceStatement().run(estimated(Cu_mean=[1.0], Cu_p50=[1.0]))
    with pytest.raises(InputError, match="classes are those of 'Cu', whose realizations"):
        tools.ResourceStatement().run(estimated(Cu_mean=[1.0], Cu_p50=[1.0], Cu_class=[1], Ni_estimate=[1.0]))
    with pytest.raises(Cancelled):
        tools.ResourceStatement().run(estimated(Cu_estimate=[1.0]), cancel=lambda: True)
