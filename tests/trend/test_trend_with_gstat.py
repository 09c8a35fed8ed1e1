"""The trend against R gstat, on the synthetic samples of tests/reference/make.R."""

import numpy as np
import pytest

from orecast import tools
from reference import gstat


@pytest.mark.parametrize(("space", "model"), gstat.MODELS)
def test_with_all_samples_it_is_the_generalised_least_squares_plane(space, model):
    tool = tools.TrendDecompose(variable="v", model=gstat.MODELS[space, model], transform="none", neighbours=120)
    trend = tool.run(gstat.samples(space), gstat.targets(space)).arrays["v_trend"]
    np.testing.assert_allclose(trend, gstat.rows("trends", space=space, model=model)["trend"], rtol=1e-6)
