"""Records of other versions, the registry of formats, the kinds of notes, and realizations in columns."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orecast import Grid, InputError, Samples, read_result, read_samples, read_table, read_targets, tools, write_result
from orecast.compute.job import Job
from orecast.compute.notes import Note, prefixed
from orecast.data.missing import numbers, usable_values
from orecast.io import formats
from orecast.io.records.stored import ColumnRealizations

MODEL = "0.1 nugget + 0.9 spherical(40)"


@pytest.fixture(scope="module")
def simulated():
    x, y, v = np.random.default_rng(0).uniform(1, 40, (3, 50))
    tool = tools.SGSSimulate(variable="v", model=MODEL, realizations=2, neighbours=9)
    result = tool.run(Samples(np.c_[x, y], {"v": v}), Grid((0, 0), 10, (4, 4)))
    return replace(result, notes=[Note("A test has doubts.", "test-doubt", "warning")])


def kinds(notes):
    return [(note.code, note.level, note.subject) for note in notes]


def edited(result, folder, without=(), parameters=(), **changes):
    write_result(result, folder / "model.csv", realizations=True)
    record = json.loads((folder / "model.csv.json").read_text()) | changes
    record["parameters"].update(parameters)
    (folder / "model.csv.json").write_text(json.dumps({key: record[key] for key in record if key not in without}))
    return folder / "model.csv"


@pytest.mark.parametrize("unknown", [{"wormholes": 3}, {"seed": "cosmic"}, {"wormholes": 3, "seed": [1, 2]}])
def test_unknown_parameters_and_values_are_passed_over_with_a_caution(tmp_path, simulated, unknown):
    back = read_result(edited(simulated, tmp_path, parameters=unknown, version="9.0"))
    assert (back.tool, back.model, back.choices) == (simulated.tool, simulated.model, simulated.choices)
    doubt, caution = back.notes
    assert (doubt.level, caution.level, caution.code) == ("warning", "caution", "unknown-parameter")
    assert all(name in caution for name in unknown) and "neighbours" not in caution
    later = tools.GradeTonnage().run(back)
    assert caution in later.notes
    assert later.provenance["source"]["version"] == "9.0"
    assert later.provenance["source"]["parameters"] == simulated.provenance["parameters"] | unknown
    write_result(back, tmp_path / "again.vti")
    assert read_result(tmp_path / "again.vti").notes == back.notes


@pytest.mark.parametrize(("tool", "parameters"), [("QuantumSimulate", {}), ("SGSSimulate", {"variable": ["a", "b"]})])
def test_an_unknown_tool_keeps_its_name_model_and_notes(tmp_path, simulated, tool, parameters):
    back = read_result(edited(simulated, tmp_path, parameters=parameters, tool=tool))
    assert (back.model, back.choices) == (simulated.model, simulated.choices)
    assert [note.code for note in back.notes] == ["test-doubt", "unknown-tool"] and tool in back.notes[1]
    assert_array_equal(back.realizations["v"], simulated.realizations["v"])
    later = tools.GradeTonnage().run(back)
    assert f"From {tool}: A test has doubts." in later.warnings
    assert later.provenance["source"]["tool"] == tool
    assert later.provenance["source"]["parameters"]["neighbours"] == 9


def test_a_record_without_inputs_or_kinds_of_notes_opens_whole(tmp_path, simulated):
    back = read_result(edited(simulated, tmp_path, without=("inputs", "note_kinds")))
    assert (back.tool, back.notes, back.input_files) == (simulated.tool, simulated.notes, ())
    assert back.notes[0].level == "caution"


@pytest.mark.parametrize("suffix", [".csv", ".gslib", ".vti", ".vtu", ".vtk", ".gpkg", ".shp", ".tif"])
def test_a_later_format_gets_its_sentence(tmp_path, simulated, monkeypatch, suffix):
    with monkeypatch.context() as patch:
        patch.setattr("orecast.io.records.output.SIDECAR_VERSION", 2)
        patch.setattr("orecast.io.vtk.record.FORMAT", 2)
        write_result(simulated, path := tmp_path / f"model{suffix}")
    for read in (read_result, read_samples, read_targets):
        with pytest.raises(InputError, match="made by a newer Orecast"):
            read(path)


def test_each_format_has_the_functions_that_it_declares():
    suffixes = [suffix for each in formats.FORMATS for suffix in each.suffixes]
    assert len(set(suffixes)) == len(suffixes)
    for each in formats.FORMATS:
        for what in ["table"] if "table" in each.reads else each.reads:
            assert each.defines(each.reader, f"read_{what}"), each.name
        writers = ["write"] * bool(each.writes) + ["write_table"] * ("table" in each.writes)
        for name in [*(["write_tables"] if writers and each.has_sheets else writers), each.check]:
            assert not name or each.defines(each.writer, name), each.name


def test_a_new_format_is_one_entry(saved, monkeypatch):
    with pytest.raises(InputError, match="cannot be read; save it as one of"):
        read_samples(path := saved("X|Y|v\n1|2|3\n", "holes.psv"))
    entry = formats.Format("Bars", (".psv",), "tables.delimited", ("table", "samples"))
    monkeypatch.setattr(formats, "FORMATS", (*formats.FORMATS, entry))
    assert read_samples(path)["v"].tolist() == [3]
    with pytest.raises(InputError, match=r"\.psv\.$"):
        read_table(saved("", "holes.xyz"))


def test_the_registry_loads_no_format_library():
    heavy = {"vtkmodules", "numba", "scipy", "meshio", "pyvista", "rasterio", "pyogrio", "openpyxl", "zarr", "h5py"}
    code = f"import sys, orecast.io.formats, orecast.io.saved; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("a.csv", "X,Y,v\n1,2,3\n2,3,4\n", ("coordinates", "info", "")),
        ("a.csv", "Title\nX,Y,v\n1,2,3\n2,3,4\n", ("title-passed-over", "info", "")),
        ("a.csv", "X,Y,v\n1,2,<3\n2,3,4\n", ("detection-limits", "caution", "v")),
        ("a.csv", "X,Y,v\n1,2,lost\n2,3,4\n", ("column-read-as-text", "caution", "v")),
        ("a.csv", "X,Y,v\n1,2,3\n2,3,4\n3,-999,4\n", ("coordinate-code-kept", "warning", "")),
        ("a.csv", "X,Y,DX,DY\n1,2,0,1\n2,3,1,1\n", ("targets-sizes-unused", "caution", "")),
        ("a.sgems", "grid (2x1x1)\n1\nv\n3\n4\n", ("grid-not-placed", "warning", "")),
    ],
)
def test_the_notes_of_readers_have_a_code_and_a_level(saved, name, text, kind):
    notes = read_targets(saved(text, name)).notes
    assert kind in kinds(notes)
    assert all(each[0] != "note" and (each[1] != "warning" or each == kind) for each in kinds(notes))


def test_the_note_on_a_column_of_text_is_found_by_its_kind(saved):
    table = read_table(saved("X,a,b\n1,2,3\n2,lost,4\n3,5,gone\n"))
    notes = prefixed("Assays", [note.reworded(f"Other words on {note.subject}.") for note in table.notes])
    with pytest.raises(InputError, match=r"^Assays: Other words on b\.$"):
        numbers(table["b"], "b", notes=["A plain string.", *notes])


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        ([1, 2, np.nan], ("rows-left-out", "info", "v")),
        ([1, 2, -999], ("rows-left-out", "caution", "v")),
        ([1, -10, -99], ("missing-code-kept", "warning", "v")),
        ([-120, -80, -99], ("missing-code-kept", "caution", "v")),
    ],
)
def test_doubtful_values_have_a_level(values, kind):
    usable_values(Samples(np.ones((3, 2)), {"v": values}), "v", "auto", job := Job())
    assert kinds(job.notes) == [kind]


@pytest.mark.parametrize("order", [None, np.array([3, -1, 0, 2, 1])])
def test_realizations_in_columns_are_indexed_like_an_array(order):
    dense = np.arange(12, dtype=np.float32).reshape(3, 4)
    lazy = ColumnRealizations(list(dense.astype(float)), order)
    dense = dense if order is None else np.where(order < 0, np.float32("nan"), dense[:, order])
    every = np.s_[
        1,
        -1,
        1:,
        :0,
        [2, 0],
        dense[:, 0] > 4,
        (1, 1),
        np.s_[:, 1],
        np.s_[:, [1, 3]],
        np.s_[2, 1:],
        np.s_[:, dense[0] > 0],
    ]
    for index in every:
        assert_array_equal(lazy[index], dense[index], strict=True)
    assert_array_equal(lazy[[0, 2], [1, 3]], dense[[0, 2]][:, [1, 3]])
    for whole in (np.asarray(lazy), np.array(list(lazy)), lazy.gathered()):
        assert_array_equal(whole, dense, strict=True)
    with pytest.raises(IndexError):
        lazy[3]
