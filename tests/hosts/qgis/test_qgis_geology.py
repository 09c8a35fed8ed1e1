"""Compositions, rock types, contacts, drill holes and wireframes give the numbers of the Python tools."""

import numpy as np
import pytest

from orecast import Samples, read_samples, read_table, tools
from orecast.data.colours import category_colours

# The host compiles nearly every kernel for these.
pytestmark = pytest.mark.slow

MODEL = "0.1 nugget + 0.9 spherical(50)"
PARTS = {"variables": ["Fe", "Si"], "total": 100}
DRAWS = {"model": MODEL, "realizations": 3, "seed": 4}
ROCKS = {"variable": "Rock", "model": "1 cubic(60)", "realizations": 3}
RUNS = {
    "flow": (tools.FlowAnamorphosis, PARTS),
    "composition": (tools.CompositionSimulate, PARTS | DRAWS | {"conditions": "Fe > 30, Si < 20"}),
    "rock types": (tools.PGSDomains, ROCKS),
    "contacts": (tools.ContactAnalysis, {"variables": ["Fe", "Si"], "domain": "Rock"}),
    "turning bands": (tools.SGSSimulate, DRAWS | {"variable": "Fe", "engine": "turning-bands"}),
    "domains": (tools.SGSSimulate, DRAWS | {"variable": "Fe", "domain": "Rock", "domain_model": "1 cubic(60)"}),
    "soft boundaries": (
        tools.SGSSimulate,
        DRAWS | {"variable": "Fe", "domain": "Rock", "domain_model": "1 cubic(60)", "soft_boundaries": "15"},
    ),
    "parts left out": (tools.CrossValidate, PARTS | DRAWS | {"folds": 2, "realizations": 10}),
}


@pytest.fixture(params=["dialog", "qgis_process"])
def start(request, session, process):
    """Runs an algorithm by either way in."""

    def by_process(name, **values):
        texts = {key: ";".join(value) if isinstance(value, list) else value for key, value in values.items()}
        process(f"orecast:{name}", **texts)

    def by_dialog(name, **values):
        session.dialog(name, **values, OUTPUT_REPORT=None)

    return by_dialog if request.param == "dialog" else by_process


def box(west, south, east, north):
    return np.add([(west, south), (east, south), (east, north), (west, north), (west, south)], (512000, 7012000))


@pytest.mark.parametrize("case", RUNS)
def test_every_output_has_the_numbers_of_python(session, start, deposit, ids, case, tmp_path):
    kind, settings = RUNS[case]
    tool = kind(**settings)
    expected = tool.run(deposit.samples, deposit.grid if tool.uses_targets else None)
    parts = {f"OUTPUT_{name.upper()}": (f"{name}.gpkg", table) for name, table in expected.tables.items()}
    if expected.arrays:
        parts |= {"OUTPUT": ("a.tif", expected.arrays), "OUTPUT_REALIZATIONS": ("r.tif", {}, expected.realizations)}
    elif expected.tables:
        parts["OUTPUT"] = parts.pop(f"OUTPUT_{kind.table_names[0].upper()}")
    if expected.sample_arrays:
        parts["OUTPUT_SAMPLES"] = ("s.gpkg", expected.sample_arrays)

    files = {key: tmp_path / name for key, (name, *_) in parts.items()}
    cells = deposit.cells if tool.uses_targets else {}
    start(kind.__name__.lower(), INPUT=deposit.path, **ids(settings), **cells, **files)

    for name, *wanted in parts.values():
        session.assert_holds(tmp_path / name, *wanted)


