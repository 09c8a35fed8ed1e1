"""Runs inside pvpython, in a scratch folder: drill holes, rock types, several variables, readers and stores."""

import sys
from pathlib import Path

import numpy as np
from panel import clear, load, output, run_checks, told, values
from paraview import simple

load(sys.argv[1])
simple.Delete(simple.OrecastSetUp())  # the first proxy makes the package importable

from orecast import datasets, read_samples, tools  # noqa: E402
from orecast.data.colours import category_colours  # noqa: E402

MODEL = "1 spherical(60)"
NAMES = {1: "Argila", 2: "Minério", 3: "Estéril"}


def written(name, text, encoding="utf-8"):
    Path(name).write_text(text, encoding=encoding)
    return str(Path(name).resolve())


def logged():
    random = np.random.default_rng(3)
    rows = np.column_stack([random.uniform(0, 100, (80, 2)), random.lognormal(size=(80, 2))]).tolist()
    lines = (",".join([*map(str, row), NAMES[1 + int(row[0] // 34)]]) for row in rows)
    samples = simple.OrecastSamplesReader(FileName=written("logged.csv", "\n".join(["X,Y,Zn,Cu,Rocha", *lines])))
    samples.UpdatePipeline()
    return samples


def listed(proxy, name):
    arrays = proxy.GetProperty(name).FindDomain("vtkSMArrayListDomain")
    return {arrays.GetString(index) for index in range(arrays.GetNumberOfStrings())}


def check_three_tables_become_lines_and_a_blank_assay_is_never_zero():
    files = (
        written("collars.csv", "BHID,X,Y,Z\n007,0,0,100\nB,50,0,100\n"),
        written("assays.csv", "BHID,FROM,TO,Cu\n007,0,10,1\n007,10,20,\n007,20,30,3\nB,0,10,5\n"),
        written("surveys.csv", "BHID,AT,AZ,DIP\n007,0,90,-30\nB,0,0,-90\n"),
    )
    for reader in (simple.OrecastTableReader, simple.CSVReader):
        collars, assays, surveys = (reader(FileName=name) for name in files)
        holes = simple.DrillHoles(collars, Intervals=assays, Surveys=surveys, Length="10")
        lines = output(holes)
        assert (lines.GetNumberOfLines(), values(lines, "Cu").tolist()) == (3, [1, 3, 5])
        np.testing.assert_allclose(lines.GetPoint(4), (25 * 0.75**0.5, 0, 87.5), atol=1e-9)
    kriged = simple.Krige(holes, Targets=holes, Variable="Cu", Model=MODEL)
    np.testing.assert_allclose(values(output(kriged), "Cu_estimate"), [1, 3, 5])
    holes.Intervals = simple.PassArrays(assays, RowDataArrays=["BHID", "FROM", "TO", "Cu"])
    assert "blank cells have become 0" in told(holes, "Notes")
    holes.Intervals = None
    assert "intervals is missing" in told(holes)


def check_soft_boundaries_give_the_numbers_of_python():
    samples, text = logged(), "Argila into Minério=15"
    kriged = simple.Krige(samples, Targets=samples, Variable="Zn", Model=MODEL, Domain="Rocha", SoftBoundaries=text)
    own = read_samples("logged.csv")
    expected = tools.Krige(variable="Zn", model=MODEL, domain="Rocha", soft_boundaries=text).run(own, own)
    np.testing.assert_allclose(values(output(kriged), "Zn_distance"), expected.arrays["Zn_distance"])
    assert "Argila into Minério within 15" in told(kriged, "Notes")


def check_a_source_of_paraviews_own_is_a_solid():
    box = simple.Box(XLength=40, YLength=200, ZLength=2, Center=[20, 50, 0])
    blocks = simple.BlockModel(logged(), Solid=box, Origin="0 0", Cell="20", Shape="5 5")
    np.testing.assert_array_equal(np.isfinite(values(output(blocks), "distance")), np.arange(25) % 5 < 2)


def check_grouped_solids_flag_samples_and_blocks_whose_shares_count():
    lode = simple.Box(registrationName="lode.stl", XLength=43, YLength=200, ZLength=2, Center=[26.5, 50, 0])
    halo = simple.Box(registrationName="halo", XLength=35, YLength=200, ZLength=2, Center=[57.5, 50, 0])
    rows = "".join(f"{x},{y},0.1,{(x + y) % 7}\n" for x in range(2, 100, 9) for y in range(3, 100, 17))
    samples = simple.OrecastSamplesReader(FileName=written("bench.csv", "X,Y,Z,Cu\n" + rows))
    blocks = simple.BlockModel(samples, Origin="0 0 -1", Cell="20 20 2", Shape="5 5 1")
    group = simple.GroupDatasets(Input=[lode, halo])
    flagged = simple.WireframeDomains(samples, Targets=blocks, Wireframes=group, Keep="lode, halo")
    shares = values(output(flagged), "domain_share_halo")
    np.testing.assert_allclose(shares[:5], [0, 0, 0.6, 0.75, np.nan], atol=0.002)
    assert not output(flagged).IsCellVisible(4) and output(blocks).IsCellVisible(4)
    assert_legend("domain", {1: "lode", 2: "halo", 3: "outside"})
    port = simple.OutputPort(flagged, flagged.GetClientSideObject().port_names().index("samples"))
    kriged = simple.Krige(port, Targets=flagged, Variable="Cu", Domain="domain", Model=MODEL)
    tonnes = simple.GradeTonnage(kriged, Cutoffs="-99", Zone="domain")
    np.testing.assert_allclose(values(output(tonnes), "tonnes_mean"), [14000, 8600, 5400], rtol=0.002)


def check_scores_are_simulated_as_time_steps_and_all_come_back_also_from_a_state():
    samples = logged()
    scores = simple.FlowAnamorphosis(samples, Variables=["Cu", "Zn"])
    assert listed(scores, "Variables") == {"X", "Y", "Cu", "Zn"}
    assert "in order: 'Cu', 'Zn'" in told(scores, "Notes")
    model = simple.BlockModel(samples, Cell="20")
    expected = tools.BlockModel(cell=20).run(read_samples("logged.csv"))
    fit = tools.FlowAnamorphosis(variables=["Cu", "Zn"]).run(read_samples("logged.csv"))
    for name in ("score_1", "score_2"):
        model = simple.SGSSimulate(scores, Targets=model, Variable=name, Model=MODEL, Realizations=3)
        expected = tools.SGSSimulate(variable=name, model=MODEL, realizations=3).run(fit, expected)
    expected = tools.FlowAnamorphosis(inverse=True).run(fit, expected).realizations
    back = simple.FlowAnamorphosis(samples, Targets=model, Inverse=1)
    output(back)
    simple.SaveState("flow.pvsm")
    clear()
    simple.LoadState("flow.pvsm")
    (back,) = (each for each in simple.GetSources().values() if each.GetPropertyValue("Inverse"))
    for time in (3, 1):
        for part in ("Cu", "Zn"):
            shown = values(output(back, time=time), f"{part}_realization")
            np.testing.assert_array_equal(shown, expected[part][time - 1])
    assert list(back.TimestepValues) == [1, 2, 3]


def assert_legend(array, names):
    table = simple.GetColorTransferFunction(array)
    assert table.InterpretValuesAsCategories
    assert list(table.Annotations) == [text for code in names for text in (str(code), names[code])]
    shown = ["#" + bytes(row).hex() for row in np.uint8(np.round(255 * np.reshape(table.IndexedColors, (-1, 3))))]
    assert shown == list(category_colours(names).values())


def check_rock_types_have_their_names_and_colours_also_when_a_file_is_opened_again():
    names = dict(enumerate(sorted(NAMES.values()), 1))
    samples = logged()
    rocks = simple.PGSDomains(samples, Variable="Rocha", Model=MODEL, Cell="20", Realizations=3, SaveAs="rocks.vti")
    assert "Rocha" in listed(rocks, "Variable")
    second = values(output(rocks, time=2), "Rocha_realization")
    for array in ("Rocha_realization", "Rocha_most_probable"):
        assert_legend(array, names)
    assert not simple.GetColorTransferFunction("Rocha_entropy").InterpretValuesAsCategories
    kriged = simple.Krige(samples, Targets=rocks, Variable="Cu", Domain="Rocha", DomainArray="Rocha_most_probable")
    assert "Minério: " in told(kriged, "ModelUsed")
    clear()
    output(simple.OpenDataFile("rocks.vti"))
    assert_legend("Rocha_realization_2", names)
    opened = simple.OrecastModelReader(FileName="rocks.vti")
    np.testing.assert_array_equal(values(output(opened, time=2), "Rocha_realization"), second)


def check_a_store_is_written_opened_and_added_up():
    model = simple.SGSSimulate(logged(), Variable="Cu", Model=MODEL, Cell="20", Realizations=3, Store="run.zarr")
    drawn = [values(output(model, time=time), "Cu_realization") for time in (1, 2, 3)]
    store = simple.OpenDataFile("run.zarr")
    np.testing.assert_array_equal(values(output(store, time=2), "Cu_realization"), drawn[1])
    curve = simple.GradeTonnage(store, Cutoffs="0", Density="1", Thickness="1")
    np.testing.assert_allclose(values(output(curve, 1), "metal"), 400 * np.sum(drawn, axis=1), rtol=1e-5)
    assert "store" in told(simple.OrecastStoreReader(FileName="."))


def check_the_readers_take_the_options_of_tables_and_work_out_a_block_model():
    messy = written("messy.csv", "Campanha 1\nX;Y;Cu;Rocha\n1,5;2;<0,2;Minério\n3;4;NS;Argila\n", "cp1252")
    samples = simple.OrecastSamplesReader(FileName=messy, Blanks="NS", BelowDetection="limit")
    np.testing.assert_array_equal(values(output(samples), "Cu"), [0.2, np.nan])
    assert output(samples).GetPointData().GetAbstractArray("Rocha").GetValue(0) == "Minério"
    rows = "XC,YC,ZC,rho\n5,10,1,1\n15,10,1,2\n5,30,1,3\n5,10,3,4\n"
    blocks = output(simple.OrecastModelReader(FileName=written("blocks.csv", rows)))
    assert blocks.GetBounds() == (0, 20, 0, 40, 0, 4)
    np.testing.assert_array_equal(values(blocks, "rho"), [1, 2, 3, np.nan, 4, np.nan, np.nan, np.nan])


def check_a_seam_is_unfolded_between_two_surfaces():
    samples, *surfaces = datasets.synthetic_seam()
    rows = (",".join(map(str, row)) for row in np.column_stack([samples.coords, samples["Cu"]]).tolist())
    holes = simple.OrecastSamplesReader(FileName=written("seam.csv", "\n".join(["X,Y,Z,Cu", *rows])))
    walls = {}
    for name, each in zip(("Footwall", "HangingWall"), surfaces, strict=True):
        lines = [f"v {x} {y} {z}" for x, y, z in each.points] + [f"f {a} {b} {c}" for a, b, c in each.triangles + 1]
        walls[name] = simple.OpenDataFile(written(f"{name}.obj", "\n".join([*lines, ""])))
    kriged = simple.Krige(holes, Variable="Cu", Model=MODEL, Cell="50 50 4", **walls)
    grid = tools.BlockModel(cell=(50, 50, 4)).run(samples).targets
    expected = tools.Krige(variable="Cu", model=MODEL).run(
        samples, grid, footwall=surfaces[0], hanging_wall=surfaces[1]
    )
    np.testing.assert_allclose(values(output(kriged), "Cu_estimate"), expected.arrays["Cu_estimate"], atol=0.01)


run_checks(dict(globals()))
