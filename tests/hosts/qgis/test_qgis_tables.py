"""Files opened by Orecast's own readers."""

import numpy as np
import pytest

from orecast import Grid


def test_semicolons_decimal_commas_and_a_code_page(session, tmp_path):
    rows = ["Furo;Easting (m);Northing (m);Au;Rocha", "007;512000,5;7012000,25;1,5;Não", "8;512010;7012020;<0,02;=1+1"]
    (tmp_path / "a.csv").write_bytes("\r\n".join(rows).encode("cp1252"))
    ran = session.dialog("opentable", INPUT=tmp_path / "a.csv", CRS="EPSG:32633", OUTPUT=tmp_path / "a.gpkg")
    found = session.features(tmp_path / "a.gpkg")
    assert [place[0][:2] for place in found.places] == [[512000.5, 7012000.25], [512010, 7012020]]
    assert (found.columns["Au"], found.columns["Rocha"], found.crs) == ([1.5, 0.01], ["Não", "=1+1"], "EPSG:32633")
    assert "half" in ran.notes


def test_the_dialog_claims_no_system_that_the_user_did_not_choose(session, tmp_path):
    (tmp_path / "a.csv").write_text("X,Y,Au\n1,2,3\n4,5,6\n")
    (loaded,) = session.dialog("opentable", INPUT=tmp_path / "a.csv").layers.values()
    assert (loaded["crs"], loaded["rows"]) == ("", 2)


def test_the_sheets_of_a_workbook_become_composites(session, tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    sheets = {
        "Collars": [("BHID", "X", "Y", "Z"), (1, 10, 20, 30)],
        "Assays": [("BHID", "FROM", "TO", "Cu"), (1, 0, 2, 4)],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "holes.xlsx")
    for name in sheets:
        ran = session.run("opentable", INPUT=tmp_path / "holes.xlsx", SHEET=name, OUTPUT=tmp_path / f"{name}.gpkg")
    assert "the layer is a table" in ran.notes
    tables = {"INPUT": tmp_path / "Collars.gpkg", "INTERVALS": tmp_path / "Assays.gpkg"}
    session.run("drillholes", **tables, OUTPUT=tmp_path / "p.gpkg")
    found = session.features(tmp_path / "p.gpkg")
    assert (found.places, found.columns["hole"], found.columns["Cu"]) == ([[[10, 20, 29]]], ["1"], [4])


def test_a_gslib_grid_becomes_a_raster(session, tmp_path):
    (tmp_path / "g.out").write_text("Grid\n1\nCu\n1\n2\n3\n-999\n5\n6\n")
    files = {"OUTPUT": tmp_path / "g.gpkg", "OUTPUT_RASTER": tmp_path / "g.tif"}
    session.run("opentable", INPUT=tmp_path / "g.out", GRID_DEFINITION="3 105 10 2 202.5 5 1 0.5 1", **files)
    raster = session.raster(tmp_path / "g.tif")
    assert raster.centres[-1, 0].tolist() == [105, 202.5]
    for path in files.values():
        session.assert_holds(path, {"Cu": np.array([1, 2, 3, np.nan, 5, 6])})


def test_a_rotated_block_model_becomes_a_template_with_its_domains(session, layer, tmp_path):
    grid = Grid((1000, 2000, 0), (5, 10, 2), (3, 2, 2), azimuth=30)
    rocks, coords = ["=1+1", "ore"] * 6, grid.coords
    rows = [f"{x:.6f},{y:.6f},{z},5,10,2,{rock}" for (x, y, z), rock in zip(coords, rocks, strict=True)]
    (tmp_path / "b.csv").write_text("\n".join(["XC,YC,ZC,XINC,YINC,ZINC,Rock", *rows[1:]]))
    ran = session.run("opentable", INPUT=tmp_path / "b.csv", OUTPUT_RASTER=tmp_path / "b.tif", load=True)
    assert [list(each["legend"]) for each in ran.layers.values()] == [rocks[:2]]

    places = np.random.default_rng(0).uniform(0, 20, (24, 3)) + grid.origin
    krige = {"INPUT": layer(places, Cu=[1.0, 7.0] * 12, Rock=rocks * 2), "VARIABLE": "Cu", "MODEL": "1 spherical(50)"}
    session.run("krige", **krige, DOMAIN="Rock", TEMPLATE=tmp_path / "b.tif", OUTPUT_POINTS=tmp_path / "k.gpkg")
    found = session.features(tmp_path / "k.gpkg")
    np.testing.assert_allclose(np.squeeze(found.places), coords[1:], rtol=0, atol=1e-3)
    assert found.columns["Cu_estimate"] == pytest.approx(([1, 7] * 6)[1:])


def test_a_file_that_cannot_be_read_gives_one_sentence(session, tmp_path):
    (tmp_path / "a.csv").write_text("X,Y,Au\n1,2,3\n4,5,6\n")
    assert "There is no column 'East'" in session.refusal("opentable", INPUT=tmp_path / "a.csv", X="East")
    assert "both INPUT and OUTPUT" in session.refusal("opentable", INPUT=tmp_path / "a.csv", OUTPUT=tmp_path / "a.csv")


def test_decimal_commas_that_qgis_took_for_text_are_refused_with_the_cure(session, layer, tmp_path):
    (tmp_path / "a.csv").write_text("BHID;FROM;TO;Cu\nA;0;2;1,250\nA;2;4;2,500\n")
    holes = session.attempt("drillholes", INPUT=layer([(0, 0, 9)], BHID=["A"]), INTERVALS=tmp_path / "a.csv")
    kriged = session.attempt("krige", INPUT=layer([(0, 0), (5, 5)], Cu=["1,250", "2"]), VARIABLE="Cu")
    for outcome in (holes, kriged):
        assert "holds the text '1,250'" in outcome.errors[0]
        assert "'Open a table'" in outcome.notes