def test_three_tables_become_composites_that_serve_as_samples(session, start, layer, tmp_path):
    collars = layer([(1000, 2000), (1040, 2000)], BHID=["007", "B"], RL=[100.0, 90.0])
    surveys, assays = tmp_path / "surveys.csv", tmp_path / "assays.csv"
    surveys.write_text("BHID,AT,AZ,DIP\n007,0,90,-60\nB,0,0,-90\n")
    rows = ["007,0,5,1,=1+1", "007,5,20,3,=1+1", "B,0,10,,Não", "B,10,20,4,Não", "C,0,5,9,Não"]
    assays.write_text("\n".join(["BHID,FROM,TO,Cu,ROCK", *rows]), encoding="utf-8")
    out, faults = tmp_path / "composites.gpkg", tmp_path / "faults.gpkg"

    start("drillholes", INPUT=collars, INTERVALS=assays, SURVEYS=surveys, LENGTH=10, OUTPUT=out, OUTPUT_FAULTS=faults)

    found, down = session.features(out), np.array([0.5, 0, -(0.75**0.5)])
    places = [(1000, 2000, 100) + 5 * down, (1000, 2000, 100) + 15 * down, (1040, 2000, 85), (1040, 2000, 75)]
    np.testing.assert_allclose(np.squeeze(found.places), places)
    assert (found.columns["hole"], found.columns["Cu"]) == (["007", "007", "B", "B"], [2, 3, None, 4])
    assert (found.columns["ROCK"], found.crs) == (["=1+1", "=1+1", "Não", "Não"], "EPSG:32633")
    assert "C" in session.columns(faults)["hole"]
    points = tmp_path / "kriged.gpkg"
    ran = session.run("krige", INPUT=out, VARIABLE="Cu", MODEL=MODEL, TARGETS=out, OUTPUT_POINTS=points)
    assert "in 3D" in ran.notes
    assert "holes are named in 'hole'" in ran.notes
    assert np.take(session.columns(points)["Cu_estimate"], [0, 1, 3]) == pytest.approx([2, 3, 4])


def test_systems_outlive_the_thread_of_a_run(session, layer, tmp_path):
    (tmp_path / "a.csv").write_text("BHID,FROM,TO,Cu\nA,0,2,1.5\n")
    values = {"INPUT": layer([(1000, 2000)], epsg=32614, BHID=["A"], RL=[100.0]), "INTERVALS": tmp_path / "a.csv"}
    for path in (tmp_path / "first.gpkg", tmp_path / "second.gpkg"):
        session.dialog("drillholes", **values, OUTPUT=path, OUTPUT_REPORT=None)
        assert session.features(path).crs == "EPSG:32614"
        assert session.call("end_threads", "EPSG:32614", "EPSG:4326") == [True, True]


def test_collars_may_be_a_plain_table(session, tmp_path):
    (tmp_path / "c.csv").write_text("BHID,XCOLLAR,YCOLLAR,ZCOLLAR\nA,10,20,30\n")
    (tmp_path / "a.csv").write_text("BHID,FROM,TO,Cu\nA,0,2,1.5\n")
    session.run("drillholes", INPUT=tmp_path / "c.csv", INTERVALS=tmp_path / "a.csv", OUTPUT=tmp_path / "p.gpkg")
    assert session.features(tmp_path / "p.gpkg").places == [[[10, 20, 29]]]


def test_polygons_and_a_raster_of_elevations_mask_the_blocks(session, start, layer, holes, tmp_path):
    ground, blocks = tmp_path / "ground.tif", tmp_path / "blocks.tif"
    # A plane that rises by 1 in 10 to the north, in the southern zone, which differs only by its false northing.
    heights = [[303.2 + north / 10] * 14 for north in range(115, -25, -10)]
    session.call("write_raster", ground, heights, (511980, 10, 0, 17012120, 0, -10), 32733)
    model = {"ORIGIN": "512000 7012000 300", "CELL": "10 10 4", "SHAPE": "10 10 4"}
    solid = layer([[box(10, 0, 60, 100), box(30, 40, 50, 60)]])

    start("blockmodel", INPUT=layer(holes[0], **holes[1]), **model, SOLID=solid, TOPOGRAPHY=ground, OUTPUT=blocks)

    z, y, x = np.meshgrid(302 + 4 * np.arange(4), *[5 + 10 * np.arange(10)] * 2, indexing="ij")
    kept = (abs(x - 35) < 25) & ~((abs(x - 40) < 10) & (abs(y - 50) < 10)) & (z < 303.2 + y / 10)
    np.testing.assert_array_equal(np.isfinite(session.columns(blocks)["distance"]), kept.ravel())


