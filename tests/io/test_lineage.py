"""Input files and warnings, from reader to record and down a chain of files. All data are synthetic."""

import hashlib
import json
import shutil
from dataclasses import replace

import meshio
import numpy as np
import pandas as pd
import pytest
import pyvista

from orecast import (
    Grid,
    InputError,
    Samples,
    read_result,
    read_samples,
    read_surface,
    read_table,
    read_targets,
    tools,
    write_result,
)
from orecast.compute.digest import digest
from orecast.compute.notes import Note
from orecast.data.lineage import InputFile, Lineage
from orecast.io.formats import format_of, suffixes_read, suffixes_written
from orecast.io.reading import read_soft
from orecast.io.records import hashing
from orecast.io.vtk.data import result_from_vtk, samples_from_vtk, samples_to_vtk, targets_from_vtk, to_vtk
from orecast.io.vtk.grids import grid_to_vtk
from orecast.io.vtk.surfaces import surface_from_vtk
from orecast.io.vtk.tables import table_from_vtk, table_to_vtk
from orecast.io.writing import files_of
from wireframes import box

MODEL = "0.1 nugget + 0.9 spherical(40)"
GRID = Grid((0, 0), 10, (6, 4))
DOUBT = Note("A test has doubts.", "test-doubt", "warning", "v")
READERS = {"samples": read_samples, "targets": read_targets, "table": read_table, "result": read_result}
BLOCKS = [each for each in suffixes_written("blocks") if each in suffixes_read("result")]


def stamp(path):
    return path.name, path.stat().st_size, hashlib.sha256(path.read_bytes()).hexdigest()


def stamps(files):
    return [(each.name, each.size, each.sha256) for each in files]


def doubts(notes):
    return [(str(note), note.level, note.subject, note.step) for note in notes if note.code == DOUBT.code]


@pytest.fixture
def assays(tmp_path):
    x, y, v = np.random.default_rng(0).uniform(1, (60, 40, 3), (50, 3)).round(2).T
    pd.DataFrame({"X": x, "Y": y, "v": v}).to_csv(tmp_path / "assays.csv", index=False)
    return tmp_path / "assays.csv"


@pytest.fixture
def kriged(assays):
    result = tools.Krige(variable="v", model=MODEL).run(read_samples(assays), GRID)
    return replace(result, notes=[*result.notes, DOUBT])


@pytest.mark.parametrize("suffix", [*BLOCKS, ".vtp"])
def test_every_reader_names_an_output_and_what_it_rests_on(tmp_path, assays, kriged, suffix):
    if suffix == ".vtp":
        kriged = replace(kriged, targets=Samples(GRID.coords))
    write_result(kriged, path := tmp_path / f"model{suffix}")
    expected = [stamp(assays), *map(stamp, files_of(path))]
    readers = [read for what, read in READERS.items() if what in format_of(path).reads]
    for read in (*readers, lambda path: read_soft(path, ["v_estimate"])):
        lineage = read(path).lineage
        assert stamps(lineage.files) == expected
        assert [(each.tool, each.role) for each in lineage.files[:2]] == [("Krige", "samples"), ("", "")]
        assert doubts(lineage.warnings) == [(f"From Krige: {DOUBT}", "warning", "v", "Krige")]
    back = read_result(path)
    assert back.input_files == kriged.input_files
    assert stamps(back._read_from) == expected[1:]
    assert back.targets.lineage == back.lineage
    if suffix != ".vtk":
        assert [(note, vars(note)) for note in back.notes] == [(note, vars(note)) for note in kriged.notes]
        assert back.provenance == kriged.provenance


@pytest.mark.parametrize("suffix", [".msh", ".avs", ".tec", ".xdmf"])
def test_meshes_have_the_inputs_in_the_record_beside_them(tmp_path, assays, kriged, suffix):
    if suffix == ".xdmf":
        pytest.importorskip("h5py")
    write_result(kriged, path := tmp_path / f"model{suffix}")
    record = json.loads(files_of(path)[-1].read_text())
    assert [(each["name"], each["size"], each["sha256"]) for each in record["inputs"]] == [stamp(assays)]
    assert record["note_kinds"][-1] == {"code": "test-doubt", "level": "warning", "subject": "v"}


@pytest.mark.parametrize("suffix", [".tif", ".gpkg", ".vtu"])
def test_a_long_record_is_kept_whole(tmp_path, kriged, suffix):
    files = tuple(InputFile(f"sondaje <ñ> & {each}.csv", each, "0" * 64, "Krige", "samples") for each in range(1000))
    write_result(replace(kriged, input_files=files), path := tmp_path / f"model{suffix}")
    assert read_result(path).input_files == files


