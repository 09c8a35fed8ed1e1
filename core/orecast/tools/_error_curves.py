"""What the tools that work under a trend share: the local trend's parameter, and the error curves' report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Chart, Section, Series, Table
from orecast.framework.parameters import parameter
from orecast.variogram.model import Model

if TYPE_CHECKING:
    from orecast.trend.error_curves import ErrorCurves

DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}
# Curves that differ by less than this share match as well as sampling noise lets them.
_CLOSE = 0.15
_MATCHES = "It matches."


def local_trend_parameter(**details: Any) -> Any:
    """Declare `local_trend`. `DEGREES` has the degree of each choice."""
    return parameter(
        "linear",
        label="Local trend",
        group="Model",
        choices=tuple(DEGREES),
        advanced=True,
        help="The form of the trend within one neighbourhood. Over the deposit it can take any smooth form.",
        **details,
    )


def record_curves(curves: ErrorCurves, job: Job) -> None:
    """Put the deviations in the choices, and note curves that do not match."""
    job.choices["Error curves"] = (
        f"largest deviation {curves.largest_deviation:.3g}, summed deviation {curves.summed_deviation:.3g} "
        f"({curves.relative_deviation:.0%} of the curves' height)"
    )
    if curves.relative_deviation > 2 * _CLOSE and curves.theoretical.any():
        job.note(
            f"The error curves differ by {curves.relative_deviation:.0%}, so the model may not suit the residual; "
            "the report has hints for adjusting it."
        )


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
            _CLOSE / 2,
            "Too low for the tail: raise the nugget's share.",
            "Too high for the tail: lower the nugget's share.",
        ),
        "Position of the peak": _hint(
            centres[1] / (centres[0] or 1e-300),
            _CLOSE,
            "Too near: lengthen the ranges.",
            "Too far: shorten the ranges.",
        ),
    }
    # The tail tells the total sill only once the model has the right shape.
    shaped = set(found.values()) == {_MATCHES} and level > 0
    suited = f" to about {model.sill / level**2:.2g}" if shaped else ""
    found["Tail"] = _hint(
        level,
        _CLOSE,
        f"Too low: raise the total sill{suited}, or shorten the ranges.",
        f"Too high: lower the total sill{suited}, or lengthen the ranges.",
    )
    if not curves.closed:
        found["Last shell"] = "Above zero: the ranges reach past the shells."
    return found


def _hint(ratio: float, leeway: float, if_low: str, if_high: str) -> str:
    return if_low if ratio < 1 / (1 + leeway) else if_high if ratio > 1 + leeway else _MATCHES


def error_curve_section(curves: ErrorCurves, model: Model) -> Section:
    series = [
        Series("Theoretical (model)", "line", curves.radius, curves.theoretical),
        Series("Empirical (samples)", "points", curves.radius, curves.empirical),
    ]
    title = f"Largest deviation {curves.largest_deviation:.3g}, summed {curves.summed_deviation:.3g}"
    chart = Chart(title, "Radius of the shell, along its major axis", "Root mean square signal", series, from_zero=True)
    advice = hints(curves, model)
    text = (
        "The signal is universal kriging less the local trend, from the samples in one shell round a node. The "
        "empirical curve is its size over many nodes, and the theoretical curve is the size that the model expects. "
        f"With a good model they match; here they differ by {curves.relative_deviation:.0%}. Where both reach zero, "
        f"samples say nothing more of the residual; that gives the search ellipsoid, ({curves.search})."
    )
    table = Table(
        "Hints for adjusting the model", {"Part": list(advice), "The theoretical curve": list(advice.values())}
    )
    return Section("Error curves", text, [chart, table])