def test_named_polygons_and_a_raster_flag_samples_and_blocks_whose_shares_count(session, layer, holes, tmp_path):
    ground, blocks, flagged, kriged = (tmp_path / name for name in ("ground.tif", "b.tif", "s.gpkg", "k.tif"))
    session.call("write_raster", ground, [[313.0] * 14] * 14, (511980, 10, 0, 7012120, 0, -10), 32633)
    zones = layer([[box(5, 0, 48, 100)], [box(40, 0, 93, 100)]], Domain=["Minério", "=halo"])
    cells = {"CELL_SIZE": "10 10 4", "EXTENT": "512000,512100,7012000,7012100", "ELEVATION": "300 316"}
    values = {"INPUT": layer(holes[0], **holes[1]), "WIREFRAMES": [str(zones), str(ground)], **cells}
    values |= {"DOMAINS": "air = above ground; Minério; halo = inside =halo", "KEEP": "Minério, halo"}

    session.dialog("wireframedomains", **values, OUTPUT=blocks, OUTPUT_SAMPLES=flagged, OUTPUT_REPORT=None)
    session.run("krige", INPUT=flagged, VARIABLE="Cu", MODEL=MODEL, DOMAIN="domain", TEMPLATE=blocks, OUTPUT=kriged)
    session.run("gradetonnage", INPUT=kriged, CUTOFFS="-99", ZONE="domain", OUTPUT=tmp_path / "t.gpkg")

    assert {"Minério", "halo"} <= set(session.columns(flagged)["domain"])
    table = session.columns(tmp_path / "t.gpkg")
    wanted = {"(all)": 88 * 1300, "Minério": 43 * 1300, "halo": 45 * 1300}
    assert dict(zip(table["zone"], table["tonnes_mean"], strict=True)) == pytest.approx(wanted, rel=0.002)


@pytest.fixture(scope="module")
def rocks(session, deposit, ids, tmp_path_factory):
    """The folder of a simulation of rock types, its loaded layers, and the same run in Python."""
    folder = tmp_path_factory.mktemp("rocks")
    names = {"OUTPUT": "map.tif", "OUTPUT_REALIZATIONS": "drawn.tif", "OUTPUT_POINTS": "points.gpkg"}
    values = {"INPUT": deposit.path, **ids(ROCKS), **deposit.cells}
    ran = session.run("pgsdomains", **values, **{key: folder / name for key, name in names.items()}, load=True)
    session.run("pgsdomains", **values, OUTPUT_POINTS=folder / "points.csv")
    return folder, ran.layers, tools.PGSDomains(**ROCKS).run(deposit.samples, deposit.grid)


def test_rock_types_load_with_their_names_and_the_reports_colours(deposit, rocks):
    _, layers, expected = rocks
    names = expected.categories["Rock"]
    legend = {names[code]: colour for code, colour in category_colours(names).items()}
    assert sorted(legend) == sorted(deposit.names)
    assert [layer["legend"] for layer in layers.values()] == [legend] * 3


@pytest.mark.parametrize("name", ["map.tif", "drawn.tif", "points.gpkg"])
def test_a_file_of_rock_types_is_drawn_in_its_legends_colours_when_opened_again(session, deposit, rocks, name):
    folder, _, expected = rocks
    codes = expected.realizations["Rock"][0] if name == "drawn.tif" else expected.arrays["Rock_most_probable"]
    legend, colours = session.call("drawn", folder / name, deposit.grid.coords.tolist())
    assert colours == [legend[expected.categories["Rock"][code]] for code in codes]
    assert len(set(colours)) == 3


def test_a_style_of_the_users_is_kept_and_one_of_ours_goes_with_its_raster(session, deposit, ids, tmp_path):
    values, style = {"INPUT": deposit.path, **deposit.cells, "OUTPUT": tmp_path / "m.tif"}, tmp_path / "m.qml"
    session.run("pgsdomains", **values, **ids(ROCKS))
    assert style.exists()
    session.run("krige", **values, VARIABLE="Fe", MODEL=MODEL)
    assert not style.exists()
    style.write_text("<qgis/>")
    assert "holds a style of yours" in session.run("pgsdomains", **values, **ids(ROCKS)).notes
    assert style.read_text() == "<qgis/>"


@pytest.mark.parametrize(
    ("kind", "settings", "targets"),
    [
        (tools.Krige, {"variable": "Fe", "model": MODEL}, "map.tif"),
        (tools.Krige, {"variable": "Fe", "model": MODEL}, "points.gpkg"),
        (tools.Krige, {"variable": "Fe", "model": MODEL}, "points.csv"),
        (tools.SGSSimulate, DRAWS | {"variable": "Fe"}, "map.tif"),
        (tools.DSSLocalPDF, DRAWS | {"variable": "Fe", "model": "9 spherical(50)"}, "map.tif"),
        (tools.CompositionSimulate, PARTS | DRAWS, "map.tif"),
    ],
)
def test_grades_follow_the_domains_of_the_targets(session, deposit, rocks, ids, kind, settings, targets, tmp_path):
    folder, _, mapped = rocks
    settings = settings | {"domain": "Rock", "domain_array": "Rock_most_probable"}
    if targets.endswith(".tif"):
        given = {"TEMPLATE": folder / targets, "OUTPUT": (output := tmp_path / "g.tif")}
    else:
        address = f"delimitedtext://{(folder / targets).as_uri()}?xField=X&yField=Y&crs=EPSG:32633"
        source = address if targets.endswith(".csv") else folder / targets
        given = {"TARGETS": source, "OUTPUT_POINTS": (output := tmp_path / "g.gpkg")}
    session.run(kind.__name__.lower(), INPUT=deposit.path, **ids(settings), **given)
    session.assert_holds(output, kind(**settings).run(deposit.samples, mapped).arrays)


