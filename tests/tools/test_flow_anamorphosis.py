import json

import numpy as np
import pytest

from dense import noted, read_table
from orecast import InputError, Samples, read_samples, tools
from orecast.transforms.compositions import additive, isometric
from ores import GRID, MODEL, PARTS, changed, ore, stacked

FORWARD = tools.FlowAnamorphosis(variables=PARTS, total=100)


def scores_of(result):
    return np.column_stack(list(result.sample_arrays.values()))


def round_trip(samples, names, **options):
    forward = tools.FlowAnamorphosis(variables=names, **options).run(samples)
    saved = json.loads(json.dumps(forward.provenance))["fitted"]
    targets = Samples(samples.coords, forward.sample_arrays)
    back = tools.FlowAnamorphosis(inverse=True, fitted=saved).run(samples, targets).arrays
    return np.column_stack([back[name] / samples[name] for name in names])


@pytest.mark.parametrize("options", [{"total": 100}, {"total": 100, "passes": 3, "sigma0": 0.3}, {}])
def test_every_sample_comes_back_through_a_saved_transform(options):
    np.testing.assert_allclose(round_trip(ore(), PARTS, **options), 1, atol=0.02)


@pytest.mark.parametrize("passes", [1, 2])
def test_every_windarling_sample_comes_back(test_data, passes):
    samples = read_samples(test_data / "data/windarling/windarling.csv", x="Easting", y="Northing")
    ratios = round_trip(samples, ("Fe", "P", "SiO2", "Al2O3", "S", "Mn", "CL", "LOI"), total=1, passes=passes)
    assert np.isfinite(ratios).mean() > 0.99 and np.nanmax(np.abs(ratios - 1)) < 0.02


def test_the_scores_are_those_of_gmgeostats_but_for_a_linear_map(test_data):
    table = read_table(test_data / "reference/windarling_flow.csv")
    names = [f"y{k}" for k in range(1, 6)]
    samples = Samples(np.c_[np.arange(400), np.zeros(400)], {name: table[name] for name in names})
    ours = np.c_[np.ones(400), scores_of(tools.FlowAnamorphosis(variables=names).run(samples))]
    theirs = np.column_stack([table[f"score{k}"] for k in range(1, 6)])
    misses = np.linalg.norm(ours @ np.linalg.lstsq(ours, theirs, rcond=None)[0] - theirs, axis=1)
    assert np.median(misses) < 2e-3 and misses.max() < 2e-2


def test_the_basis_and_the_order_of_the_parts_do_not_change_the_scores():
    samples, options = ore(), {"decluster": False}
    parts = np.column_stack([samples[name] for name in PARTS])
    parts = np.c_[parts, 100 - parts.sum(axis=1)]
    expected = scores_of(tools.FlowAnamorphosis(variables=PARTS[::-1], total=100, **options).run(samples))
    for rows in (additive(parts), isometric(parts[:, [2, 0, 3, 1]])):
        own = Samples(samples.coords, dict(zip("abc", rows.T, strict=True)))
        found = scores_of(tools.FlowAnamorphosis(variables="a, b, c", **options).run(own))
        np.testing.assert_allclose(found, expected, atol=0.01)


def test_weights_count_like_repeated_samples():
    samples = ore()
    twice = np.arange(len(samples)) < 80
    weighted = tools.FlowAnamorphosis(variables=PARTS, weights="w", maf="never").run(changed(samples, w=1 + twice))
    rows = np.r_[np.arange(len(samples)), np.flatnonzero(twice)]
    repeated = Samples(np.c_[np.arange(len(rows)), 0 * rows], {name: samples[name][rows] for name in PARTS})
    plain = tools.FlowAnamorphosis(variables=PARTS, maf="never").run(repeated)
    np.testing.assert_allclose(scores_of(weighted), scores_of(plain)[: len(samples)], atol=0.01)


def test_a_saved_transform_applies_to_other_samples():
    forward = FORWARD.run(ore())
    again = tools.FlowAnamorphosis(fitted=forward).run(ore()._rows(np.arange(30)))
    np.testing.assert_allclose(scores_of(again), scores_of(forward)[:30], atol=0.01)


def test_the_steps_one_by_one_give_what_one_run_gives():
    forward, targets = FORWARD.run(ore()), GRID
    for score in forward.sample_arrays:
        options = {"model": MODEL, "transform": "none", "mean": 0, "realizations": 5}
        targets = tools.SGSSimulate(variable=score, **options).run(forward, targets)
    stepwise = tools.FlowAnamorphosis(inverse=True).run(forward, targets)
    at_once = tools.CompositionSimulate(variables=PARTS, total=100, model=MODEL, realizations=5).run(ore(), GRID)
    np.testing.assert_allclose(stacked(stepwise, PARTS), stacked(at_once, PARTS), rtol=1e-3)
    np.testing.assert_allclose(stepwise.arrays["Fe_p50"], at_once.arrays["Fe_p50"], rtol=1e-3)


def test_scores_that_share_their_random_numbers_are_refused():
    noise = np.random.default_rng(0).normal(size=(6, len(GRID)))
    columns = {f"score_{k}_realization_{n}": row for k in (1, 2, 3) for n, row in enumerate(noise, 1)}
    with pytest.raises(InputError, match="same random numbers"):
        tools.FlowAnamorphosis(variables=PARTS, total=100, inverse=True).run(ore(), Samples(GRID.coords, columns))


@pytest.mark.parametrize(
    ("columns", "change", "words"),
    [
        ({"score_1": [0.0]}, {}, "no values of score_2, score_3"),
        ({f"score_{k}": [-9999.0] for k in (1, 2, 3)}, {}, "beyond any normal score"),
        ({}, {"format": 2}, "newer Orecast"),
        ({}, {"steps": [{"kind": "linear"}]}, "damaged"),
    ],
)
def test_an_inverse_that_cannot_be_done_is_refused(columns, change, words):
    tool = tools.FlowAnamorphosis(inverse=True, fitted=FORWARD.run(ore()).fitted | change)
    with pytest.raises(InputError, match=words):
        tool.run(ore(), Samples([[0, 0]], columns))


def test_a_variable_that_follows_from_the_others_keeps_doing_so():
    samples = changed(ore(), both=ore()["Fe"] + ore()["Si"])
    result = tools.FlowAnamorphosis(variables=("Fe", "Si", "both")).run(samples)
    assert len(result.sample_arrays) == 2 and noted(result, "1 fewer")
    back = tools.FlowAnamorphosis(inverse=True).run(result, Samples([[0, 0]], {"score_1": [1], "score_2": [-2]})).arrays
    assert back["both"] == pytest.approx(back["Fe"] + back["Si"])