@pytest.mark.parametrize("suffix", [".tsv", ".txt", ".geoeas", ".xlsx"])
def test_other_programs_tables_are_hashed(tmp_path, assays, suffix):
    frame, path = pd.read_csv(assays), tmp_path / f"holes{suffix}"
    if suffix == ".xlsx":
        frame.to_excel(path, index=False, sheet_name="Assays")
    elif suffix == ".geoeas":
        path.write_text("title\n3\nX\nY\nv\n" + frame.to_csv(index=False, header=False, sep=" "))
    else:
        frame.to_csv(path, index=False, sep="\t", encoding="utf-16")
    for read in READERS.values():
        assert stamps(read(f"{path}#Assays" if suffix == ".xlsx" else path).lineage.files) == [stamp(path)]


@pytest.mark.parametrize("suffix", [".stl", ".obj", ".ply", ".off", ".vtu", ".vtk"])
def test_a_wireframe_is_an_input_of_the_block_model(tmp_path, suffix):
    solid, path = box((0, 0, -2), (10, 10, 2)), tmp_path / f"ore{suffix}"
    meshio.write_points_cells(path, solid.points, [("triangle", solid.triangles.astype(np.int32))])
    blocks = tools.BlockModel(origin=(0, 0), cell=1, shape=(12, 10)).run(Samples([[0, 0]]), solid=read_surface(path))
    assert blocks.input_files == (InputFile(*stamp(path), "BlockModel", "solid"),)


def test_a_raster_of_ours_brings_its_lineage_as_a_surface(tmp_path, assays, kriged):
    write_result(replace(kriged, arrays={"z": kriged.arrays["v_estimate"]}), path := tmp_path / "ground.tif")
    lineage = read_surface(path).lineage
    assert stamps(lineage.files) == [stamp(assays), stamp(path)]
    assert len(doubts(lineage.warnings)) == 1


def test_a_shapefile_has_companions_in_either_case_and_may_lack_some(tmp_path, kriged):
    write_result(kriged, path := tmp_path / "model.shp")
    (tmp_path / "model.shp.json").unlink()
    (tmp_path / "model.cpg").unlink()
    (tmp_path / "model.dbf").rename(tmp_path / "model.DBF")
    names = [each.name.lower() for each in read_samples(path).lineage.files]
    assert names == ["model.shp", "model.shx", "model.dbf", "model.prj"]


def test_a_large_file_is_hashed_in_blocks_on_a_thread(assays, monkeypatch):
    monkeypatch.setattr(hashing, "_BLOCK_BYTES", 7)
    monkeypatch.setattr(hashing, "available_bytes", lambda: 1e10)
    assert stamps(read_table(assays).lineage.files) == [stamp(assays)]


def test_a_file_that_changes_while_it_is_read_is_refused(assays):
    with hashing.hashing([assays]) as hashes:
        assays.write_text("X,Y\n1,2\n")
        with pytest.raises(InputError, match="changed while it was read"):
            hashes()


@pytest.mark.parametrize(("points", "blocks"), [(".csv", ".vti"), (".vtp", ".csv"), (".gpkg", ".zarr")])
def test_files_and_warnings_travel_from_the_collars_to_the_tonnage_table(tmp_path, points, blocks):
    random, holes = np.random.default_rng(1), [f"H{each}" for each in range(12)]
    x, y = random.uniform(0, 40, (2, 12))
    collars, intervals = tmp_path / "collars.csv", tmp_path / "intervals.csv"
    pd.DataFrame({"hole": holes, "X": x, "Y": y, "Z": 4.0}).to_csv(collars, index=False)
    tops = np.tile(np.arange(4), 12)
    grades = {"hole": np.repeat(holes, 4), "from": tops, "to": tops + 1, "v": random.uniform(1, 3, 48)}
    pd.DataFrame(grades).to_csv(intervals, index=False)

    made = tools.DrillHoles().run(read_samples(collars), intervals=read_table(intervals))
    made.notes.append(DOUBT)
    write_result(made, composites := tmp_path / f"composites{points}")
    model = tmp_path / f"model{blocks}"
    store = model if blocks == ".zarr" else ""
    simulate = tools.SGSSimulate(variable="v", model=MODEL, realizations=2, store=store)
    simulated = simulate.run(read_samples(composites), Grid((0, 0, 0), (10, 10, 2), (4, 4, 2)))
    if not store:
        write_result(simulated, model, realizations=True)
    write_result(tools.Reblock(cell=(20, 20, 2)).run(read_result(model)), large := tmp_path / "large.vtu", True)
    assert read_result(large).provenance["source"]["tool"] == "SGSSimulate"
    write_result(tools.GradeTonnage().run(read_result(large)), table := tmp_path / "tonnes.csv")

    held = (
        [("model.zarr (run.json)", *stamp(next(model.glob("*/run.json")))[1:])]
        if store
        else map(stamp, files_of(model))
    )
    expected = [*map(stamp, (collars, intervals, *files_of(composites))), *held, stamp(large)]
    lineage = read_table(table).lineage
    assert stamps(lineage.files) == [*expected, *map(stamp, files_of(table))]
    assert list(dict.fromkeys(each.tool for each in lineage.files)) == [
        "DrillHoles",
        "SGSSimulate",
        "Reblock",
        "GradeTonnage",
        "",
    ]
    assert doubts(lineage.warnings) == [(f"From DrillHoles: {DOUBT}", "warning", "v", "DrillHoles")]
    assert str(tmp_path) not in json.dumps(json.loads(files_of(table)[-1].read_text())["inputs"])