def test_coded_domains_may_be_in_another_programs_raster(session, layer, deposit, tmp_path):
    coords, codes = deposit.samples.coords, np.array([10 * deposit.names.index(n) for n in deposit.samples["Rock"]])
    session.call("write_raster", tmp_path / "t.tif", [[20, 0, -1, 7]], (512000, 20, 0, 7012060, 0, -20), 32633)
    krige = {"INPUT": layer(coords, Fe=codes + 1.0, Zone=codes.tolist()), "VARIABLE": "Fe", "MODEL": MODEL}
    domains = {"DOMAIN": "Zone", "DOMAIN_ARRAY": "band_1", "TEMPLATE": tmp_path / "t.tif"}
    ran = session.run("krige", **krige, **domains, OUTPUT=tmp_path / "k.tif")
    np.testing.assert_allclose(session.columns(tmp_path / "k.tif")["Fe_estimate"], [21, 1, np.nan, np.nan])
    assert "their domain has no samples" in ran.notes


def test_a_curve_by_zone_has_the_names_of_the_templates_rock_types(session, deposit, rocks, ids, tmp_path):
    folder, _, mapped = rocks
    drawn, curve = tmp_path / "r.tif", tmp_path / "c.gpkg"
    values = {"INPUT": deposit.path, "VARIABLE": "Fe", **ids(DRAWS), "TEMPLATE": folder / "map.tif"}
    session.run("sgssimulate", **values, OUTPUT_REALIZATIONS=drawn)
    session.run("gradetonnage", INPUT=drawn, ZONE="Rock_most_probable", CUTOFFS="0", OUTPUT=curve)
    found, codes = session.columns(curve), mapped.arrays["Rock_most_probable"]
    areas = {name: 100 * np.sum(codes == code) for code, name in mapped.categories["Rock"].items()}
    assert dict(zip(found["zone"], found["tonnes_p50"], strict=True)) == {"(all)": 8100, **areas}


def test_target_points_with_the_samples_domain_field_need_no_more(session, layer, deposit, tmp_path):
    places, names = deposit.grid.coords[:3], deposit.names[::-1]
    krige = {"variable": "Fe", "model": MODEL, "domain": "Rock"}
    values = {"INPUT": deposit.path, "VARIABLE": "Fe", "MODEL": MODEL, "DOMAIN": "Rock"}
    session.run("krige", **values, TARGETS=layer(places, Rock=names), OUTPUT_POINTS=tmp_path / "p.gpkg")
    expected = tools.Krige(**krige).run(deposit.samples, Samples(places, {"Rock": names}))
    session.assert_holds(tmp_path / "p.gpkg", expected.arrays | {"Rock": np.array(names)})


def test_check_takes_samples_with_no_elevations_and_the_unit_of_their_system(start, session, tmp_path):
    rows = (f"{2e6 + 50 * (row % 6)},{7e5 + 50 * (row // 6)},{184 if row == 7 else 1 + row / 30}" for row in range(30))
    (tmp_path / "samples.csv").write_text("\n".join(["X,Y,Ni", *rows]))
    session.run("opentable", INPUT=tmp_path / "samples.csv", CRS="EPSG:2230", OUTPUT=tmp_path / "samples.gpkg")
    start("check", INPUT=tmp_path / "samples.gpkg", OUTPUT=tmp_path / "findings.csv")
    findings = read_table(tmp_path / "findings.csv")
    assert findings["code"].tolist() == ["extreme-assays"] and "184 in data row 8" in findings["finding"][0]
    assert findings.lineage.units.length == read_samples(tmp_path / "samples.gpkg").lineage.units.length == "ft"
    start("check", INPUT=tmp_path / "samples.gpkg", MISSING="none", VARIABLES="Y", OUTPUT=tmp_path / "clean.gpkg")
    assert (tmp_path / "clean.gpkg").exists()
