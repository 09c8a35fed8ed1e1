"""Formatting numbers: coordinates in full, and other values to a few significant figures."""

import math
from collections.abc import Iterable


def figures(value: float, digits: int) -> str:
    """`value` to this many significant digits, but with all of its whole part."""
    if not math.isfinite(value):
        return "\N{EN DASH}" if math.isnan(value) else str(value)
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def coordinate(value: float, resolution: float) -> str:
    """A coordinate in full, down to a hundredth of the `resolution`."""
    return figures(round(value, 2 - math.floor(math.log10(resolution))), 14)


def east_north(point: Iterable[float], resolution: float) -> str:
    east, north = (coordinate(value, resolution) for value in point)
    return f"{east} E, {north} N"
