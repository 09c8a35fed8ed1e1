from itertools import product

import numpy as np
import pytest

from dense import covariance, drilled, noted, vertical_holes
from orecast import Cancelled, Grid, InputError, Samples, tools
from orecast.compute.job import Job
from orecast.fitting.drilling import Drilling
from orecast.validation.neighbourhoods import between_holes

MODEL = "0.2 nugget + 0.8 spherical(120, 120, 15)"


def pattern(spacing=50):
    coords, holes = vertical_holes(spacing * np.array(list(product(range(10), repeat=2))), np.arange(15) * 2.0)
    return Samples(coords, {"v": np.random.default_rng(0).normal(size=len(coords))}, holes)


def analyse(samples, **options):
    return tools.NeighbourhoodAnalysis(**{"variable": "v", "model": MODEL} | options).run(samples)


def test_kriging_the_drilled_ground_as_recommended_gives_the_promised_figures():
    result = analyse(pattern())
    row = {name: values[0] for name, values in result.tables["recommended"].items()}
    cell = (row["block_x"], row["block_y"], row["block_z"])
    assert "about 50 apart" in result.choices["Test blocks"] and 10 <= cell[0] <= 50
    assert noted(result, f"Use {row['neighbours']} neighbours", f"radius of {row['radius']:g}", f"{row['slope']:.2f}")
    search = {name: row[name] for name in ("neighbours", "max_per_hole", "radius")}
    tool = tools.Krige(variable="v", model=MODEL, discretisation=(4, 4, 2), **search)
    # Blocks that are shifted at random lie among the holes as test blocks do.
    shifts = np.random.default_rng(0).uniform(0, cell, (6, 3)) - np.divide(cell, 2)
    made = [tool.run(pattern(), Grid(shift, cell, np.divide((450, 450, 28), cell) // 1)).arrays for shift in shifts]
    for name in ("slope", "efficiency"):
        assert np.mean([each[f"v_{name}"].mean() for each in made]) == pytest.approx(row[name], abs=0.03)


def test_a_trial_equals_a_dense_solve_of_its_test_blocks():
    rng, smooth = np.random.default_rng(0), "1 spherical(70)"
    samples = Samples(rng.uniform(0, 100, (25, 2)), {"v": rng.normal(size=25)})
    options = {"cell": (10, 6), "discretisation": (2, 2), "neighbour_counts": [99], "decluster": False}
    row = analyse(samples, model=f"0.05 nugget + {smooth}", **options).tables["neighbours"]
    assays = tools.Krige(variable="v").clean(samples, Job()).assays
    centres = between_holes(Drilling(assays, Job()), assays.shares, Job())[0].targets.coords
    points = np.array(list(product((-2.5, 2.5), (-1.5, 1.5))))
    among = covariance(smooth, samples.coords, samples.coords) + 0.05 * np.eye(25)
    to_blocks = np.mean([covariance(smooth, samples.coords, centres + each) for each in points], axis=0)
    left = np.block([[among, np.ones((25, 1))], [np.ones(25), 0]])
    weights = np.linalg.solve(left, np.r_[to_blocks, np.ones((1, len(centres)))])[:25]
    shared, spread = (weights * to_blocks).sum(axis=0), (weights * (among @ weights)).sum(axis=0)
    expected = {
        "neighbours": 25,
        "slope": np.mean(shared / spread),
        "efficiency": np.mean(2 * shared - spread) / covariance(smooth, points, points).mean(),
        "negative_weights": -weights.clip(max=0).sum(axis=0).mean(),
    }
    assert {name: row[name][0] for name in expected} == pytest.approx(expected, abs=1e-6)


def test_the_curves_run_as_theory_says_and_wide_drilling_is_noted():
    close, wide = analyse(pattern(25)), analyse(pattern(200))
    assert (np.diff(close.tables["neighbours"]["efficiency"]) > -1e-3).all()
    assert (np.diff(wide.tables["radius"]["reached"]) >= 0).all() and wide.tables["radius"]["reached"][0] < 0.5
    assert (np.diff(close.tables["block_size"]["efficiency"]) > 0).all()
    assert noted(wide, "too few for good estimates") and not noted(close, "too few for good estimates")


def test_cancelling_stops_the_trials():
    seen, tool = [0.0], tools.NeighbourhoodAnalysis(variable="v", model=MODEL)
    with pytest.raises(Cancelled):
        tool.run(drilled(), progress=lambda at, _: seen.append(at), cancel=lambda: seen[-1] > 0.7)
    assert seen[-1] < 0.75 and (np.diff(seen) > -1e-9).all()


def test_each_domain_gets_its_own_recommendation():
    holes = drilled()
    rocks = np.array(["<b>", "=1+1", "barren"], object)[np.digitize(holes.coords[:, 2], (9, 19))]
    samples = Samples(holes.coords, {"v": np.where(rocks == "barren", 0, holes["v"]), "rock": rocks}, holes.holes)
    result = analyse(samples, domain="rock")
    assert list(result.tables["recommended"]["domain"]) == ["<b>", "=1+1"] and noted(result, "barren", "equal")
    own = rocks == "=1+1"
    alone = analyse(Samples(holes.coords[own], {"v": holes["v"][own]}, holes.holes[own]))
    assert f"In =1+1: {alone.choices['Recommendation']}" in result.notes


@pytest.mark.parametrize("model", ["", "1 nugget", "1 gaussian(500)"])
@pytest.mark.parametrize(
    ("coords", "holes"),
    [
        ([[0, 0], [1e-9, 0], [10, 0], [0, 10]], None),
        ([[0, 0], [10, 0]], None),
        ([[0, 0, depth] for depth in range(12)], ["A"] * 12),
    ],
)
def test_twins_two_samples_and_one_hole_get_a_recommendation(coords, holes, model):
    values = np.r_[1, 3, 5, 2, np.nan, -999, 4, 1, 2, 6, 3, 3][: len(coords)]
    result = analyse(Samples(coords, {"v": values}, holes), model=model)
    assert np.isfinite(result.tables["recommended"]["slope"]).all() and "nan" not in result.choices["Recommendation"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cell": (10, 10)}, "each axis"),
        ({"discretisation": (4, 4)}, "each axis"),
        ({"neighbour_counts": [2.5]}, "whole numbers"),
        ({"variable": "V"}, "use one of 'v'"),
    ],
)
def test_what_cannot_work_gets_one_sentence(options, words):
    with pytest.raises(InputError, match=words):
        analyse(drilled(), **options)
