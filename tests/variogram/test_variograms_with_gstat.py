"""Experimental variograms and models against R gstat, on the synthetic samples of tests/reference/make.R."""

import numpy as np
import pytest

from orecast import tools
from orecast.variogram.model import Model
from reference import gstat


@pytest.mark.parametrize(("space", "direction"), [("2d", "all"), ("2d", "76"), ("2d", "166"), ("3d", "all")])
def test_pairs_distances_and_semivariances_agree(space, direction):
    tool = tools.Variogram(
        variable="v", model="1 nugget", lag_bounds=range(0, 97, 12), azimuths=(76, 166), tolerance=20
    )
    table = tool.run(gstat.samples(space)).tables["variogram"]
    rows = table["direction"] == ("all directions" if direction == "all" else f"azimuth {direction}")
    expected = gstat.rows("variograms", space=space, direction=direction)
    for name in ("pairs", "distance", "gamma"):
        np.testing.assert_allclose(table[name][rows], expected[name], rtol=1e-9)


@pytest.mark.parametrize(("space", "model"), gstat.MODELS)
def test_the_values_of_a_model_agree(space, model):
    expected = gstat.rows("model_values", space=space, model=model)
    found = Model.parse(gstat.MODELS[space, model]).gamma(gstat.coords_of(expected))
    np.testing.assert_allclose(found, expected["gamma"], rtol=1e-6)
