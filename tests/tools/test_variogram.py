import numpy as np
import pytest

from dense import drilled, vertical_holes
from orecast import Samples, tools


def rows_of(result, direction):
    table = result.tables["variogram"]
    return {name: column[table["direction"] == direction] for name, column in table.items()}


def test_each_domain_gets_its_own_variograms_and_a_model_that_simulates_it():
    made = drilled()
    rock = np.where(made.coords[:, 2] > 10, "oxide", "fresh")
    samples, oxide = Samples(made.coords, {"v": made["v"], "rock": rock}, made.holes), rock == "oxide"
    result = tools.Variogram(variable="v", domain="rock", transform="normal-score").run(samples)
    own = Samples(made.coords[oxide], {"v": made["v"][oxide]}, made.holes[oxide])
    alone, table = tools.Variogram(variable="v", transform="normal-score").run(own), result.tables["variogram"]
    assert f"oxide: {alone.model}" in result.model.splitlines()
    np.testing.assert_allclose(table["gamma"][table["domain"] == "oxide"], alone.tables["variogram"]["gamma"])
    targets = Samples([[90, 90, 3], [90, 90, 15]], {"rock": ["fresh", "oxide"]})
    simulated = tools.SGSSimulate(variable="v", domain="rock", model=result.model, realizations=2).run(samples, targets)
    assert simulated.model == result.model and np.isfinite(simulated.realizations["v"]).all()
    assert any(section.title.endswith("in oxide") for section in result.tool.sections(result))


def test_the_correlogram_is_that_of_all_the_pairs():
    samples, bounds = drilled(), (0, 5, 31, 62, 125)
    tool = tools.Variogram(variable="v", model="1 spherical(50)", measure="correlogram", lag_bounds=bounds)
    distances = np.linalg.norm(samples.coords[:, None] - samples.coords, axis=2)
    pairs = (np.nonzero((distances > bounds[i]) & (distances <= bounds[i + 1])) for i in range(4))
    expected = [1 - np.corrcoef(samples["v"][heads], samples["v"][tails])[0, 1] for heads, tails in pairs]
    np.testing.assert_allclose(rows_of(tool.run(samples), "all directions")["gamma"], expected, rtol=1e-6)


@pytest.mark.parametrize("length", [1.5, 20])
def test_the_lags_down_the_holes_follow_the_samples_however_long_the_range(length):
    coords, holes = vertical_holes(np.mgrid[:3, :3].reshape(2, -1).T * 400.0, np.arange(150) * length)
    samples = Samples(coords, {"v": np.random.default_rng(0).normal(size=len(coords))}, holes)
    found = rows_of(tools.Variogram(variable="v", model="1 spherical(5000)").run(samples), "down the holes")
    np.testing.assert_allclose(found["distance"], length * np.arange(1, 16), rtol=1e-6)
