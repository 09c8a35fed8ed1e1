"""Kriging against R gstat, on the synthetic samples of tests/reference/make.R."""

import numpy as np
import pytest

from orecast import Grid, tools
from reference import gstat

# gstat searches by plain distance, so the search is a sphere.
SEARCHES = {
    "all": {"neighbours": 120},
    "nearest": {"neighbours": 10, "search": "1000"},
    "radius": {"neighbours": 120, "search": "18"},
}
CASES = dict.fromkeys(gstat.rows("kriging")[["space", "model", "kind", "search"]].tolist())
BLOCK_CASES = dict.fromkeys(gstat.rows("block_kriging")[["space", "model", "kind", "search"]].tolist())


@pytest.mark.parametrize(("space", "model", "kind", "search"), CASES)
def test_estimates_and_variances_agree(space, model, kind, search):
    expected = gstat.rows("kriging", space=space, model=model, kind=kind, search=search)
    tool = tools.Krige(variable="v", model=gstat.MODELS[space, model], kind=kind, mean=2, **SEARCHES[search])
    arrays = tool.run(gstat.samples(space), gstat.targets(space)).arrays
    # With no sample in reach, gstat's simple kriging gives the mean. Orecast leaves the target blank, in every kind.
    blank = np.isnan(gstat.rows("kriging", space=space, model=model, kind="ordinary", search=search)["estimate"])
    for name in ("estimate", "variance"):
        np.testing.assert_allclose(arrays[f"v_{name}"], np.where(blank, np.nan, expected[name]), rtol=1e-6)


@pytest.mark.parametrize(("space", "model", "kind", "search"), BLOCK_CASES)
def test_estimates_and_variances_of_turned_blocks_agree(space, model, kind, search):
    expected, dims = gstat.rows("block_kriging", space=space, model=model, kind=kind, search=search), int(space[0])
    grid = Grid((60, 70, 10)[:dims], (20, 12, 8)[:dims], (3, 2, 2)[:dims], azimuth=30)
    settings = {"model": gstat.MODELS[space, model], "kind": kind, "mean": 2, **SEARCHES[search]}
    arrays = (
        tools.Krige(variable="v", discretisation=(4, 4, 2)[:dims], **settings).run(gstat.samples(space), grid).arrays
    )
    for name in ("estimate", "variance"):
        np.testing.assert_allclose(arrays[f"v_{name}"], expected[name], rtol=1e-6)
