"""What the tools that work under a trend share: the local trend's parameter, and the error curves' report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.compute.job import Job
from orecast.tools._parameters import parameter
from orecast.tools._sections import Chart, Section, Series, Table
from orecast.variogram.model import Model

if TYPE_CHECKING:
    from orecast.trend.error_curves import ErrorCurves

DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}
# Curves that differ by less than this share match as well as sampling noise lets them.
_CLOSE = 0.15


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
        f"({curves.relative_deviation:.0%} of the curves' sum)"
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
    peak = int(np.argmax(both.sum(axis=0)))
    tail = both[:, peak + 1 :].sum(axis=1)
    # Without a tail, the peak has to speak for the total sill.
    level = tail[1] / tail[0] if tail[0] > 0.05 * both[0, peak] else both[1, peak] / (both[0, peak] or 1e-300)
    height = both[1].max() / (both[0].max() or 1e-300) / level
    centres = (both**2 * curves.radius).sum(axis=1) / np.maximum((both**2).sum(axis=1), 1e-300)
    suited = f"to about {model.sill / level**2:.2g}"
    found = {
        "Tail": _hint(level, f"Too low: raise the total sill {suited}.", f"Too high: lower the total sill {suited}."),
        "Height of the peak": _hint(
            height,
            "Too low for the tail: lower the nugget's share.",
            "Too high for the tail: raise the nugget's share.",
        ),
        "Position of the peak": _hint(
            centres[1] / (centres[0] or 1e-300), "Too near: lengthen the ranges.", "Too far: shorten the ranges."
        ),
    }
    if not curves.closed:
        found["Last shell"] = "The curves have not reached zero: the ranges reach past the shells."
    return found


def _hint(ratio: float, if_low: str, if_high: str) -> str:
    return if_low if ratio < 1 / (1 + _CLOSE) else if_high if ratio > 1 + _CLOSE else "It matches."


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
