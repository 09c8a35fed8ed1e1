"""Notes have codes and levels, warnings travel down a chain, and clean data give none."""

import ast
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import orecast
from orecast import Grid, Note, Samples, datasets, tools

ROOT = Path(__file__).parents[2]
MODEL = "0.2 nugget + 0.8 spherical(50)"
GRID = Grid((0, 0), 10, (26, 30))


def codes(notes):
    return [note.code for note in notes]


def calls(*names):
    """Every call of these functions or methods in the source, with its place."""
    for folder in ("core", "paraview_plugin", "qgis_plugin"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Call) and getattr(node.func, "attr", getattr(node.func, "id", "")) in names:
                    yield f"{path.relative_to(ROOT)}:{node.lineno}", node


def test_a_note_is_a_string_that_keeps_its_kind_when_pickled():
    note = Note("Far away.", "targets-elsewhere", "warning")
    back = pickle.loads(pickle.dumps(note))
    assert (back, back.code, back.level, json.dumps(note)) == ("Far away.", note.code, "warning", '"Far away."')


def test_every_note_in_the_source_has_a_code():
    found = list(calls("note", "caution"))
    assert len(found) > 100 and [place for place, node in found if len(node.args) + len(node.keywords) < 2] == []


def test_the_manual_explains_every_warning():
    warned = [node.args[1] for _, node in calls("warn") if len(node.args) > 1]
    warned += [node.args[1] for _, node in calls("Note") if "'warning'" in ast.unparse(node) and len(node.args) > 2]
    listed = set(re.findall(r"`([a-z-]+)`", (ROOT / "docs" / "guide" / "notes.md").read_text(encoding="utf-8")))
    assert {each.value for each in warned if isinstance(each, ast.Constant)} - listed == set()


def test_plain_strings_among_the_samples_notes_become_info():
    samples = Samples([[0, 0], [9, 0], [0, 9]], {"v": [1, 2, 4]}, notes=["Typed in."])
    (note, *_) = tools.Krige(variable="v", model="1 spherical(50)").run(samples, Samples([[3, 3]])).notes
    assert (note, note.level) == ("Typed in.", "info")


def test_clean_data_and_defaults_give_no_warning_down_to_the_tonnes():
    simulated = tools.SGSSimulate(variable="V", realizations=20).run(datasets.walker_lake())
    blocks = tools.Reblock(cell=(20, 20)).run(simulated)
    assert tools.GradeTonnage(density=2.5, thickness=1, grade_unit="g/t").run(blocks).warnings == []


def test_a_warning_travels_to_the_last_table_once_and_names_its_step():
    wide = Grid((0, 0), 20, (60, 60))
    simulated = tools.SGSSimulate(variable="V", model=MODEL, realizations=20).run(datasets.walker_lake(), wide)
    blocks = tools.Reblock(cell=(20, 40)).run(simulated)
    table = tools.GradeTonnage().run(tools.Reblock(cell=(80, 80)).run(blocks))
    assert [(note.code, note.step) for note in table.warnings] == [
        ("targets-beyond-range", "SGSSimulate"),
        ("blocks-too-few-points", "Reblock"),
    ]
    assert table.warnings[0] == f"From SGSSimulate: {simulated.warnings[0]}"
    assert "default-cutoffs" in codes(table.notes) and "declustered" not in codes(table.notes)


@pytest.mark.parametrize("whole", [True, False])
def test_a_warning_travels_with_targets_that_a_tool_made(whole):
    samples = datasets.walker_lake()
    strayed = Samples(np.r_[samples.coords, [[5000, 5000]]])
    blocks = tools.BlockModel(cell=100, max_distance=60).run(strayed)
    result = tools.Krige(variable="V").run(samples, blocks if whole else blocks.targets)
    assert ("stray-samples", "BlockModel") in [(note.code, note.step) for note in result.warnings]


def test_a_kind_that_repeats_across_domains_is_told_once_and_loses_no_figure():
    samples = datasets.walker_lake()
    zones = np.where(samples.coords[:, 0] < 130, "West", "East")
    tool = tools.SGSSimulate(variable="V", domain="zone", realizations=2)
    result = tool.run(
        Samples(samples.coords, {"V": samples["V"], "zone": zones}),
        Samples(GRID.coords, {"zone": np.where(GRID.coords[:, 0] < 130, "West", "East")}),
    )
    assert codes(result.notes).count("fitted-model") == 1
    for line in result.model.splitlines():
        zone, _, model = line.partition(": ")
        assert model in result.choices[f"Notes, {zone}"]


def test_cross_validation_drops_notes_on_targets_by_code_and_not_by_wording():
    samples = datasets.walker_lake()
    tool = tools.CrossValidate(variable="target grade", realizations=20, folds=2)
    result = tool.run(Samples(samples.coords, {"target grade": samples["V"]}))
    assert "fitted-model" in codes(result.notes) and not any(
        code.startswith("targets-") for code in codes(result.notes)
    )


def test_intervals_that_are_far_too_narrow_are_a_warning():
    tool = tools.CrossValidate(variable="V", model="0.01 nugget + 0.99 gaussian(200)", realizations=50)
    assert [(note.code, note.level) for note in tool.run(datasets.walker_lake()).notes[:1]] == [("verdict", "warning")]


def test_the_public_names_include_the_note():
    assert "Note" in orecast.__all__ and isinstance(tools.BlockModel().run(datasets.walker_lake()).notes[0], Note)


def test_a_simulation_or_a_transform_that_gives_settings_gives_its_warnings_too():
    samples = datasets.walker_lake()
    simulated = tools.SGSSimulate(variable="V", model=MODEL, realizations=20).run(samples, Grid((0, 0), 20, (60, 60)))
    assert "targets-beyond-range" in codes(tools.CrossValidate(folds=2).run(samples, simulated).warnings)
    strayed = Samples(np.r_[samples.coords, [[5000, 5000]]], {name: np.r_[samples[name], 9] for name in "UV"})
    fitted = tools.FlowAnamorphosis(variables=["U", "V"]).run(strayed)
    assert "stray-samples" in codes(tools.FlowAnamorphosis(fitted=fitted).run(samples).warnings)


@pytest.mark.parametrize("suffix", [".csv", ".vtp"])
def test_the_cautions_of_every_earlier_step_reach_the_last_result_through_files(suffix, tmp_path):
    collars = Samples([[0, 0, 9], [50, 0, 9], [0, 50, 9]], holes=list("ABC"))
    assays = {"hole": list("AABBCC"), "from": [0, 2] * 3, "to": [2, 4] * 3, "Cu": [1, 2, 3, np.nan, 5, 7]}
    orecast.write_result(tools.DrillHoles().run(collars, intervals=assays), tmp_path / f"composites{suffix}")
    samples = orecast.read_samples(tmp_path / f"composites{suffix}")
    simulated = tools.SGSSimulate(variable="Cu", model=MODEL, realizations=3).run(samples, Grid.around(samples, 2))
    orecast.write_result(simulated, tmp_path / "model.vti", realizations=True)
    table = tools.GradeTonnage().run(tools.Reblock().run(orecast.read_result(tmp_path / "model.vti")))
    earlier = [(note.step, note.code) for note in table.earlier_cautions]
    assert earlier.count(("DrillHoles", "partly-assayed")) == earlier.count(("Reblock", "default-block-size")) == 1
    assert "partly-assayed" not in codes(table.notes)
