"""Transform, simulate each score, and transform back: the fitted transform travels with the layers."""

import pytest

from orecast import tools

DRAWS = {"model": "0.1 nugget + 0.9 spherical(50)", "realizations": 3}
PARTS = {"VARIABLES": "Fe;Si", "TOTAL": 100}


@pytest.fixture(scope="module")
def expected(deposit):
    scores, targets = tools.FlowAnamorphosis(variables=["Fe", "Si"], total=100).run(deposit.samples), deposit.grid
    for name in scores.sample_arrays:
        targets = tools.SGSSimulate(variable=name, **DRAWS).run(scores, targets)
    return tools.FlowAnamorphosis(inverse=True).run(scores, targets)


@pytest.fixture(scope="module")
def scores(session, deposit, tmp_path_factory):
    path = tmp_path_factory.mktemp("scores") / "scores.gpkg"
    session.run("flowanamorphosis", INPUT=deposit.path, **PARTS, OUTPUT_SAMPLES=path)
    return path


@pytest.mark.parametrize(
    ("output", "suffix", "next_input"),
    [("OUTPUT", "tif", "TEMPLATE"), ("OUTPUT_REALIZATIONS", "tif", "TEMPLATE"), ("OUTPUT_POINTS", "gpkg", "TARGETS")],
)
def test_through_saved_layers(session, deposit, scores, expected, layer, ids, output, suffix, next_input, tmp_path):
    where = deposit.cells if suffix == "tif" else {"TARGETS": layer(deposit.grid.coords, Block=list(range(81)))}
    for name in ("score_1", "score_2"):
        path = tmp_path / f"{name}.{suffix}"
        session.run("sgssimulate", INPUT=scores, VARIABLE=name, **ids(DRAWS), **where, **{output: path})
        where = {next_input: path}
    last, path = "OUTPUT_REALIZATIONS" if suffix == "tif" else output, tmp_path / f"parts.{suffix}"
    session.run("flowanamorphosis", INPUT=scores, INVERSE=True, **where, **{last: path})
    session.assert_holds(path, {}, expected.realizations)
    assert not any(name.startswith("score_1_realization") for name in session.columns(path))


def test_through_stores(session, deposit, scores, expected, ids, tmp_path):
    where = deposit.cells
    for name in ("score_1", "score_2"):
        files = {"STORE": tmp_path / f"{name}.zarr", "OUTPUT": tmp_path / f"{name}.tif"}
        session.run("sgssimulate", INPUT=scores, VARIABLE=name, **ids(DRAWS), **where, **files)
        where = {"TEMPLATE": files["OUTPUT"]}
    session.run("flowanamorphosis", INPUT=scores, INVERSE=True, **where, OUTPUT=tmp_path / "parts.tif")
    session.assert_holds(tmp_path / "parts.tif", expected.arrays)


@pytest.mark.parametrize("saved", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_through_a_model(session, process, deposit, expected, ids, saved, tmp_path):
    simulate, path = {"INPUT": ["flowanamorphosis", "OUTPUT_SAMPLES"], **ids(DRAWS)}, tmp_path / "parts.tif"
    back = {"INPUT": simulate["INPUT"], "INVERSE": True, "TEMPLATE": ["sgssimulate2", "OUTPUT"], "OUTPUT": path}
    steps = {
        "flowanamorphosis": {"INPUT": deposit.path, **PARTS},
        "sgssimulate1": {**simulate, "VARIABLE": "score_1", **deposit.cells},
        "sgssimulate2": {**simulate, "VARIABLE": "score_2", "TEMPLATE": ["sgssimulate1", "OUTPUT"]},
        "flowanamorphosis2": back,
    }
    session.call("run_model", steps, save_as=tmp_path / "chain.model3" if saved else None)
    if saved:
        process(tmp_path / "chain.model3", **{"flowanamorphosis2:OUTPUT": path})
    session.assert_holds(path, expected.arrays)


def test_the_dialogs_temporary_output_holds_the_scores(session, deposit):
    ran = session.dialog("flowanamorphosis", INPUT=deposit.path, VARIABLES=["Fe", "Si"], OUTPUT_REPORT=None)
    assert {name: layer["rows"] for name, layer in ran.layers.items()} == {"score_1 at samples": 75}


def test_a_named_transform_serves_other_samples(session, deposit, scores, layer, tmp_path):
    few = layer(deposit.samples.coords[:2], **{name: deposit.samples[name][:2] for name in ("Si", "Fe")})
    session.run("flowanamorphosis", INPUT=few, FITTED=scores, OUTPUT_SAMPLES=tmp_path / "s.gpkg")
    found, whole = session.columns(tmp_path / "s.gpkg"), session.columns(scores)
    assert found["score_2"] == pytest.approx(whole["score_2"][:2], abs=0.01)
    assert "holds no fitted transform" in session.refusal("flowanamorphosis", INPUT=few, FITTED=deposit.path)


def test_scores_of_two_transforms_are_never_mixed(session, deposit, scores, ids, tmp_path):
    other, first, second = (tmp_path / name for name in ("other.gpkg", "1.tif", "2.tif"))
    session.run("flowanamorphosis", INPUT=deposit.path, VARIABLES="Fe;Si", TOTAL=200, OUTPUT_SAMPLES=other)
    session.run("sgssimulate", INPUT=scores, VARIABLE="score_1", **ids(DRAWS), **deposit.cells, OUTPUT=first)
    ran = session.run("sgssimulate", INPUT=other, VARIABLE="score_2", **ids(DRAWS), TEMPLATE=first, OUTPUT=second)
    assert "belong to another fitted transform" in ran.notes
    assert "no realizations of score_1" in session.refusal(
        "flowanamorphosis", INPUT=other, INVERSE=True, TEMPLATE=second
    )
    assert "has no scores to transform" in session.refusal("flowanamorphosis", INPUT=scores, INVERSE=True)
