"""Reading the error curves: which part of a model to change, and which way."""

import numpy as np

from orecast.trend.error_curves import ErrorCurves
from orecast.variogram.model import Model

#: Curves that differ by less than this share match as well as sampling noise lets them.
CLOSE = 0.15
_MATCHES = "It matches."


def hints(curves: ErrorCurves, model: Model) -> dict[str, str]:
    """What each part of the curves says of the model, in the order in which to adjust it."""
    if not model.structures or not curves.theoretical.any():
        return {
            "Both curves": "They are zero, as the model has no continuity at these distances; they cannot judge it."
        }
    both = np.array([curves.empirical, curves.theoretical])
    peak = int(np.argmax((both * np.sqrt(curves.nodes)).sum(axis=0)))
    rise, tail = ((both * curves.nodes)[:, part].sum(axis=1) for part in np.s_[: peak // 2 + 1, peak + 1 :])
    if tail[0] <= 0.05 * rise[0]:
        tail = rise  # without a tail, the peak has to speak for the total sill
    level, height = (part[1] / (part[0] or 1e-300) for part in (tail, rise))
    centres = (both**2 * curves.radius).sum(axis=1) / np.maximum((both**2).sum(axis=1), 1e-300)
    # Samples of an inner shell are close together, so its height follows the model's variogram at short lags.
    found = {
        "Height of the peak": _hint(
            height / (level or 1.0),
            CLOSE / 2,
            "Too low for the tail: raise the nugget's share.",
            "Too high for the tail: lower the nugget's share.",
        ),
        "Position of the peak": _hint(
            centres[1] / (centres[0] or 1e-300),
            CLOSE,
            "Too near: lengthen the ranges.",
            "Too far: shorten the ranges.",
        ),
    }
    # The tail tells the total sill only once the model has the right shape.
    shaped = set(found.values()) == {_MATCHES} and level > 0
    suited = f" to about {model.sill / level**2:.2g}" if shaped else ""
    found["Tail"] = _hint(
        level,
        CLOSE,
        f"Too low: raise the total sill{suited}, or shorten the ranges.",
        f"Too high: lower the total sill{suited}, or lengthen the ranges.",
    )
    if not curves.closed:
        found["Last shell"] = "Above zero: the ranges reach past the shells."
    return found


def _hint(ratio: float, leeway: float, if_low: str, if_high: str) -> str:
    return if_low if ratio < 1 / (1 + leeway) else if_high if ratio > 1 + leeway else _MATCHES
