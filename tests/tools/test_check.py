import numpy as np
import pytest

from orecast import Samples, datasets, read_samples, read_table, tools
from orecast.cli import main
from orecast.io.vtk.data import samples_from_vtk, samples_to_vtk
from orecast.io.vtk.tables import add_lines

COLLARS = Samples([[0, 0, 100], [50, 0, 100]], holes=["A", "B"])
ASSAYS = {"hole": ["A", "A", "B", "B"], "from": [0, 1] * 2, "to": [1, 4] * 2, "Cu_pct": [4, 2, -99, 1]}
DATABASES = {
    "babbitt": ("collar_BABBITT.csv", "assay_BABBITT.csv", "survey_BABBITT.csv"),
    "copper_creek": ("collar.csv", "assay.csv", "survey.csv", "lithology.csv"),
    "copper_cobalt": ("Collar-1.csv", "Assay-1.csv", "Survey12.csv", "Geology-1.csv"),
    "pani": ("collar_pani.txt", "assay_pani.csv", "survey_pani.csv"),
    "laterite": ("collar.csv", "assay.csv", "survey.csv", "lithology.csv"),
}


def database(test_data, name):
    collars, *others = (test_data / "data" / name / each for each in DATABASES[name])
    tables = dict(zip(("intervals", "surveys", "rock_types"), map(read_table, others), strict=False))
    return read_samples(collars), tables


def test_the_variables_are_given_as_the_tools_read_them():
    result = tools.Check().run(COLLARS, intervals=ASSAYS)
    row = {name: column[0] for name, column in result.tables["variables"].items()}
    assert (row["unit"], row["values"], row["blank"], row["minimum"], row["maximum"]) == ("%", 3, 1, 1, 4)
    assert (row["mean"], row["top_metal_percent"]) == pytest.approx((13 / 7, 400 / 13))
    assert "missing-codes" in result.tables["findings"]["code"] and not result.warnings


@pytest.mark.parametrize("samples", [datasets.walker_lake, datasets.oil_sands, datasets.synthetic_laterite])
def test_clean_samples_give_no_warning(samples):
    result = tools.Check().run(samples())
    assert len(result.tables["variables"]["variable"]) > 1 and not result.warnings


def test_what_would_stop_another_tool_is_a_finding():
    surveys = {"hole": ["A", "B"], "depth": [0, 0], "azimuth": [0, 0], "dip": [-60, 60]}
    unclear = tools.Check().run(COLLARS, intervals=ASSAYS, surveys=surveys)
    assert "which way is down" in unclear.warnings[0] and unclear.tables["variables"]["values"].tolist() == [3]
    unjoined = tools.Check().run(COLLARS, intervals=ASSAYS | {"hole": ["C"] * 4})
    assert "stopped here" in unjoined.warnings[0] and unjoined.tool.sections(unjoined)
    text = tools.Check().run(Samples(np.eye(3), {"Au": ["1", "2", "lost"], "Ag": [1, 2, 3]}))
    assert "'lost'" in text.warnings[0] and text.tables["variables"]["variable"].tolist() == ["Ag"]


def test_the_command_writes_a_page_with_a_plan_and_fails_if_strict(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.csv").write_text("Hole,X,Y,Z\nA,5000,9000,10\nB,5040,9000,10\nC,5000,9040,10\n<b>,0,0,0\n")
    (tmp_path / "a.csv").write_text("Hole,From,To,Cu\nA,0,1,1\nB,0,1,2\nC,0,1,3\n<b>,0,1,4\n")
    assert (
        main(["check", "c.csv", "--intervals", "a.csv", "--length-unit", "m", "--report", "check.html", "--strict"])
        == 3
    )
    page = (tmp_path / "check.html").read_text(encoding="utf-8")
    assert "Plan, without the far ones" in page and "line 5" in page and "metres" in page and "'<b>'" not in page


@pytest.mark.parametrize(
    ("name", "warned"),
    [("babbitt", []), ("copper_creek", []), ("copper_cobalt", []),
     ("pani", ["906 in hole 'PDH-99', line 24948"]),
     ("laterite", ["184 in hole 'C185672', line 1469"])],
)  # fmt: skip
def test_real_databases_get_only_the_warnings_that_they_deserve(test_data, name, warned):
    collars, tables = database(test_data, name)
    warnings = tools.Check().run(collars, **tables).warnings
    assert len(warnings) == len(warned) and all(map(str.__contains__, warnings, warned))


def test_the_two_kinds_of_doubtful_zero_at_babbitt(test_data):
    collars, tables = database(test_data, "babbitt")
    result = tools.DrillHoles(variables="CU, NI", unassayed="zero", length=50).run(collars, **tables)
    found = {note.kind: note for note in result.warnings}
    assert "9 holes" in found["holes-taken-as-barren", "CU"]
    assert "247 intervals" in found["assayed-rows-taken-as-zero", "NI"]


def test_lines_and_units_pass_through_a_vtk_data_set(tmp_path):
    rows = (f"{50 * (row % 6)},{50 * (row // 6)},{184 if row == 7 else 1 + row / 30}" for row in range(30))
    (tmp_path / "samples.csv").write_text("\n".join(["Nickel", "X (ft),Y (ft),Ni", *rows]))
    samples = read_samples(tmp_path / "samples.csv")
    add_lines(dataset := samples_to_vtk(samples), samples.lines)
    result = tools.Check().run(samples_from_vtk(dataset))
    assert "184 in line 10" in result.warnings[0] and result.units.length == "ft"