def test_a_store_resumes_when_its_input_has_another_name(tmp_path, assays):
    simulate = tools.SGSSimulate(variable="v", model=MODEL, realizations=2, store=tmp_path / "run.zarr")
    first = np.asarray(simulate.run(read_samples(assays), GRID).realizations["v"])
    renamed = shutil.copy(assays, tmp_path / "renamed.csv")
    more = replace(simulate, realizations=3).run(read_samples(renamed), GRID)
    np.testing.assert_array_equal(more.realizations["v"][:2], first)
    assert [each.name for each in read_result(tmp_path / "run.zarr").input_files] == ["renamed.csv"]


def test_the_digest_of_a_result_does_not_depend_on_the_name_of_its_file(tmp_path, kriged):
    for name in ("a.vti", "b.vti"):
        write_result(replace(kriged, input_files=(InputFile(name, 1, "0", "Krige"),)), tmp_path / name)
    assert digest(read_result(tmp_path / "a.vti")) == digest(read_result(tmp_path / "b.vti"))


def test_data_sets_in_memory_keep_lineage_and_notes_however_often_they_are_converted(assays):
    table, grid = read_table(assays), Grid((0, 0), 10, (6, 4))
    lineage = grid.lineage = table.lineage = table.lineage + Lineage((), (Note("From A: x", "a", "warning", "", "A"),))
    samples = Samples(GRID.coords, {"v": np.ones(24)}, notes=[DOUBT], lineage=lineage)
    table.notes.append(DOUBT)
    for _ in range(3):
        samples, table = samples_from_vtk(samples_to_vtk(samples)), table_from_vtk(table_to_vtk(table))
        grid = targets_from_vtk(grid_to_vtk(grid))
    assert samples.lineage == table.lineage == grid.lineage == surface_from_vtk(grid_to_vtk(grid)).lineage == lineage
    assert samples_from_vtk(table_to_vtk(table)).lineage == lineage
    assert doubts(samples.notes) == doubts(table.notes) == [(DOUBT, "warning", "v", "")]
    # Targets take no notes from their data set, but must not lose its warnings.
    assert len(doubts(targets_from_vtk(samples_to_vtk(samples)).lineage.warnings)) == 1


def test_a_readers_warning_is_told_once_after_several_runs(tmp_path, assays):
    assays.write_text(assays.read_text() + "-999,5,2\n")
    in_memory = in_files = read_samples(assays)
    check = tools.CrossValidate(variable="v", model=MODEL, realizations=2)
    for step in range(3):
        in_memory = samples_from_vtk(to_vtk(check.run(in_memory)))
        write_result(check.run(in_files), tmp_path / f"{step}.csv", part="samples")
        in_files = read_samples(tmp_path / f"{step}.csv")
    for samples in (in_memory, in_files):
        result = tools.Krige(variable="v", model=MODEL).run(samples, GRID)
        assert [note.code for note in result.warnings].count("coordinate-code-kept") == 1
    assert stamps(in_memory.lineage.files) == [stamp(assays)]


def test_a_result_that_was_read_keeps_its_file_through_a_vtk_filter(tmp_path, assays, kriged):
    write_result(kriged, path := tmp_path / "model.vti")
    cut = pyvista.wrap(to_vtk(read_result(path))).threshold(0, scalars="v_estimate")
    lineage = result_from_vtk(cut).lineage
    assert stamps(lineage.files) == [stamp(assays), stamp(path)]
    assert len(doubts(lineage.warnings)) == 1
