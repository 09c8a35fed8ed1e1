"""Experimental variograms and their model, as one table."""

import numpy as np

from orecast.spatial.ellipsoid import bearing
from orecast.variogram.experimental import Experimental
from orecast.variogram.model import Model


def variogram_table(variograms: list[Experimental], model: Model) -> dict[str, np.ndarray]:
    parts = []
    for found in variograms:
        direction, count = found.direction, len(found.distance)
        axis = direction.axis_for(model)
        azimuth, dip = (
            (np.nan, np.nan) if direction.name == "all directions" else np.round(bearing(direction.axes[0]), 6)
        )
        parts.append(
            {
                "direction": np.full(count, direction.name, object),
                "azimuth": np.full(count, azimuth),
                "dip": np.full(count, dip),
                "distance": found.distance,
                "gamma": found.gamma[:, 0],
                "pairs": found.pairs,
                "model": np.full(count, np.nan) if axis is None else model.gamma(found.distance[:, None] * axis),
            }
        )
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
